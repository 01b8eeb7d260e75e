package sketch

import (
	"math"
	"slices"

	"polishd/dwell"
)

const (
	// stepSamples is how many steps are measured to find the usual one.
	stepSamples = 1000
	// offGrid is the share of a pitch by which a cell may miss a grid's node.
	offGrid = 0.02
)

// tile is the ground that a cell stands for.
type tile struct {
	// halfX and halfY are its reach from the cell. A round one is a disc.
	halfX, halfY float64
	round        bool
}

// tileOf also returns about the distance between the path's lines, all in mm.
func tileOf(program dwell.Program, extentMM float64) (t tile, trackMM float64) {
	pitchX := pitch(program, func(c dwell.Cell) float64 { return c.XMM })
	pitchY := pitch(program, func(c dwell.Cell) float64 { return c.YMM })
	reachMM, trackMM := spacing(program, extentMM)
	// Coordinates that were merely rounded lie on a grid too, but one with far more nodes than cells.
	if pitchX > 0 && pitchY > 0 && math.Hypot(pitchX, pitchY) > reachMM {
		return tile{halfX: pitchX / 2, halfY: pitchY / 2}, trackMM
	}
	return tile{reachMM, reachMM, true}, trackMM
}

// pitch is the spacing of the grid on which one coordinate lies, or 0.
func pitch(program dwell.Program, coordinate func(dwell.Cell) float64) float64 {
	pitchMM := math.Inf(1)
	for i := 1; i < len(program); i++ {
		if d := math.Abs(coordinate(program[i]) - coordinate(program[i-1])); d > smallestMM {
			pitchMM = min(pitchMM, d)
		}
	}
	misses := func(c dwell.Cell) bool {
		nodes := (coordinate(c) - coordinate(program[0])) / pitchMM
		return math.Abs(nodes-math.Round(nodes)) > offGrid
	}
	if math.IsInf(pitchMM, 1) || slices.ContainsFunc(program, misses) {
		return 0
	}
	return pitchMM
}

// spacing estimates, from the largest pass, how far a cell must reach to meet its
// neighbours, and how far apart its lines are.
func spacing(program dwell.Program, extentMM float64) (reachMM, trackMM float64) {
	var pass dwell.Program
	for _, other := range passes(program) {
		if len(other) > len(pass) {
			pass = other
		}
	}
	var steps []float64
	for i := 1; i < len(pass); i += 1 + len(pass)/stepSamples {
		steps = append(steps, math.Hypot(pass[i].XMM-pass[i-1].XMM, pass[i].YMM-pass[i-1].YMM))
	}
	slices.Sort(steps)
	if len(steps) == 0 || steps[len(steps)/2] < smallestMM {
		return extentMM / 20, extentMM
	}
	stepMM, b := steps[len(steps)/2], boundsOf(pass)
	trackMM = min((b.right-b.left)*(b.top-b.bottom)/(float64(len(pass))*stepMM), extentMM)
	if trackMM < smallestMM {
		return max(0.6*stepMM, extentMM/50), extentMM // one straight line
	}
	return min(0.6*math.Hypot(stepMM, trackMM), extentMM/4), trackMM
}
