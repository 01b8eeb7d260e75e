package surface

import (
	"math"
	"slices"
)

// Spikes lists the points that stand more than limitNM above most of their eight
// neighbours, or that far below most. A step or a steep slope is no spike.
func (m *Map) Spikes(limitNM float64) []int {
	var spikes []int
	for k, z := range m.NM {
		if !valid(z) {
			continue
		}
		i, j := k%m.Columns, k/m.Columns
		neighbours, above, below := -1, 0, 0
		for n := range 9 {
			switch d := z - m.At(i+n%3-1, j+n/3-1); {
			case !valid(d):
				continue
			case d > limitNM:
				above++
			case d < -limitNM:
				below++
			}
			neighbours++
		}
		if 2*max(above, below) > neighbours {
			spikes = append(spikes, k)
		}
	}
	return spikes
}

// SpikeLimitNM is a height that the map's own slope and roughness do not explain:
// ten times the step between neighbours that one pair in twenty exceeds, and at least 1 nm.
func (m *Map) SpikeLimitNM() float64 {
	const samples = 20000
	var steps Bearing
	for k := 0; k < m.Len(); k += m.Len()/samples | 1 {
		i, j := k%m.Columns, k/m.Columns
		if step := max(math.Abs(m.NM[k]-m.At(i+1, j)), math.Abs(m.NM[k]-m.At(i, j+1))); valid(step) {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return math.Inf(1)
	}
	slices.Sort(steps)
	return max(10*steps.HeightNM(5), 1)
}

// Despiked is the map with no data at its Spikes.
func (m *Map) Despiked(limitNM float64) *Map {
	out := m.Clone()
	for _, k := range m.Spikes(limitNM) {
		out.NM[k] = math.NaN()
	}
	return out
}

// Dropouts lists the points of small gaps that the data encloses. A gap of more
// than 1 % of the data is taken for a real hole in the part.
func (m *Map) Dropouts() []int {
	largest := max(m.Stats().Points/100, 1)
	var dropouts []int
	m.eachGap(func(points []int, open bool) {
		if !open && len(points) <= largest {
			dropouts = append(dropouts, points...)
		}
	})
	return dropouts
}

// DropoutsFilled is the map with its Dropouts bridged smoothly.
func (m *Map) DropoutsFilled() *Map {
	out, filled := m.Clone(), m.Extended(0)
	for _, k := range m.Dropouts() {
		out.NM[k] = filled.NM[k]
	}
	return out
}

// Trimmed drops the points within widthMM of the outside, which is every point
// off the grid and every gap that reaches it. So it follows a chip in the edge.
func (m *Map) Trimmed(widthMM float64) *Map {
	outside := New(Grid{m.Columns + 2, m.Rows + 2, m.PitchXMM, m.PitchYMM, m.X(-1), m.Y(-1)})
	for j := range m.Rows {
		copy(outside.Row(j + 1)[1:], m.Row(j))
	}
	marked := New(outside.Grid)
	outside.eachGap(func(points []int, open bool) {
		for _, k := range points {
			if open {
				marked.NM[k] = 0
			}
		}
	})
	out, near := m.Clone(), newFootprint(marked)
	for k, z := range m.NM {
		if x, y := m.XY(k); valid(z) && near.nearest(point{x, y}, widthMM+2*edgeMM) <= widthMM+edgeMM {
			out.NM[k] = math.NaN()
		}
	}
	return out
}

// eachGap visits each connected set of points with no data. An open one reaches
// the edge of the grid. The slice lasts only for the call.
func (m *Map) eachGap(visit func(points []int, open bool)) {
	seen := make([]bool, m.Len())
	var points []int
	for start, z := range m.NM {
		if valid(z) || seen[start] {
			continue
		}
		points, seen[start] = append(points[:0], start), true
		open := false
		for n := 0; n < len(points); n++ {
			i, j := points[n]%m.Columns, points[n]/m.Columns
			for _, next := range [4][2]int{{i - 1, j}, {i + 1, j}, {i, j - 1}, {i, j + 1}} {
				k := next[1]*m.Columns + next[0]
				if !m.has(next[0], next[1]) {
					open = true
				} else if !seen[k] && !valid(m.NM[k]) {
					points, seen[k] = append(points, k), true
				}
			}
		}
		visit(points, open)
	}
}
