package safety_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"polishd/dwell"
	"polishd/safety"
	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
)

// timed is a straight line in even steps, with the times that a motion x(t) spends in its cells.
func timed(stepMM, untilS float64, x func(t float64) float64) (prog dwell.Program) {
	n, before := int(math.Round(x(untilS)/stepMM)), 0.0
	for i := 0; i <= n; i++ {
		lo, hi := before, untilS
		for range 60 {
			if t := (lo + hi) / 2; i == n || x(t) < (float64(i)+0.5)*stepMM {
				lo = t
			} else {
				hi = t
			}
		}
		prog, before = append(prog, dwell.Cell{XMM: float64(i)*stepMM - 100, DwellS: hi - before}), hi
	}
	return prog
}

// swell moves 60 mm in untilS, from rest to rest.
func swell(untilS float64) func(float64) float64 {
	return func(t float64) float64 { return 60 * (t/untilS - math.Sin(2*math.Pi*t/untilS)/(2*math.Pi)) }
}

// circle has a steady speed, and ramps of 0.4 s at its ends.
func circle(radiusMM, stepMM, speedMMS float64) dwell.Program {
	const rampS, lengthMM = 0.4, 120
	untilS := lengthMM/speedMMS + rampS
	up := func(t float64) float64 {
		t = max(t, 0)
		if t > rampS {
			return t - rampS/2
		}
		return t*t/(2*rampS) + rampS/(4*math.Pi*math.Pi)*(math.Cos(2*math.Pi*t/rampS)-1)
	}
	prog := timed(stepMM, untilS, func(t float64) float64 { return speedMMS * (up(t) - up(t-untilS+rampS)) })
	for i := range prog {
		sin, cos := math.Sincos(prog[i].XMM / radiusMM)
		prog[i].XMM, prog[i].YMM = round6(radiusMM*cos), round6(radiusMM*sin)
	}
	return prog
}

// maze turns a right angle, or none, at random in every cell.
func maze(d dice, cells int, stepMM float64, dwellS func(int) float64) dwell.Program {
	prog, dx, dy := make(dwell.Program, cells), stepMM, 0.0
	for i := 1; i < len(prog); i++ {
		if sign := float64(d.IntN(3) - 1); sign != 0 {
			dx, dy = sign*dy, -sign*dx
		}
		prog[i] = dwell.Cell{XMM: prog[i-1].XMM + dx, YMM: prog[i-1].YMM + dy, DwellS: dwellS(i)}
	}
	prog[0].DwellS = 1
	return prog
}

func TestCellsGetTheirTime(t *testing.T) {
	d := dice{rand.New(rand.NewPCG(1, 2))}
	even := func(s float64) func(int) float64 { return func(int) float64 { return s } }
	random := func(lo, hi float64) func(int) float64 { return func(int) float64 { return d.scale(lo, hi) } }
	either := func(a, b float64) func(int) float64 {
		return func(int) float64 { return [...]float64{a, b}[d.IntN(2)] }
	}
	const worstPct = 1e-5
	for _, c := range []struct {
		name string
		prog dwell.Program
	}{
		{"rough raster", raster(30, 20, 1, 0.6, random(0.14, 0.6))},
		{"brisk rough raster", raster(30, 20, 1, 0.22, random(0.1, 3))},
		{"hours next to a tenth of a second", raster(30, 6, 1, 0.22, either(0.11, 7200))},
		{"steps of 0.05 mm", raster(200, 4, 0.05, 0.08, random(0.05, 2))},
		{"tracks 0.05 mm apart", squeeze(raster(50, 8, 0.2, 0.12, random(0.08, 0.5)), 0.25)},
		{"maze", maze(d, 400, 1, random(0.22, 2))},
		{"brisk maze", maze(d, 400, 1, even(0.22))},
		{"fine maze", maze(d, 400, 0.05, random(0.08, 1))},
		{"back and forth", squeeze(raster(9, 9, 1, 0.15, even(0.1)), 0)},
		{"ramp over many cells", timed(1, 2.6, swell(2.6))},
		{"ramp over many fine cells", timed(0.05, 2.6, swell(2.6))},
		{"slow ramp over fine cells", timed(0.05, 20, swell(20))},
		{"circle", circle(20, 0.5, 30)},
		{"fine circle", circle(20, 0.1, 25)},
		{"finer circle", circle(20, 0.05, 25)},
		{"tight circle", circle(5, 0.2, 20)},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRoute(t, stage, dwell.Part{}, c.prog)
			out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, nil)
			if total, worst := out.errorPct(c.prog); worst > worstPct {
				t.Errorf("the worst cell is off by %.3g %%, and all by %.3g %%", worst, total)
			}
		})
	}
}

func squeeze(prog dwell.Program, yScale float64) dwell.Program {
	for i := range prog {
		prog[i].YMM *= yScale
	}
	return prog
}

