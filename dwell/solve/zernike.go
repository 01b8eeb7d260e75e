package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

// maxBasisValues keeps the terms, at every cell and every bin, within about 500 MB.
const maxBasisValues = 6e7

// expansion is dwell as a sum of Zernike terms, on the disc that just covers the
// path. Removal is linear in the coefficients c, so the mean square residual is
// c·gram·c − 2 c·pull, plus a constant.
type expansion struct {
	op     *operator
	wanted []float64
	// terms has a row for each term: its dwell per area at each cell.
	terms *mat.Dense
	// overlap is the mean product of each two terms.
	overlap, gram *mat.Dense
	pull          *mat.VecDense
	// start is the fit to the dwell by volume rate.
	start *mat.VecDense
}

func (p *pass) expand(ctx context.Context) (*expansion, error) {
	count, cells := p.Solver.Terms, len(p.cells)
	e := &expansion{op: newOperator(p.Model, 3)}
	if count*(cells+len(e.op.bins)) > maxBasisValues {
		return nil, input.BadKey("solver.terms", fmt.Sprintf("%d terms over %d cells need too much memory", count, cells),
			"use fewer terms, a coarser path, or the constrained method")
	}
	e.op.setCells(p.cells)
	e.wanted = e.op.binned(p.Model.residual(nil))
	e.terms = p.zernikeTerms(count)
	removals, dwellS := mat.NewDense(count, len(e.wanted), nil), make([]float64, cells)
	for j := 0; j < count && ctx.Err() == nil; j++ {
		e.op.apply(removals.RawRowView(j), floats.MulTo(dwellS, e.terms.RawRowView(j), p.areaMM2))
		p.tell("solving")
	}
	e.gram, e.overlap, e.pull = &mat.Dense{}, &mat.Dense{}, &mat.VecDense{}
	e.gram.Mul(removals, removals.T())
	e.pull.MulVec(removals, mat.NewVecDense(len(e.wanted), e.wanted))
	e.overlap.Mul(e.terms, e.terms.T())
	e.overlap.Scale(1/float64(cells), e.overlap)
	// On a path that fills no disc some sums of terms vanish; keep them small.
	for j := range count {
		e.overlap.Set(j, j, e.overlap.At(j, j)+1e-9)
	}
	p.inProportion(p.Model.Tool.VolumeNMMM2S())
	var moments mat.VecDense
	moments.MulVec(e.terms, mat.NewVecDense(cells, floats.DivTo(dwellS, p.dwellS, p.areaMM2)))
	moments.ScaleVec(1/float64(cells), &moments)
	var ok bool
	if e.start, ok = solveSymmetric(e.overlap, &moments); !ok {
		return nil, errors.New("the path is too sparse for so many Zernike terms")
	}
	return e, ctx.Err()
}

func (p *pass) zernikeTerms(count int) *mat.Dense {
	x, y := p.Region.Bounds().Centre()
	radius := p.Path.StepMM
	for _, cell := range p.cells {
		radius = max(radius, math.Hypot(cell.XMM-x, cell.YMM-y))
	}
	terms, values := mat.NewDense(count, len(p.cells), nil), make([]float64, count)
	for i, cell := range p.cells {
		surface.Zernike(values, (cell.XMM-x)/radius, (cell.YMM-y)/radius)
		terms.SetCol(i, values)
	}
	return terms
}

func solveSymmetric(a *mat.Dense, b *mat.VecDense) (x *mat.VecDense, ok bool) {
	var factors mat.Cholesky
	x = &mat.VecDense{}
	ok = factors.Factorize(mat.NewSymDense(b.Len(), a.RawMatrix().Data)) && factors.SolveVecTo(x, b) == nil
	return x, ok
}

// dwell sums the terms.
func (e *expansion) dwell(coefficients *mat.VecDense, areaMM2 []float64) []float64 {
	dwellS := make([]float64, len(areaMM2))
	for j := range coefficients.Len() {
		floats.AddScaled(dwellS, coefficients.AtVec(j), e.terms.RawRowView(j))
	}
	floats.Mul(dwellS, areaMM2)
	return dwellS
}

// damped is the least-squares solution, drawn towards the start by the given weight.
func (e *expansion) damped(weight float64) (*mat.VecDense, bool) {
	var normal mat.Dense
	normal.Scale(weight, e.overlap)
	var right mat.VecDense
	right.MulVec(&normal, e.start)
	right.AddVec(&right, e.pull)
	normal.Add(&normal, e.gram)
	return solveSymmetric(&normal, &right)
}

// zernike solves for the coefficients directly. It eases the damping for as long
// as that pays, once the dwell is held to the floor and the budget.
func (p *pass) zernike(ctx context.Context) error {
	e, err := p.expand(ctx)
	if err != nil {
		return err
	}
	volumeRate, best := p.Model.Tool.VolumeNMMM2S(), math.Inf(1)
	removal := make([]float64, len(e.wanted))
	consider := func(dwellS []float64) {
		held := slices.Clone(dwellS)
		for i, floor := range p.floor {
			held[i] = max(held[i], floor)
		}
		p.shorten(held, p.budgetS)
		e.op.apply(removal, held)
		if left := floats.Distance(removal, e.wanted, 2); left < 0.97*best {
			best, p.dwellS = left, dwellS
		}
	}
	for damping := 1.0; damping > 1e-10; damping /= 4 {
		if coefficients, ok := e.damped(damping * volumeRate * volumeRate); ok {
			dwellS := e.dwell(coefficients, p.areaMM2)
			consider(slices.Clone(dwellS))
			p.lift(dwellS)
			consider(dwellS)
		}
	}
	return nil
}
