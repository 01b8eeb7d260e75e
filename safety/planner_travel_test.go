package safety_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/safety"
	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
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

func TestAnOverhangingPadRetracts(t *testing.T) {
	r := newRoute(t, table, lens, dwell.Program{{XMM: 145, DwellS: 1}})
	at := r.Joints(Place{}, Vector{})
	if up := r.Withdraw(at); up == nil || mustFollow(t, r, up, at, nil).end.Pos[Z] < at[Z]+4.9 {
		t.Error("the pad stays on the part's rim")
	}
}

// Strokes lie all over steep conics, off the centre of a table with offsets.
func TestPadsKeepClearOfAnyPart(t *testing.T) {
	for seed := range uint64(*cases / 15) {
		d, setup := dice{rand.New(rand.NewPCG(seed, 3))}, table
		setup.ClearanceMM = d.scale(0.1, 10)
		setup.Placement = kinematics.Placement{XMM: d.between(-20, 20), YMM: d.between(-20, 20), RotationDeg: d.between(-180, 180)}
		setup.Table = kinematics.Table{PivotXMM: d.between(-9, 9), PivotYMM: d.between(-9, 9), PivotZMM: d.between(-50, 0),
			COffsetMM: d.between(-2, 2), VertexHeightMM: d.between(0, 40), ToolLengthMM: d.between(0, 20)}
		if d.oneIn(4) {
			setup.Limits[A], setup.Limits[C] = Limits{}, Limits{}
		}
		if d.oneIn(4) {
			setup.Park = &kinematics.Point{YMM: 190}
		}
		setup.Limits[Z].Max = 1000
		part := dwell.Part{DiameterMM: float64(d.IntN(2)) * 120, RadiusMM: d.scale(100, 500) * float64(1-2*d.IntN(2)), Conic: d.between(-2, 0.2)}
		var prog dwell.Program
		for range 4 {
			c := dwell.Cell{XMM: d.between(-45, 45), YMM: d.between(-45, 45), DwellS: 1}
			if len(prog) > 0 {
				c.Stroke = prog[len(prog)-1].Stroke + 1
			}
			next := c
			next.XMM++
			prog = append(prog, c, next)
		}
		r := newRoute(t, setup, part, prog)
		for _, motion := range []Motion{r.Plan(Place{}, Vector{}), r.DryRun(Place{}, Vector{})} {
			if _, err := follow(r, motion, Vector{}, nil); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
		}
	}
}

func TestTheCheckerKeepsAPadClear(t *testing.T) {
	dome := newRoute(t, table, dwell.Part{DiameterMM: 200, RadiusMM: -200}, twoStrokes)
	for _, c := range []struct {
		name            string
		from, to        Vector
		planned, record bool
	}{
		{"over the top", Vector{X: -90, Z: 5}, Vector{X: 90, Z: 5}, true, true},
		{"skimming the top", Vector{X: -90, Z: 1}, Vector{X: 90, Z: 1}, false, true},
		{"through the top", Vector{X: -90, Z: -1}, Vector{X: 90, Z: -1}, false, false},
		{"beside the part", Vector{X: -90, Y: 110, Z: -50}, Vector{X: 90, Y: 110, Z: -50}, true, true},
		{"into its side", Vector{Y: 110, Z: -50}, Vector{Y: 90, Z: -50}, false, false},
		{"tilting it into the pad", Vector{Y: 90, Z: -10}, Vector{Y: 90, Z: -10, A: 20}, false, false},
		{"landing", Vector{Z: 5}, Vector{}, true, true},
		{"landing too deep", Vector{Z: 5}, Vector{Z: -0.1}, false, false},
		{"rising from too deep", Vector{Z: -1}, Vector{Z: 5}, true, true},
		{"sinking deeper", Vector{Z: -1}, Vector{Z: -2}, false, false},
	} {
		for checker, passes := range map[*safety.Checker]bool{
			safety.NewChecker(table, dome, safety.Rules{}, c.from):       c.planned,
			safety.NewRecordChecker(table, dome, safety.Rules{}, c.from): c.record,
			safety.NewChecker(table, nil, safety.Rules{}, c.from):        true,
		} {
			var err error
			for m, p := Travel(table, c.from, c.to), new(Piece); m.Next(p) == nil; {
				err = checker.Check(p)
			}
			if (err == nil) != passes || err != nil && !strings.Contains(err.Error(), "keep clear") {
				t.Errorf("%s: got %v", c.name, err)
			}
		}
	}
}

func TestPreflightVetsTheWayOutOfEachRow(t *testing.T) {
	prog := dwell.Program{{XMM: -50, DwellS: 9, Line: 2}, {DwellS: 9, Line: 3}, {XMM: 50, DwellS: 9, Line: 4}}
	unshuttered, low := stage, table
	unshuttered.Park = &kinematics.Point{YMM: 150}
	low.Limits[Z].Max = 3
	rules := safety.Rules{MaxDwellErrorPct: 2, KeepOut: []safety.Zone{{Name: "clamp", YMM: 70, RadiusMM: 5}}}
	for line, setup := range map[int]Setup{3: unshuttered, 2: low} {
		_, err := safety.Preflight(t.Context(), newRoute(t, setup, dwell.Part{}, prog), rules, Place{}, Vector{}, nil)
		var refusal *input.Error
		if !errors.As(err, &refusal) || refusal.Line != line || !strings.HasPrefix(refusal.Cause, "to withdraw") {
			t.Errorf("got %v, want a refusal of line %d", err, line)
		}
	}
}