func TestSpiralAtRealSpeed(t *testing.T) {
	for _, c := range []struct {
		name                  string
		degS, roundS, mostPct float64
	}{
		{"19 rpm", 114, 1e-12, 1e-6},
		{"19 rpm, times to the microsecond", 114, 1e-6, 0.005},
		{"19 rpm, times to four decimals", 114, 1e-4, 0.1},
		{"at the limit of C", 360, 1e-9, 0.11},
	} {
		t.Run(c.name, func(t *testing.T) {
			prog := spiral(10, 117.5, c.degS)
			for i := range prog {
				prog[i].DwellS = c.roundS * math.Round(prog[i].DwellS/c.roundS)
			}
			r := newRoute(t, table, lens, prog)
			out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, nil)
			// No machine can start and stop in no time. The ramps cost 0.23 s at 19 rpm, and 0.57 s at 360°/s.
			lostS, rampsS := -prog.TotalS(), c.degS/720+720.0/10000
			for _, s := range out.givenS {
				lostS += s
			}
			if lostS > rampsS+0.16 {
				t.Errorf("the spiral is %.3g s late, and its ramps need %.3g s", lostS, rampsS)
			}
			first, last := 30, len(prog)-300
			out.givenS = out.givenS[first:last]
			if total, _ := out.errorPct(prog[first:last]); total > c.mostPct {
				t.Errorf("between the ramps, the dwell error is %.3g %%", total)
			}
		})
	}
}

func TestTimeThatCannotBeMet(t *testing.T) {
	line := func(stepMM, dwellS float64) dwell.Program {
		return raster(int(100/stepMM)+1, 1, stepMM, 1, func(int) float64 { return dwellS })
	}
	t.Run("dwell 0 is as quick as travel", func(t *testing.T) {
		for _, stepMM := range []float64{10, 1, 0.05} {
			prog := line(stepMM, 0)
			prog[0].DwellS, prog[len(prog)-1].DwellS = 0, 0
			r, at := newRoute(t, stage, dwell.Part{}, prog), Vector{X: -50}
			out := mustFollow(t, r, r.Plan(Place{}, at), at, nil)
			if bestS := durationS(Travel(stage, at, Vector{X: 50})); out.durationS > 1.002*bestS {
				t.Errorf("steps of %g mm take %g s, and travel %g s", stepMM, out.durationS, bestS)
			}
			if got := out.binds[len(prog)/2].String(); got != "axes.x.speed_mm_s" {
				t.Errorf("in the middle %q binds", got)
			}
		}
	})
	t.Run("the error stays in its cell", func(t *testing.T) {
		prog := line(1, 0.2)
		prog[50].DwellS = 0.001
		r := newRoute(t, stage, dwell.Part{}, prog)
		for i, s := range mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, nil).givenS {
			if i == 50 && s > 0.07 || i != 50 && math.Abs(s/prog[i].DwellS-1) > 1e-7 {
				t.Errorf("cell %d asks %g s and gets %g s", i, prog[i].DwellS, s)
			}
		}
	})
	t.Run("a long dwell among fine, fast cells", func(t *testing.T) {
		prog := line(0.05, 0.002)
		prog[1000].DwellS = 3600
		r := newRoute(t, stage, dwell.Part{}, prog)
		out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, nil)
		// A ramp to 25 mm/s covers 2.1 mm, or 42 cells.
		for i := 500; i < 1500; i++ {
			inRamp := i != 1000 && i > 950 && i < 1060
			if s := out.givenS[i]; !inRamp && math.Abs(s/prog[i].DwellS-1) > 1e-3 {
				t.Errorf("cell %d asks %g s and gets %g s", i, prog[i].DwellS, s)
			}
		}
	})
}

func TestRepeatedPointsAndLoneRowsStand(t *testing.T) {
	prog := dwell.Program{{XMM: 1, DwellS: 2}, {XMM: 2, DwellS: 1}, {XMM: 2, DwellS: 3}, {XMM: 2, DwellS: 1},
		{XMM: 3, DwellS: 1}, {XMM: 9, DwellS: 4, Stroke: 1}, {XMM: 7, Stroke: 2}}
	r := newRoute(t, stage, dwell.Part{}, prog)
	out := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
		if cell := p.From.Cell; p.Cutting && (cell == 2 || cell == 5) {
			if s := p.At(p.DurationS / 2); s.Pos[X] != prog[cell].XMM || s.Vel[X] != 0 {
				t.Errorf("cell %d is cut in %+v", cell, s)
			}
		}
	})
	for i, s := range out.givenS {
		if math.Abs(s-prog[i].DwellS) > 1e-8 {
			t.Errorf("cell %d gets %g s", i, s)
		}
	}
}

