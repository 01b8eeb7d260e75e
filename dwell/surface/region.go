package surface

import (
	"math"
	"sort"
)

// Region is an aperture placed on a part. It is safe for concurrent use.
type Region struct {
	outline outline
	holes   []outline
}

// DistanceMM is how far a point lies from the region; 0 inside it. It is exact
// while the holes touch neither each other nor the edge.
func (r *Region) DistanceMM(xMM, yMM float64) float64 {
	p := point{xMM, yMM}
	d := r.outline.distance(p)
	for _, hole := range r.holes {
		d = max(d, -hole.distance(p))
	}
	return max(d, 0)
}

// Within reports whether a point is no farther than marginMM from the region, rounding forgiven.
func (r *Region) Within(xMM, yMM, marginMM float64) bool {
	return r.DistanceMM(xMM, yMM) <= marginMM+edgeMM
}

// Contains reports whether a point is in the region or on its edge.
func (r *Region) Contains(xMM, yMM float64) bool {
	// Most points off a footprint need no search for the nearest data.
	if f, ok := r.outline.(*footprint); ok && !f.covers(point{xMM, yMM}) {
		return false
	}
	return r.Within(xMM, yMM, 0)
}

// Bounds is the box around the region.
func (r *Region) Bounds() Box { return r.outline.bounds() }

// Inside is the map with no data outside the region.
func (m *Map) Inside(r *Region) *Map {
	out := m.Clone()
	for k, z := range m.NM {
		if valid(z) && !r.Contains(m.XY(k)) {
			out.NM[k] = math.NaN()
		}
	}
	return out
}

type point struct{ x, y float64 }

func (p point) minus(q point) point   { return point{p.x - q.x, p.y - q.y} }
func (p point) dot(q point) float64   { return p.x*q.x + p.y*q.y }
func (p point) cross(q point) float64 { return p.x*q.y - p.y*q.x }

type outline interface {
	// distance to the edge is positive outside, and not inside.
	distance(p point) float64
	bounds() Box
}

type ring struct {
	centre       point
	inner, outer float64
}

func (r ring) distance(p point) float64 {
	d := p.minus(r.centre)
	rho := math.Sqrt(d.dot(d))
	if r.inner == 0 {
		return rho - r.outer
	}
	return max(rho-r.outer, r.inner-rho)
}

func (r ring) bounds() Box { return emptyBox().Including(r.centre.x, r.centre.y).Grown(r.outer) }

type polygon []point

func (g polygon) distance(p point) float64 {
	nearest, sign := math.Inf(1), 1.0
	a := g[len(g)-1]
	for _, b := range g {
		side, to := b.minus(a), p.minus(a)
		if length := side.dot(side); length > 0 {
			t := min(max(to.dot(side)/length, 0), 1)
			off := point{to.x - t*side.x, to.y - t*side.y}
			nearest = min(nearest, off.dot(off))
		}
		if (a.y > p.y) != (b.y > p.y) && to.x < side.x*to.y/side.y {
			sign = -sign
		}
		a = b
	}
	return sign * math.Sqrt(nearest)
}

func (g polygon) bounds() Box {
	b := emptyBox()
	for _, p := range g {
		b = b.Including(p.x, p.y)
	}
	return b
}

// simple reports whether the polygon has an area and no two sides that cross.
func (g polygon) simple() bool {
	straddles := func(a, b, c, d point) bool {
		return b.minus(a).cross(c.minus(a))*b.minus(a).cross(d.minus(a)) < -edgeMM*edgeMM
	}
	area := 0.0
	for i, a := range g {
		b := g[(i+1)%len(g)]
		area += a.cross(b)
		for j := range i {
			if straddles(a, b, g[j], g[j+1]) && straddles(g[j], g[j+1], a, b) {
				return false
			}
		}
	}
	return math.Abs(area) > edgeMM
}

// footprint is the points of a map that have data, as runs along each row.
type footprint struct {
	grid Grid
	box  Box
	runs [][]run
}

type run struct{ first, last int }

func newFootprint(m *Map) *footprint {
	f := &footprint{grid: m.Grid, box: m.DataBounds(), runs: make([][]run, m.Rows)}
	for j := range m.Rows {
		for i, z := range m.Row(j) {
			switch {
			case !valid(z):
			case valid(m.At(i-1, j)):
				f.runs[j][len(f.runs[j])-1].last = i
			default:
				f.runs[j] = append(f.runs[j], run{i, i})
			}
		}
	}
	return f
}

func (f *footprint) bounds() Box { return f.box }

// covers reports whether p is among the data and its nearest grid point has some.
func (f *footprint) covers(p point) bool {
	if b := f.box.Grown(edgeMM); !(p.x >= b.MinXMM && p.x <= b.MaxXMM && p.y >= b.MinYMM && p.y <= b.MaxYMM) {
		return false
	}
	u, v := f.grid.locate(p.x, p.y)
	return f.gap(math.Round(u), int(math.Round(v))) == 0
}

// gap is the number of columns from u to the nearest data in a row.
func (f *footprint) gap(u float64, row int) float64 {
	gap := math.Inf(1)
	if !f.grid.has(0, row) {
		return gap
	}
	runs := f.runs[row]
	k := sort.Search(len(runs), func(k int) bool { return float64(runs[k].last) >= u })
	if k < len(runs) {
		gap = max(float64(runs[k].first)-u, 0)
	}
	if k > 0 {
		gap = min(gap, u-float64(runs[k-1].last))
	}
	return gap
}

func (f *footprint) distance(p point) float64 {
	if f.covers(p) {
		return 0
	}
	return f.nearest(p, math.Inf(1))
}

// nearest is the distance to the nearest run, or limit if that is less.
func (f *footprint) nearest(p point, limit float64) float64 {
	u, v := f.grid.locate(p.x, p.y)
	start := int(min(max(v, 0), float64(f.grid.Rows-1)))
	nearest := limit * limit
	for _, walk := range [2]struct{ from, step int }{{start, -1}, {start + 1, 1}} {
		for j := walk.from; f.grid.has(0, j); j += walk.step {
			dy := f.grid.Y(j) - p.y
			if dy*dy >= nearest {
				break
			}
			dx := f.gap(u, j) * f.grid.PitchXMM
			nearest = min(nearest, dx*dx+dy*dy)
		}
	}
	return math.Sqrt(nearest)
}
