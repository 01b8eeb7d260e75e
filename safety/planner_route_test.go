package safety_test

import (
	"math"
	"testing"

	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
)

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func TestNoFlipOfCAtTheCentre(t *testing.T) {
	for _, missMM := range []float64{0, 0.001} {
		prog := raster(21, 1, 1, 0.5, func(int) float64 { return 0.2 })
		prog = append(prog[:10], prog[11:]...)
		for i := range prog {
			prog[i].YMM = missMM
		}
		r := newRoute(t, table, lens, prog)
		lo, hi := math.Inf(1), math.Inf(-1)
		out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
			if c := p.At(0).Pos[C]; p.Cutting {
				lo, hi = min(lo, c), max(hi, c)
			}
		})
		if _, worst := out.errorPct(prog); hi-lo > 1 || worst > 1e-5 {
			t.Errorf("passing %g mm from the centre, C turns by %g° and a cell is off by %g %%", missMM, hi-lo, worst)
		}
	}
}

func TestASpiralIsTurnedByCUnwrapped(t *testing.T) {
	r := newRoute(t, table, lens, spiral(10, 50, 114))
	at := Vector{C: 1e6}
	out := mustFollow(t, r, r.Plan(Place{}, at), at, func(p *Piece) {
		if s := p.At(0); p.Cutting && (s.Vel[C] > 1e-6 || math.Abs(s.Pos[X]) > 1e-3) {
			t.Fatalf("cell %d is cut in %+v", p.From.Cell, s)
		}
	})
	if turns := (at[C] - out.end.Pos[C]) / 360; math.Abs(turns-5) > 0.6 {
		t.Errorf("C made %g turns", turns)
	}
}
