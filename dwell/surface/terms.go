package surface

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/input"
)

// Term is a low-order shape that alignment can take up, so it need not be polished out.
type Term string

// The terms that can be left free.
const (
	Piston      Term = "piston"
	Tilt        Term = "tilt"
	Power       Term = "power"
	Astigmatism Term = "astigmatism"
)

var termShapes = map[Term][]func(x, y float64) float64{
	Piston:      {func(_, _ float64) float64 { return 1 }},
	Tilt:        {func(x, _ float64) float64 { return x }, func(_, y float64) float64 { return y }},
	Power:       {func(x, y float64) float64 { return x*x + y*y }},
	Astigmatism: {func(x, y float64) float64 { return x*x - y*y }, func(x, y float64) float64 { return 2 * x * y }},
}

// Terms is a set of free terms, each centred on the middle of the points it is fitted to.
type Terms []Term

// Validate refuses unknown terms.
func (t Terms) Validate() error {
	for k := range t {
		if err := input.OneOf("", &t[k], Piston, Tilt, Power, Astigmatism); err != nil {
			return err
		}
	}
	return nil
}

// Has reports whether the term is free.
func (t Terms) Has(term Term) bool { return slices.Contains(t, term) }

// Basis gives orthonormal vectors that span the terms at the points. Terms that
// the points cannot tell apart, such as two tilts on one line, count once.
func (t Terms) Basis(xMM, yMM []float64) Basis { return t.basis(xMM, yMM, len(xMM)) }

// basis is orthonormal over the first n points, and continues over the rest.
func (t Terms) basis(xMM, yMM []float64, n int) Basis {
	if n == 0 {
		return nil
	}
	cx, cy := floats.Sum(xMM[:n])/float64(n), floats.Sum(yMM[:n])/float64(n)
	size := max(floats.Max(xMM[:n])-cx, floats.Max(yMM[:n])-cy, edgeMM)
	var basis Basis
	for _, term := range t {
		for _, shape := range termShapes[term] {
			v := make([]float64, len(xMM))
			for k := range v {
				v[k] = shape((xMM[k]-cx)/size, (yMM[k]-cy)/size)
			}
			// A second pass removes what rounding left of the first.
			basis.remove(v, n)
			basis.remove(v, n)
			if norm := math.Sqrt(floats.Dot(v[:n], v[:n])); norm > 1e-9*math.Sqrt(float64(n)) {
				floats.Scale(1/norm, v)
				basis = append(basis, v)
			}
		}
	}
	return basis
}

// Basis is a set of orthonormal vectors, with one element a point.
type Basis [][]float64

// Remove takes the least-squares fit of the basis out of v, in place.
func (b Basis) Remove(v []float64) { b.remove(v, len(v)) }

func (b Basis) remove(v []float64, n int) {
	for _, q := range b {
		floats.AddScaled(v, -floats.Dot(q[:n], v[:n]), q)
	}
}

// Without takes the best fit of the terms out of the map.
func (m *Map) Without(t Terms) *Map { return m.Levelled(t, nil) }

// Levelled fits the terms inside the region, and takes them out of the whole map.
// A nil region is the whole map.
func (m *Map) Levelled(t Terms, r *Region) *Map {
	out := m.Clone()
	if len(t) == 0 {
		return out
	}
	var inside, outside []int
	for k, z := range m.NM {
		switch {
		case !valid(z):
		case r == nil || r.Contains(m.XY(k)):
			inside = append(inside, k)
		default:
			outside = append(outside, k)
		}
	}
	points := slices.Concat(inside, outside)
	xs, ys, zs := make([]float64, len(points)), make([]float64, len(points)), make([]float64, len(points))
	for n, k := range points {
		xs[n], ys[n] = m.XY(k)
		zs[n] = m.NM[k]
	}
	t.basis(xs, ys, len(inside)).remove(zs, len(inside))
	for n, k := range points {
		out.NM[k] = zs[n]
	}
	return out
}
