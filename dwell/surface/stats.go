package surface

import (
	"math"
	"slices"
)

// Stats describes the points that have data. With none, it is zero.
type Stats struct {
	Points               int
	MinNM, MaxNM, MeanNM float64
	// RMSNM is taken about the mean.
	RMSNM float64
}

// PVNM is the height from peak to valley.
func (s Stats) PVNM() float64 { return s.MaxNM - s.MinNM }

// RMSAboutZeroNM counts the mean as error too, as when piston is not free.
func (s Stats) RMSAboutZeroNM() float64 { return math.Hypot(s.RMSNM, s.MeanNM) }

// Stats measures the map.
func (m *Map) Stats() Stats {
	s := Stats{MinNM: math.Inf(1), MaxNM: math.Inf(-1)}
	for _, z := range m.NM {
		if valid(z) {
			s.Points++
			s.MeanNM += z
			s.MinNM, s.MaxNM = min(s.MinNM, z), max(s.MaxNM, z)
		}
	}
	if s.Points == 0 {
		return Stats{}
	}
	s.MeanNM /= float64(s.Points)
	for _, z := range m.NM {
		if valid(z) {
			s.RMSNM += (z - s.MeanNM) * (z - s.MeanNM)
		}
	}
	s.RMSNM = math.Sqrt(s.RMSNM / float64(s.Points))
	return s
}

// Bearing is a bearing area curve: a map's heights, lowest first.
type Bearing []float64

// Bearing sorts the heights.
func (m *Map) Bearing() Bearing {
	heights := slices.DeleteFunc(slices.Clone(m.NM), math.IsNaN)
	slices.Sort(heights)
	return heights
}

// HeightNM is the level above which areaPct of the area lies; NaN with no data.
func (b Bearing) HeightNM(areaPct float64) float64 {
	if len(b) == 0 {
		return math.NaN()
	}
	at := min(max(1-areaPct/100, 0), 1) * float64(len(b)-1)
	k := int(at)
	return b[k] + (at-float64(k))*(b[min(k+1, len(b)-1)]-b[k])
}
