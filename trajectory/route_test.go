package trajectory

import (
	"math"
	"strings"
	"testing"

	"polishd/dwell"
	"polishd/trajectory/kinematics"
)

// Tests of whole motions need the checker, and are in package safety.

var (
	slide = Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}
	stage = Setup{Limits: [Axes]Limits{X: slide, Y: slide}, PathToleranceMM: 0.02}
)

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func newRoute(t *testing.T, s Setup, prog dwell.Program) *Route {
	t.Helper()
	r, err := NewRoute(s, &dwell.Job{Program: prog})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestNewRouteRefusesAPointOffTheConic(t *testing.T) {
	job := &dwell.Job{File: "a.csv", Part: dwell.Part{RadiusMM: 214}, Program: dwell.Program{{XMM: 1, Line: 2}, {XMM: 215, Line: 3}}}
	if _, err := NewRoute(stage, job); err == nil || !strings.HasPrefix(err.Error(), "a.csv:3: ") {
		t.Errorf("got %v", err)
	}
}

func TestPlacementMovesAndTurnsThePart(t *testing.T) {
	setup := stage
	setup.Placement = kinematics.Placement{XMM: 10, YMM: 20, RotationDeg: 90}
	r := newRoute(t, setup, dwell.Program{{XMM: 3}})
	q := r.Joints(Place{}, Vector{})
	if p := r.ToolPoint(q); !near(q[X], 10) || !near(q[Y], 23) || !near(p.XMM, 3) || !near(p.YMM, 0) {
		t.Errorf("joints %v, tool point %v", q, p)
	}
}

func TestLocate(t *testing.T) {
	prog := dwell.Program{{XMM: 0, DwellS: 1}, {XMM: 1, DwellS: 2}, {XMM: 2, DwellS: 1}, {XMM: 1, DwellS: 2}, {XMM: 5, DwellS: 4, Stroke: 1}}
	r := newRoute(t, stage, prog)
	for _, c := range []struct {
		name                  string
		x                     float64
		from, to, first, last Place
	}{
		{"passed once", 0.75, Place{}, r.End(), Place{1, 0.25, 0.5}, Place{1, 0.25, 0.5}},
		{"next to a cell's point", 0.995, Place{}, Place{Cell: 2}, Place{1, 0.495, 0.99}, Place{1, 0.495, 0.99}},
		{"passed twice", 1.25, Place{}, r.End(), Place{1, 0.75, 1.5}, Place{3, 0.25, 1}},
		{"once within the bounds", 1.25, Place{Cell: 2}, r.End(), Place{3, 0.25, 1}, Place{3, 0.25, 1}},
		{"standing", 5, Place{}, r.End(), Place{4, 0, 0}, Place{4, 1, 4}},
	} {
		first, last, ok := r.Locate(Vector{X: c.x}, c.from, c.to)
		same := func(p, q Place) bool { return p.Cell == q.Cell && near(p.Along, q.Along) && near(p.SpentS, q.SpentS) }
		if !ok || !same(first, c.first) || !same(last, c.last) {
			t.Errorf("%s: got %v to %v, %v", c.name, first, last, ok)
		}
	}
	if _, _, ok := r.Locate(Vector{X: 1, Y: 0.1}, Place{}, r.End()); ok {
		t.Error("a point off the path was found on it")
	}
}

func TestCubicMeetsItsEnds(t *testing.T) {
	from, to := State{Pos: Vector{X: 1}, Vel: Vector{X: 2}}, State{Pos: Vector{X: 1.3}, Vel: Vector{X: 4}}
	p := Cubic(0.1, from, to)
	p.From, p.To = Place{3, 0.2, 1}, Place{3, 0.4, 1.1}
	if start, end := p.At(0), p.At(0.1); start.Pos != from.Pos || start.Vel != from.Vel || !near(end.Pos[X], 1.3) || !near(end.Vel[X], 4) {
		t.Errorf("it runs from %+v to %+v", start, end)
	}
	if half := p.PlaceAt(0.05); half.Cell != 3 || !near(half.Along, 0.3) || !near(half.SpentS, 1.05) {
		t.Errorf("half way it is at %+v", half)
	}
}
