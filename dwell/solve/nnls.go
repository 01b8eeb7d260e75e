package solve

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// nonNegative minimises x·normal·x/2 − pull·x over x ≥ 0, for a positive definite
// matrix, by block principal pivoting. It falls back on one pivot at a time,
// which cannot cycle, when the blocks stop making headway.
func nonNegative(normal *mat.Dense, pull []float64) []float64 {
	n := len(pull)
	held := make([]bool, n)
	var x []float64
	fewest, patience := n+1, 0
	for range 20 * (n + 5) {
		x = solveFree(normal, pull, held)
		var wrong []int
		for i := range n {
			slope := mat.Dot(normal.RowView(i), mat.NewVecDense(n, x)) - pull[i]
			if x[i] < 0 || held[i] && slope < -1e-12*math.Abs(pull[i]) {
				wrong = append(wrong, i)
			}
		}
		switch patience--; {
		case len(wrong) == 0:
			return x
		case len(wrong) < fewest:
			fewest, patience = len(wrong), 5
		case patience < 0:
			wrong = wrong[len(wrong)-1:]
		}
		for _, i := range wrong {
			held[i] = !held[i]
		}
	}
	for i := range x {
		x[i] = max(x[i], 0)
	}
	return x
}

// solveFree solves the normal equations with the held unknowns at 0.
func solveFree(normal *mat.Dense, pull []float64, held []bool) []float64 {
	x := make([]float64, len(pull))
	var free []int
	for i, h := range held {
		if !h {
			free = append(free, i)
		}
	}
	if len(free) == 0 {
		return x
	}
	a, b := mat.NewDense(len(free), len(free), nil), mat.NewVecDense(len(free), nil)
	for row, i := range free {
		b.SetVec(row, pull[i])
		for column, j := range free {
			a.Set(row, column, normal.At(i, j))
		}
	}
	if solution, ok := solveSymmetric(a, b); ok {
		for row, i := range free {
			x[i] = solution.AtVec(row)
		}
	}
	return x
}
