package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// radial sets a pad's dwell along a spiral as a smooth function of the radius.
func (p *pass) radial(ctx context.Context, r *rings, atKnee bool) []Tradeoff {
	within := func(from []float64, budgetS float64, steps int) ([]float64, float64) {
		p.tell("solving")
		return r.solve(ctx, from, budgetS, steps)
	}
	const steps, warmSteps = 10, 3
	leastS := floats.Dot(r.least, r.nominalS)
	factors, leftNM := within(slices.Repeat([]float64{1}, len(r.least)), p.budgetS*budgetShare, steps)
	if atKnee {
		initialNM := math.Hypot(floats.Norm(r.wanted, 2), r.unevenNM)
		// Evenness is the whole point here, so the knee makes no allowance for the depth.
		knee(leastS, floats.Dot(factors, r.nominalS), min(initialNM, leftNM), leftNM, func(budgetS, goodNM float64) bool {
			shorter, nm := within(factors, budgetS, warmSteps)
			if nm <= goodNM {
				factors, leftNM = shorter, nm
			}
			return nm <= goodNM
		})
	}
	for i, cell := range p.cells {
		p.dwellS[i] *= r.factorAt(factors, math.Hypot(cell.XMM, cell.YMM))
	}
	var curve []Tradeoff
	for _, share := range slices.Concat(lessTime, moreTime) {
		budgetS := leastS + share*(floats.Dot(factors, r.nominalS)-leastS)
		_, nm := within(factors, budgetS, warmSteps)
		curve = append(curve, Tradeoff{budgetS, nm})
	}
	return curve
}

// solve takes Gauss-Newton steps, each a non-negative least-squares problem in the
// factors' excess over their least. It returns the factors and the RMS that they leave.
func (r *rings) solve(ctx context.Context, from []float64, budgetS float64, steps int) (factors []float64, rmsNM float64) {
	factors = slices.Clone(from)
	for step := 0; ; step++ {
		left, slopes := r.linearise(factors)
		if step == steps || ctx.Err() != nil {
			return factors, math.Hypot(floats.Norm(left, 2), r.unevenNM)
		}
		normal, pull := r.normalEquations(factors, left, slopes)
		factors = r.affordable(normal, pull, budgetS-floats.Dot(r.least, r.nominalS))
		floats.Add(factors, r.least)
	}
}

func (r *rings) normalEquations(factors, left []float64, slopes *mat.Dense) (normal *mat.Dense, pull []float64) {
	// Shares of the mean curvature of the fit: against bends in the factor, and against long steps.
	const smoothing, damping = 3e-3, 1e-5
	n := len(factors)
	normal = &mat.Dense{}
	normal.Mul(slopes, slopes.T())
	scale := max(mat.Trace(normal)/float64(n), 1e-200)
	for k := range n {
		normal.Set(k, k, normal.At(k, k)+damping*scale)
	}
	var right, shift mat.VecDense
	right.MulVec(slopes, mat.NewVecDense(len(left), left))
	shift.MulVec(normal, mat.NewVecDense(n, factors))
	right.AddVec(&right, &shift)
	bend := [3]float64{1, -2, 1}
	for k := range n - 2 {
		for i := range 9 {
			row, column := k+i/3, k+i%3
			normal.Set(row, column, normal.At(row, column)+smoothing*scale*bend[i/3]*bend[i%3])
		}
	}
	shift.MulVec(normal, mat.NewVecDense(n, r.least))
	right.SubVec(&right, &shift)
	return normal, right.RawVector().Data
}

// affordable solves with the lowest price on time that keeps the excess within spareS.
func (r *rings) affordable(normal *mat.Dense, pull []float64, spareS float64) []float64 {
	excess := nonNegative(normal, pull)
	if floats.Dot(excess, r.nominalS) <= spareS {
		return excess
	}
	low, high := 0.0, 0.0
	for k, seconds := range r.nominalS {
		if seconds > 0 {
			high = max(high, pull[k]/seconds)
		}
	}
	clear(excess)
	priced := make([]float64, len(pull))
	for n := 0; n < 40 && floats.Dot(excess, r.nominalS) < 0.9995*spareS; n++ {
		price := (low + high) / 2
		if x := nonNegative(normal, floats.AddScaledTo(priced, pull, -price, r.nominalS)); floats.Dot(x, r.nominalS) > spareS {
			low = price
		} else {
			high, excess = price, x
		}
	}
	return excess
}
