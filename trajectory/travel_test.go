package trajectory_test

import (
	"math"
	"testing"

	"polishd/dwell"
	. "polishd/trajectory" //nolint:revive // outside the package only because safety imports it
	"polishd/trajectory/kinematics"
)

// twoStrokes lie on opposite sides of the centre, near it and far from it.
var twoStrokes = dwell.Program{{XMM: 110, DwellS: 1}, {XMM: 111, DwellS: 1}, {XMM: -2, DwellS: 1, Stroke: 1}, {XMM: -3, DwellS: 1, Stroke: 1}}

// overSphereMM is the tool's height over a sphere with its vertex at the origin.
func overSphereMM(r *Route, q Vector) float64 {
	p, radius := r.ToolPoint(q), r.Job().Part.RadiusMM
	return math.Copysign(1, radius) * (math.Abs(radius) - math.Hypot(math.Hypot(p.XMM, p.YMM), p.ZMM-radius))
}

func TestAPadTravelsAtItsClearanceAndLandsAlongTheNormal(t *testing.T) {
	for _, radiusMM := range []float64{214, -214} {
		r := newRoute(t, table, dwell.Part{RadiusMM: radiusMM}, twoStrokes)
		out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
			for i := 0.0; i <= 8 && !p.Cutting; i++ {
				s := p.At(p.DurationS * i / 8)
				s.Vel[Z] = 0
				if gap := overSphereMM(r, s.Pos); gap < -1e-6 || gap < 4.9 && s.Vel != (Vector{}) {
					t.Fatalf("radius %g: the pad moves at %v, %g mm over the part", radiusMM, s.Vel, gap)
				}
			}
		})
		if gap := overSphereMM(r, out.end.Pos); math.Abs(gap-5) > 0.05 {
			t.Errorf("radius %g: the pad ends %g mm over the part", radiusMM, gap)
		}
		if r.Withdraw(out.end.Pos) != nil {
			t.Error("a pad that is clear would retract again")
		}
		at := r.Joints(Place{}, Vector{})
		if up := mustFollow(t, r, r.Withdraw(at), at, nil).end.Pos; math.Abs(up[Z]-at[Z]-5) > 0.05 || up[A] != at[A] {
			t.Errorf("it withdraws from %v to %v", at, up)
		}
	}
}

func TestAMachineWithNoShutterParks(t *testing.T) {
	setup := stage
	setup.Park = &kinematics.Point{YMM: 150}
	r := newRoute(t, setup, dwell.Part{}, twoStrokes)
	parked := map[int]bool{}
	mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
		if q := p.At(p.DurationS).Pos; near(q[X], 0) && near(q[Y], 150) {
			parked[p.From.Cell] = true
		}
	})
	if len(parked) != 2 || !parked[2] || !parked[4] {
		t.Errorf("it parks before cells %v", parked)
	}
	if r.Withdraw(Vector{}) == nil || r.Withdraw(Vector{Y: 150}) != nil {
		t.Error("it must withdraw unless it is parked")
	}
	if newRoute(t, stage, dwell.Part{}, twoStrokes).Withdraw(Vector{}) != nil {
		t.Error("a machine with a shutter has nothing to withdraw")
	}
}

func TestADryRunIsBriskAndClear(t *testing.T) {
	prog := spiral(10, 40, 10)
	r := newRoute(t, table, lens, prog)
	last := 0
	out := mustFollow(t, r, r.DryRun(Place{}, Vector{Z: 20}), Vector{Z: 20}, func(p *Piece) {
		if gap := overSphereMM(r, p.At(0).Pos); p.Cutting || gap < 4.95 {
			t.Fatalf("cutting %v, %g mm over the part", p.Cutting, gap)
		}
		last = p.To.Cell
	})
	if last < len(prog)-1 || out.durationS > prog.TotalS()/10 {
		t.Errorf("it reached cell %d of %d in %g s", last, len(prog), out.durationS)
	}
}
