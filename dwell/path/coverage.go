package path

import "math"

// maxTrackSamples bounds the work of one call to Unevenness.
const maxTrackSamples = 4e7

// Unevenness follows one point on a pad's rim along a spiral at its nominal
// angular speed, with the pad spinning ratio times as fast. It counts the point's
// visits to each square of a grid, and gives the RMS of the counts about each
// ring's mean, as a percentage of the mean count. The lowest is the most even.
func Unevenness(s Settings, padRadiusMM, ratio float64) float64 {
	const squaresAcross = 256
	curve := s.polar()
	end := curve.angleAt(s.OuterRadiusMM)
	squareMM := 2 * (s.OuterRadiusMM + padRadiusMM) / (squaresAcross - 1)
	turn := max(squareMM/2/(s.OuterRadiusMM+padRadiusMM*math.Abs(ratio)), end/maxTrackSamples)
	var visits [squaresAcross][squaresAcross]float64
	for i := range int(end / turn) {
		rad := float64(i) * turn
		rho, _ := curve.at(rad)
		sin, cos := math.Sincos(rad)
		padSin, padCos := math.Sincos(ratio * rad)
		column := int((rho*cos+padRadiusMM*padCos)/squareMM + squaresAcross/2)
		row := int((rho*sin+padRadiusMM*padSin)/squareMM + squaresAcross/2)
		visits[row][column]++
	}
	var rings [squaresAcross]struct{ n, sum, squares float64 }
	for row := range visits {
		for column, count := range visits[row] {
			ring := &rings[int(math.Hypot(float64(column)-(squaresAcross-1)/2., float64(row)-(squaresAcross-1)/2.))]
			ring.n, ring.sum, ring.squares = ring.n+1, ring.sum+count, ring.squares+count*count
		}
	}
	// Near the rim the count falls steeply within one ring, whatever the ratio.
	judged := max(s.OuterRadiusMM-padRadiusMM, s.OuterRadiusMM/2) / squareMM
	var n, sum, variance float64
	for _, ring := range rings[:int(judged)+1] {
		n, sum, variance = n+ring.n, sum+ring.sum, variance+ring.squares-ring.sum*ring.sum/ring.n
	}
	if sum == 0 {
		return 100
	}
	return 100 * math.Sqrt(variance/n) / (sum / n)
}
