package safety_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"testing"

	"polishd/dwell"
	"polishd/safety"
	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
)

var (
	lens   = dwell.Part{DiameterMM: 245, RadiusMM: 214.148}
	linear = Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}
	stage  = Setup{Limits: [Axes]Limits{X: linear, Y: linear}, PathToleranceMM: 0.02}
	table  = Setup{PathToleranceMM: 0.02, ClearanceMM: 5, Limits: [Axes]Limits{X: linear, Y: linear, Z: linear,
		A: {Min: -60, Max: 60, Speed: 360, Accel: 720, Jerk: 10000},
		C: {Min: math.Inf(-1), Max: math.Inf(1), Speed: 360, Accel: 720, Jerk: 10000}}}
)

// outcome is what a motion did.
type outcome struct {
	givenS    []float64
	binds     []Binding
	end       State
	durationS float64
	pieces    int
}

// follow runs a motion through the independent checker, and requires that it never
// runs backwards, that its work is in order, and that it ends at rest.
func follow(r *Route, m Motion, at Vector, each func(*Piece)) (outcome, error) {
	n := len(r.Job().Program)
	out := outcome{givenS: make([]float64, n), binds: make([]Binding, n), end: State{Pos: at}}
	checker := safety.NewChecker(r.Setup(), r, safety.Rules{}, at)
	var p, last Piece
	for ; ; out.pieces++ {
		if err := m.Next(&p); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return out, err
		}
		if err := checker.Check(&p); err != nil {
			return out, fmt.Errorf("cell %d: %w", p.From.Cell, err)
		}
		if v := slowest(&p); v < -1e-9 {
			return out, fmt.Errorf("cell %d runs backwards at %g", p.From.Cell, v)
		}
		if p.To.Before(p.From) || p.From.Before(last.To) || p.To.Along > 1 {
			return out, fmt.Errorf("work goes from %v to %v after %v", p.From, p.To, last.To)
		}
		if p.Cutting {
			out.givenS[p.From.Cell] += p.DurationS
			out.binds[p.From.Cell] = p.Binds
		}
		if each != nil {
			each(&p)
		}
		out.durationS += p.DurationS
		last = p
	}
	if out.pieces > 0 {
		out.end = last.At(last.DurationS)
	}
	for a := range Axes {
		if math.Abs(out.end.Vel[a]) > 1e-6 || math.Abs(out.end.Acc[a]) > 1e-3 {
			return out, fmt.Errorf("the motion ends in %+v", out.end)
		}
	}
	return out, nil
}

// slowest is a piece's lowest speed along its path.
func slowest(p *Piece) float64 {
	speed := func(t float64) float64 { return p.Feed[1] + t*(2*p.Feed[2]+3*t*p.Feed[3]) }
	v := min(speed(0), speed(p.DurationS))
	if t := -p.Feed[2] / (3 * p.Feed[3]); t > 0 && t < p.DurationS {
		v = min(v, speed(t))
	}
	return v
}

func newRoute(t testing.TB, s Setup, part dwell.Part, prog dwell.Program) *Route {
	t.Helper()
	r, err := NewRoute(s, &dwell.Job{Program: prog, Part: part})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func mustFollow(t testing.TB, r *Route, m Motion, at Vector, each func(*Piece)) outcome {
	t.Helper()
	out, err := follow(r, m, at, each)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// errorPct is the dwell error of a whole program, and worst the largest of one cell, both in percent.
func (o outcome) errorPct(prog dwell.Program) (total, worst float64) {
	for i, c := range prog {
		miss := math.Abs(o.givenS[i] - c.DwellS)
		total += miss
		worst = max(worst, 100*miss/c.DwellS)
	}
	return 100 * total / prog.TotalS(), worst
}

// raster is a serpentine. Its lines end in cells of cornerS.
func raster(columns, lines int, stepMM, cornerS float64, dwellS func(i int) float64) (prog dwell.Program) {
	for i := range columns * lines {
		x, y, s := i%columns, i/columns, dwellS(i)
		if x == 0 || x == columns-1 {
			s = cornerS
		}
		if y%2 == 1 {
			x = columns - 1 - x
		}
		prog = append(prog, dwell.Cell{XMM: float64(x-columns/2) * stepMM, YMM: float64(y-lines/2) * stepMM, DwellS: s})
	}
	return prog
}

func round6(v float64) float64 { return math.Round(v*1e6) / 1e6 }

// spiral runs out from the centre in 1 mm steps, at a steady angular speed, saved to six decimals.
func spiral(pitchMM, outerMM, degS float64) (prog dwell.Program) {
	for rad, before := 0.0, 0.0; ; {
		rho := rad * pitchMM / (2 * math.Pi)
		after := min(1/math.Hypot(rho, pitchMM/(2*math.Pi)), math.Pi/18)
		if rho > outerMM {
			after = 0
		}
		prog = append(prog, dwell.Cell{XMM: round6(rho * math.Cos(rad)), YMM: round6(rho * math.Sin(rad)),
			DwellS: (before + after) / 2 * 180 / math.Pi / degS})
		if after == 0 {
			return prog
		}
		rad, before = rad+after, after
	}
}