// A run that is stopped at any moment and planned anew gives each cell its time in all.
func TestResumeGivesTheRest(t *testing.T) {
	for _, setup := range []Setup{stage, table} {
		prog := raster(6, 3, 1, 3, func(i int) float64 { return 2 + float64(i%3) })
		for i := range prog {
			prog[i].XMM += 10
		}
		r := newRoute(t, setup, lens, prog)
		n := 0
		mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
			place, at := p.PlaceAt(p.DurationS/3), p.At(p.DurationS/3).Pos
			if n++; n%3 != 0 || !p.Cutting {
				return
			}
			if got, want := r.ToolPoint(r.Joints(place, at)), r.ToolPoint(at); math.Hypot(got.XMM-want.XMM, got.YMM-want.YMM) > 0.02 {
				t.Fatalf("%+v is at %v, and the tool at %v", place, got, want)
			}
			out := mustFollow(t, r, r.Plan(place, at), at, nil)
			out.givenS[place.Cell] += place.SpentS
			for i := place.Cell; i < len(prog); i++ {
				// The rest of the first cell must be crossed from rest.
				if missS := math.Abs(out.givenS[i] - prog[i].DwellS); missS > 0.05 || i > place.Cell && missS > 1e-6 {
					t.Errorf("from %+v, cell %d is off by %g s", place, i, missS)
				}
			}
		})
	}
}

func TestHeadroomLeavesRoomToSpeedUp(t *testing.T) {
	setup := stage
	setup.Headroom = 1.25
	r := newRoute(t, setup, dwell.Part{}, raster(40, 3, 1, 0, func(int) float64 { return 0 }))
	checker := safety.NewChecker(stage, r, safety.Rules{}, Vector{})
	mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
		quick, k := *p, setup.Headroom
		quick.DurationS /= k
		quick.Feed = [4]float64{0, p.Feed[1] * k, p.Feed[2] * k * k, p.Feed[3] * k * k * k}
		if err := checker.Check(&quick); err != nil {
			t.Fatal(err)
		}
	})
}

// A solver counts on a cell's dose lying about its point, whatever its neighbours ask.
func TestALongDwellStaysCentred(t *testing.T) {
	dwellS := []float64{1, 0.14, 0.14, 6, 1.1, 7, 0.14, 0.14, 5, 8, 0.14, 1}
	prog := raster(len(dwellS), 1, 1, 1, func(i int) float64 { return dwellS[i] })
	r, momentMMS := newRoute(t, stage, dwell.Part{}, prog), make([]float64, len(prog))
	mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, func(p *Piece) {
		if p.Cutting {
			momentMMS[p.From.Cell] += (p.At(p.DurationS / 2).Pos[X] - prog[p.From.Cell].XMM) * p.DurationS
		}
	})
	for i, c := range prog {
		if offMM := momentMMS[i] / c.DwellS; c.DwellS > 2 && math.Abs(offMM) > 0.02 {
			t.Errorf("the dose of cell %d lies %.3f mm from its point", i, offMM)
		}
	}
}

func TestACornerAfterATightOneIsNotRushed(t *testing.T) {
	prog := dwell.Program{{XMM: -4.4, YMM: 6.4, DwellS: 0.3}, {XMM: -4.8, YMM: 6.4, DwellS: 0.123}, {XMM: -5.2, YMM: 6.4, DwellS: 0.113},
		{XMM: -5.6, YMM: 6.4, DwellS: 0.165}, {XMM: -5.2, YMM: 6.8, DwellS: 0.17}, {XMM: -4.8, YMM: 6.8, DwellS: 0.144}, {XMM: -4.4, YMM: 6.8, DwellS: 0.3}}
	setup := stage
	setup.Headroom = 1.1
	r := newRoute(t, setup, dwell.Part{}, prog)
	if s := mustFollow(t, r, r.Plan(Place{}, Vector{}), Vector{}, nil).givenS[4]; math.Abs(s-0.17) > 1e-7 {
		t.Errorf("it gets %g s", s)
	}
}

func TestResumeAtTheEdgesOfACell(t *testing.T) {
	prog := dwell.Program{{XMM: -2, DwellS: 2}, {XMM: -1, DwellS: 2}, {DwellS: 2}, {XMM: 1, DwellS: 2}}
	for _, setup := range []Setup{stage, table} {
		r := newRoute(t, setup, lens, prog)
		for i := range len(prog) * 9 {
			from := Place{Cell: i / 9, Along: float64(i%3) / 2, SpentS: [...]float64{1, 2 - 1e-6, 3}[i/3%3]}
			at := r.Joints(from, Vector{C: 200})
			out := mustFollow(t, r, r.Plan(from, at), at, nil)
			for cell, gotS := range out.givenS {
				wantS, slackS := 2.0, 1e-6
				switch {
				case cell < from.Cell:
					wantS = 0
				case cell == from.Cell && from.SpentS == 1:
					wantS = 1
				case cell == from.Cell:
					wantS, slackS = 0, 0.2 // what is left is crossed as quickly as may be
				}
				if math.Abs(gotS-wantS) > slackS {
					t.Errorf("from %+v, cell %d gets %g s", from, cell, gotS)
				}
			}
		}
		if out := mustFollow(t, r, r.Plan(r.End(), Vector{}), Vector{}, nil); slices.Max(out.givenS) > 0 {
			t.Error("a finished job is cut again")
		}
	}
}
