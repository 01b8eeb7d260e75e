package surface

import (
	"math"
	"slices"
)

// MaxPoints is the largest map that is read or generated: 8192 × 4096.
const MaxPoints = 1 << 25

// Map is a height at each point of a grid.
type Map struct {
	Grid
	// NM is indexed as the grid is. NaN means no data.
	NM []float64
}

// New returns a map with no data.
func New(g Grid) *Map {
	return FromFunc(g, func(_, _ float64) float64 { return math.NaN() })
}

// FromFunc samples a height function.
func FromFunc(g Grid, heightNM func(xMM, yMM float64) float64) *Map {
	m := &Map{g, make([]float64, g.Len())}
	for j := range g.Rows {
		y, row := g.Y(j), m.Row(j)
		for i := range row {
			row[i] = heightNM(g.X(i), y)
		}
	}
	return m
}

// Clone returns a copy that shares nothing with m.
func (m *Map) Clone() *Map { return &Map{m.Grid, slices.Clone(m.NM)} }

// Row is one row's heights, not a copy.
func (m *Map) Row(j int) []float64 { return m.NM[j*m.Columns : (j+1)*m.Columns] }

// At is the height of a grid point; NaN off the grid.
func (m *Map) At(column, row int) float64 {
	if !m.has(column, row) {
		return math.NaN()
	}
	return m.NM[row*m.Columns+column]
}

// Sample interpolates bilinearly among the neighbours that have data. It is NaN
// off the grid and where the nearest point has none.
func (m *Map) Sample(xMM, yMM float64) float64 {
	const slack = 1e-6
	u, v := m.locate(xMM, yMM)
	if !(u >= -slack && v >= -slack && u <= float64(m.Columns-1)+slack && v <= float64(m.Rows-1)+slack) {
		return math.NaN()
	}
	i, j := int(u), int(v)
	fu, fv := u-float64(i), v-float64(j)
	z := [4]float64{m.At(i, j), m.At(i+1, j), m.At(i, j+1), m.At(i+1, j+1)}
	w := [4]float64{(1 - fu) * (1 - fv), fu * (1 - fv), (1 - fu) * fv, fu * fv}
	if all := z[0]*w[0] + z[1]*w[1] + z[2]*w[2] + z[3]*w[3]; valid(all) {
		return all
	}
	if !valid(m.At(int(u+0.5), int(v+0.5))) {
		return math.NaN()
	}
	var sum, weight float64
	for k := range z {
		if valid(z[k]) {
			sum += z[k] * w[k]
			weight += w[k]
		}
	}
	return sum / weight
}

// Resample gives the map on another grid, by Sample.
func (m *Map) Resample(g Grid) *Map {
	if g == m.Grid {
		return m.Clone()
	}
	return FromFunc(g, m.Sample)
}

// Binned averages blocks of points, so that fine detail does not alias into a
// coarser map. A block has data where at least half of its points do.
func (m *Map) Binned(columns, rows int) *Map {
	out := New(Grid{
		Columns: (m.Columns + columns - 1) / columns, Rows: (m.Rows + rows - 1) / rows,
		PitchXMM: m.PitchXMM * float64(columns), PitchYMM: m.PitchYMM * float64(rows),
		X0MM: m.X0MM + m.PitchXMM*float64(columns-1)/2, Y0MM: m.Y0MM + m.PitchYMM*float64(rows-1)/2,
	})
	for k := range out.NM {
		i0, j0 := k%out.Columns*columns, k/out.Columns*rows
		sum, n := 0.0, 0
		for j := j0; j < min(j0+rows, m.Rows); j++ {
			for _, z := range m.Row(j)[i0:min(i0+columns, m.Columns)] {
				if valid(z) {
					sum += z
					n++
				}
			}
		}
		if 2*n >= columns*rows {
			out.NM[k] = sum / float64(n)
		}
	}
	return out
}

// DataBounds is the smallest box around the points with data.
func (m *Map) DataBounds() Box {
	b := emptyBox()
	for j := range m.Rows {
		row := m.Row(j)
		first := slices.IndexFunc(row, valid)
		if first < 0 {
			continue
		}
		last := len(row) - 1
		for !valid(row[last]) {
			last--
		}
		b = b.Including(m.X(first), m.Y(j)).Including(m.X(last), m.Y(j))
	}
	return b
}

// Cropped keeps the grid points in the box, and at least one.
func (m *Map) Cropped(b Box) *Map {
	u0, v0 := m.locate(b.MinXMM-edgeMM, b.MinYMM-edgeMM)
	u1, v1 := m.locate(b.MaxXMM+edgeMM, b.MaxYMM+edgeMM)
	clamp := func(u float64, low, n int) int { return int(min(max(u, float64(low)), float64(n-1))) }
	i0, j0 := clamp(math.Ceil(u0), 0, m.Columns), clamp(math.Ceil(v0), 0, m.Rows)
	i1, j1 := clamp(u1, i0, m.Columns), clamp(v1, j0, m.Rows)
	out := New(Grid{i1 - i0 + 1, j1 - j0 + 1, m.PitchXMM, m.PitchYMM, m.X(i0), m.Y(j0)})
	for j := range out.Rows {
		copy(out.Row(j), m.Row(j0 + j)[i0:])
	}
	return out
}

func valid(z float64) bool { return !math.IsNaN(z) }
