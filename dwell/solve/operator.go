package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell"
	"polishd/dwell/solve/internal/conv"
	"polishd/dwell/surface"
)

// operator is the linear map from each cell's dwell to the removal, without the
// free terms. It is a quick likeness of the Model: it sees the map in bins, one to
// a node of a coarser lattice, weighted so that a vector's norm is an RMS.
type operator struct {
	lattice   *lattice
	convolver *conv.Convolver
	grid      []float64

	bins []tap
	// binOf has the bin of each of the model's points.
	binOf []int32
	basis surface.Basis

	// Cell i has cells[first[i]:first[i+1]].
	cells []tap
	first []int32
}

func newOperator(m *Model, perWidth float64) *operator {
	l := newLattice(m, perWidth, true)
	o := &operator{lattice: l, convolver: conv.New(l.Columns, l.Rows, l.kernel), grid: make([]float64, l.Len())}
	xs, ys := o.layBins(m)
	for _, term := range m.Free.Basis(xs, ys) {
		for n, bin := range o.bins {
			term[n] *= float64(bin.weight)
		}
		o.basis.Remove(term)
		floats.Scale(1/floats.Norm(term, 2), term)
		o.basis = append(o.basis, term)
	}
	return o
}

// layBins puts each bin at the middle of its points, so that one on the edge is not biased.
func (o *operator) layBins(m *Model) (xs, ys []float64) {
	l, columns := o.lattice, m.Target.Columns
	across := columns/l.binX + 1
	numbers := make([]int32, across*(m.Target.Rows/l.binY+1))
	var counts []float64
	o.binOf = make([]int32, len(m.points))
	for n, k := range m.points {
		column, row := int(k)%columns, int(k)/columns
		number := &numbers[row/l.binY*across+column/l.binX]
		if *number == 0 {
			xs, ys, counts = append(xs, 0), append(ys, 0), append(counts, 0)
			*number = int32(len(counts))
		}
		bin := *number - 1
		o.binOf[n] = bin
		xs[bin], ys[bin], counts[bin] = xs[bin]+m.Target.X(column), ys[bin]+m.Target.Y(row), counts[bin]+1
	}
	floats.Div(xs, counts)
	floats.Div(ys, counts)
	for n, count := range counts {
		o.bins = append(o.bins, l.tap(xs[n], ys[n], math.Sqrt(count/float64(len(m.points)))))
	}
	return xs, ys
}

// setCells takes a short cell as a point at its centroid, and spreads a long one.
func (o *operator) setCells(p dwell.Program) {
	l := o.lattice
	longest := 2.5 * max(l.PitchXMM, l.PitchYMM)
	o.cells, o.first = make([]tap, 0, len(p)), make([]int32, 1, len(p)+1)
	for i := range p {
		start, own, end := course(p, i)
		first, second := start.distanceMM(own), own.distanceMM(end)
		if length := first + second; length <= longest {
			at := start.towards(own, 0.5).towards(own.towards(end, 0.5), second/max(length, 1e-12))
			o.cells = append(o.cells, l.tap(at.XMM, at.YMM, 1))
		} else {
			o.spread(start, own, first/length, longest/2)
			o.spread(own, end, second/length, longest/2)
		}
		o.first = append(o.first, int32(len(o.cells)))
	}
}

func (o *operator) spread(from, to Point, share, spacingMM float64) {
	const mostParts = 64
	parts := min(math.Ceil(from.distanceMM(to)/spacingMM), mostParts)
	for part := 0.5; part < parts; part++ {
		at := from.towards(to, part/parts)
		o.cells = append(o.cells, o.lattice.tap(at.XMM, at.YMM, share/parts))
	}
}

// binned turns heights at the model's points into the operator's own terms.
func (o *operator) binned(heights []float64) []float64 {
	out := make([]float64, len(o.bins))
	for n, bin := range o.binOf {
		out[bin] += heights[n]
	}
	for n, bin := range o.bins {
		out[n] /= float64(bin.weight) * float64(len(heights))
	}
	o.basis.Remove(out)
	return out
}

// apply sets removal, one value a bin, from dwell, one value a cell.
func (o *operator) apply(removal, dwellS []float64) {
	o.applyWhole(removal, dwellS)
	o.basis.Remove(removal)
}

// applyWhole is apply with the free terms left in.
func (o *operator) applyWhole(removal, dwellS []float64) {
	columns := o.lattice.Columns
	clear(o.grid)
	for i, seconds := range dwellS {
		for _, t := range o.cells[o.first[i]:o.first[i+1]] {
			t.scatter(o.grid, columns, seconds)
		}
	}
	o.convolver.Convolve(o.grid)
	conv.Split(len(removal), len(removal), func(_, from, to int) {
		for n := from; n < to; n++ {
			removal[n] = o.bins[n].gather(o.grid, columns)
		}
	})
}

// adjoint is the transpose of applyWhole, and so of apply for a vector with no free terms.
func (o *operator) adjoint(perCell, perBin []float64) {
	columns := o.lattice.Columns
	clear(o.grid)
	for n, t := range o.bins {
		t.scatter(o.grid, columns, perBin[n])
	}
	o.convolver.Correlate(o.grid)
	conv.Split(len(perCell), len(perCell), func(_, from, to int) {
		for i := from; i < to; i++ {
			sum := 0.0
			for _, t := range o.cells[o.first[i]:o.first[i+1]] {
				sum += t.gather(o.grid, columns)
			}
			perCell[i] = sum
		}
	})
}
