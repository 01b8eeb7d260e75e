package surface

import (
	"math"
	"slices"
)

// FlippedX mirrors the map so that x becomes −x.
func (m *Map) FlippedX() *Map {
	out := m.Clone()
	out.X0MM = -m.X(m.Columns - 1)
	for j := range out.Rows {
		slices.Reverse(out.Row(j))
	}
	return out
}

// FlippedY mirrors the map so that y becomes −y.
func (m *Map) FlippedY() *Map {
	out := m.Clone()
	out.Y0MM = -m.Y(m.Rows - 1)
	for j := range out.Rows {
		copy(out.Row(j), m.Row(m.Rows-1-j))
	}
	return out
}

// Rotated turns the map anticlockwise about the origin. Quarter turns keep every
// height; other angles interpolate, at the finer of the two pitches.
func (m *Map) Rotated(deg float64) *Map {
	if quarters := math.Mod(deg, 360) / 90; quarters == math.Trunc(quarters) {
		out := m.Clone()
		for range (int(quarters) + 4) % 4 {
			out = out.transposed().FlippedX()
		}
		return out
	}
	sin, cos := math.Sincos(deg * math.Pi / 180)
	from, to := m.Bounds(), emptyBox()
	for _, x := range []float64{from.MinXMM, from.MaxXMM} {
		for _, y := range []float64{from.MinYMM, from.MaxYMM} {
			to = to.Including(x*cos-y*sin, x*sin+y*cos)
		}
	}
	// A long strip laid diagonally needs far more points than it had.
	pitch := max(min(m.PitchXMM, m.PitchYMM), math.Sqrt(to.WidthMM()*to.HeightMM()/MaxPoints))
	return FromFunc(Covering(to, pitch, pitch), func(x, y float64) float64 {
		return m.Sample(x*cos+y*sin, y*cos-x*sin)
	})
}

func (m *Map) transposed() *Map {
	out := New(Grid{m.Rows, m.Columns, m.PitchYMM, m.PitchXMM, m.Y0MM, m.X0MM})
	for j := range m.Rows {
		for i, z := range m.Row(j) {
			out.NM[i*out.Columns+j] = z
		}
	}
	return out
}

// Shifted moves the map across the part.
func (m *Map) Shifted(xMM, yMM float64) *Map {
	out := m.Clone()
	out.X0MM += xMM
	out.Y0MM += yMM
	return out
}

// Magnified stretches the map about the origin by a positive factor, keeping its heights.
func (m *Map) Magnified(factor float64) *Map {
	out := m.Clone()
	out.Grid = Grid{m.Columns, m.Rows, m.PitchXMM * factor, m.PitchYMM * factor, m.X0MM * factor, m.Y0MM * factor}
	return out
}

// Times multiplies the heights; −1 negates them.
func (m *Map) Times(factor float64) *Map {
	out := m.Clone()
	for k := range out.NM {
		out.NM[k] *= factor
	}
	return out
}

// Minus subtracts another map, sampled on m's grid. It has data where both do.
func (m *Map) Minus(other *Map) *Map {
	out := other.Resample(m.Grid)
	for k, z := range m.NM {
		out.NM[k] = z - out.NM[k]
	}
	return out
}
