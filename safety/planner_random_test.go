package safety_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"polishd/dwell"
	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
	"polishd/trajectory/kinematics"
)

var (
	cases     = flag.Int("cases", 3000, "how many random programs TestRandom plans")
	firstSeed = flag.Int("seed", 0, "the seed of TestRandom's first program")
)

// TestRandom plans random programs on random machines, from random places. Every
// plan must pass the checker, never reverse, end at rest, and name a limit for each
// cell that misses its time. A cell must also get its time wherever that is ample,
// whatever its neighbours ask. The run goes on after a failure, and counts each kind.
func TestRandom(t *testing.T) {
	const mostShown = 50
	var late, broken atomic.Int64
	var workers sync.WaitGroup
	for worker, n := 0, runtime.GOMAXPROCS(0); worker < n; worker++ {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for seed := *firstSeed + worker; seed < *firstSeed+*cases; seed += n {
				err, count := randomCase(seed), &broken
				if errors.Is(err, errAmple) {
					count = &late
				}
				if err != nil && count.Add(1) <= mostShown {
					t.Errorf("-seed %d: %v", seed, err)
				}
			}
		}()
	}
	workers.Wait()
	t.Logf("%d programs: %d broke a limit or another rule, %d had an ample cell miss its time", *cases, broken.Load(), late.Load())
}

// These programs once broke a plan.
func TestPastFailures(t *testing.T) {
	for _, seed := range []int{10578, 27932, 41909, 182737, 192219, 372509, 387074, 2369456, 3540244} {
		if err := randomCase(seed); err != nil {
			t.Errorf("-seed %d: %v", seed, err)
		}
	}
}

var errAmple = errors.New("an ample cell missed its time")

type dice struct{ *rand.Rand }

func (d dice) between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }
func (d dice) scale(lo, hi float64) float64   { return lo * math.Pow(hi/lo, d.Float64()) }
func (d dice) oneIn(n int) bool               { return d.IntN(n) == 0 }

func randomCase(seed int) error {
	d := dice{rand.New(rand.NewPCG(uint64(seed), 1))}
	setup, part := d.machine()
	prog := d.program()
	r, err := NewRoute(setup, &dwell.Job{Program: prog, Part: part})
	if err != nil {
		return err
	}
	var from Place
	if d.oneIn(4) {
		from.Cell = d.IntN(len(prog))
		from.Along = [...]float64{0, 0.5, 1, 1 - 1e-12, d.Float64(), d.Float64()}[d.IntN(6)]
		from.SpentS = prog[from.Cell].DwellS * d.Float64()
	}
	at := Vector{X: d.between(-5, 5)}
	if setup.Rotary() && d.oneIn(4) {
		at[C] = d.between(-1e7, 1e7)
	}
	out, err := follow(r, r.Plan(from, at), at, nil)
	if err != nil {
		return err
	}
	for i := from.Cell; i < len(prog); i++ {
		askedS := prog[i].DwellS
		if i == from.Cell {
			askedS -= from.SpentS
		}
		missS := math.Abs(out.givenS[i] - askedS)
		if missS > 1e-6*askedS+1e-9 && askedS > ampleS(r, i) {
			return fmt.Errorf("%w: cell %d asks %g s and gets %g s", errAmple, i, askedS, out.givenS[i])
		}
		if missS > 1e-5*askedS+1e-9 && out.binds[i].Order == 0 {
			return fmt.Errorf("cell %d asks %g s and gets %g s, and no limit is named", i, askedS, out.givenS[i])
		}
	}
	return nil
}

// ampleS is three times as long as it takes to stop at a cell's start, its point and
// its end. A rotary table may also have to make half a turn near its centre.
func ampleS(r *Route, cell int) (s float64) {
	at := r.Joints(Place{Cell: cell}, Vector{})
	for _, along := range [...]float64{0.5, 1} {
		to := r.Joints(Place{Cell: cell, Along: along}, at)
		s += durationS(Travel(r.Setup(), at, to))
		at = to
	}
	if r.Setup().Rotary() {
		s += 2 * durationS(Travel(r.Setup(), Vector{}, Vector{C: 180}))
	}
	return 3 * s
}

func durationS(m Motion) (s float64) {
	for p := new(Piece); m.Next(p) == nil; {
		s += p.DurationS
	}
	return s
}

func (d dice) machine() (s Setup, part dwell.Part) {
	s = stage
	if d.oneIn(4) {
		s = table
		s.Table = kinematics.Table{PivotYMM: d.between(-9, 9), COffsetMM: d.between(-2, 2), VertexHeightMM: d.between(0, 50)}
	} else if d.oneIn(8) {
		s.Limits[Z] = linear
	}
	if s.Limits[Z].Present() && !d.oneIn(4) {
		part = dwell.Part{RadiusMM: d.scale(150, 2000) * float64(1-2*d.IntN(2)), Conic: d.between(-2, 0.2)}
	}
	if d.oneIn(2) {
		for a := range s.Limits {
			l := &s.Limits[a]
			l.Speed, l.Accel, l.Jerk = l.Speed*d.scale(0.3, 3), l.Accel*d.scale(0.2, 5), l.Jerk*d.scale(0.1, 10)
		}
		s.PathToleranceMM, s.Headroom = d.scale(0.002, 0.2), d.between(1, 1.2)
		s.Placement = kinematics.Placement{XMM: d.between(-3, 3), RotationDeg: d.between(-180, 180)}
	}
	return s, part
}

// program is a random walk: straight, gently curved, on a grid, or erratic.
func (d dice) program() dwell.Program {
	cells, stepMM, speedMMS, rough := 1+d.IntN(14), d.scale(0.02, 3), d.scale(0.1, 80), d.scale(1.0001, 30)
	odd := 12
	if d.oneIn(100) { // long enough for the window to move on, and for ramps over many cells
		cells, stepMM, speedMMS, odd = 300, d.scale(0.01, 0.15), d.scale(3, 80), 150
		rough = 1 + d.scale(1e-5, 3)
	}
	prog := make(dwell.Program, cells)
	shape, heading, bend := d.IntN(5), float64(d.IntN(4))*math.Pi/2, d.scale(0.001, 0.5)
	uneven, rounded := d.oneIn(3), d.oneIn(2)
	c := dwell.Cell{XMM: float64(d.IntN(3)) * d.between(-9, 9)}
	for i := range prog {
		c.DwellS = stepMM / speedMMS * d.scale(1/rough, rough)
		if d.oneIn(odd) {
			c.DwellS = [...]float64{0, 1e-3, 7200}[d.IntN(3)]
		}
		if d.oneIn(2 * odd) {
			c.Stroke++
		}
		if prog[i] = c; rounded {
			prog[i].XMM, prog[i].YMM = round6(c.XMM), round6(c.YMM)
		}
		heading += [...]float64{0, bend, d.between(-bend, bend), float64(d.IntN(4)) * math.Pi / 2, d.between(-math.Pi, math.Pi)}[shape]
		step := stepMM
		if uneven {
			step *= [...]float64{0, d.scale(1e-5, 1), d.scale(0.3, 1.5), 1}[min(d.IntN(6), 3)]
		}
		c.XMM, c.YMM = c.XMM+step*math.Cos(heading), c.YMM+step*math.Sin(heading)
	}
	return prog
}
