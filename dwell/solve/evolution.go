package solve

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The figures of Zhu and Beaucamp's search.
const (
	population, generations = 60, 200
	leastFactor, mostFactor = 0.2, 5.0
	crossover               = 0.9
)

// zernikeByEvolution scales each coefficient of the dwell by volume rate, with the
// factors found by differential evolution.
func (p *pass) zernikeByEvolution(ctx context.Context) error {
	e, err := p.expand(ctx)
	if err != nil {
		return err
	}
	n := e.start.Len()
	coefficients := mat.NewVecDense(n, nil)
	cost := func(factors []float64) float64 {
		coefficients.MulElemVec(e.start, mat.NewVecDense(n, factors))
		return mat.Inner(coefficients, e.gram, coefficients) - 2*mat.Dot(coefficients, e.pull)
	}
	rng := rand.New(rand.NewPCG(p.Solver.Seed, 0)) //nolint:gosec // the same seed must give the same job
	best := evolve(ctx, rng, n, cost, func() { p.tell("evolving") })
	coefficients.MulElemVec(e.start, mat.NewVecDense(n, best))
	p.dwellS = e.dwell(coefficients, p.areaMM2)
	// Where the piston is free the search cannot see it, and may leave much of the dwell below zero.
	p.lift(p.dwellS)
	return ctx.Err()
}

// evolve minimises cost by current-to-best/1 with binomial crossover.
func evolve(ctx context.Context, rng *rand.Rand, n int, cost func([]float64) float64, tick func()) []float64 {
	members, costs := make([][]float64, population), make([]float64, population)
	for m := range members {
		// The first is the dwell by volume rate itself, so the search cannot end worse.
		members[m] = slices.Repeat([]float64{1}, n)
		for j := 0; j < n && m > 0; j++ {
			members[m][j] = leastFactor + (mostFactor-leastFactor)*rng.Float64()
		}
		costs[m] = cost(members[m])
	}
	trial := make([]float64, n)
	for generation := 0; generation < generations && ctx.Err() == nil; generation++ {
		for m, member := range members {
			best, first := members[floats.MinIdx(costs)], rng.IntN(population)
			a, b := members[first], members[(first+1+rng.IntN(population-1))%population]
			stride, forced := 0.5+0.4*rng.Float64(), rng.IntN(n)
			for j, factor := range member {
				if j == forced || rng.Float64() < crossover {
					factor += stride * (best[j] - factor + a[j] - b[j])
				}
				trial[j] = min(max(factor, leastFactor), mostFactor)
			}
			if c := cost(trial); c <= costs[m] {
				members[m], trial, costs[m] = trial, member, c
			}
		}
		tick()
	}
	return members[floats.MinIdx(costs)]
}
