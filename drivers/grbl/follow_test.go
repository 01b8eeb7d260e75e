package grbl

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"polishd/drivers"
	"polishd/dwell"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

func hal(r *rig) { r.options.HAL = true }

func shutterless(r *rig) {
	r.settings.Gate, r.setup.Park = GateNone, &kinematics.Point{XMM: -20}
}

func TestEachCellGetsItsTime(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(*rig){
		"grbl": func(*rig) {}, "grblHAL": hal,
		"work positions": func(r *rig) { r.options.Settings = map[int]float64{10: 2} },
		"homed":          func(r *rig) { r.settings.Homing = new(true) },
		"coarse steps":   func(r *rig) { r.settings.StepsPerMM, r.options.StepsPerMM = 250, 250 },
		"fine steps":     func(r *rig) { r.settings.StepsPerMM, r.options.StepsPerMM = 3200, 3200 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			program := raster(1, 16, 4, 0.14, 0.6)
			r := start(t, program, speed(100), change)
			r.must(r.cut(t.Context(), trajectory.Place{}))
			if rms, worst := errorPct(r.exposureS(), program); rms > 0.2 {
				t.Errorf("cell time is off by %.3f %% RMS, at worst %.2f %%", rms, worst)
			}
			r.checkAccount(0.002)
			s := r.stage.Status()
			if s.Done.Before(trajectory.Place{Cell: len(program) - 1, Along: 1}) || !s.Worked || !s.Modelled || !s.Simulated || s.Moving {
				t.Errorf("it ended as %+v", s)
			}
			if s.Pos != (trajectory.Vector{1, 4}) {
				t.Errorf("it ended at %v", s.Pos)
			}
		})
	}
}

func TestStandingDwellsAreNotRoundedToTicks(t *testing.T) {
	t.Parallel()
	for _, change := range []func(*rig){func(*rig) {}, hal} {
		r := start(t, spots(0.0335, 0.42, 0, 0.051, 0.056, 0.012, 7.777, 0.1), change)
		r.must(r.cut(t.Context(), trajectory.Place{}))
		r.checkPart(0.005)
		r.checkAccount(0.003)
	}
}

func TestCellsSlowerThanTheSlowestStepRate(t *testing.T) {
	t.Parallel()
	var program dwell.Program
	for i, dwellS := range []float64{0.3, 0.5, 1.26, 1.33, 4, 25, 0.3, 0.4} {
		program = append(program, dwell.Cell{XMM: 0.05 * float64(i), DwellS: dwellS})
	}
	r := start(t, program, speed(200))
	r.must(r.cut(t.Context(), trajectory.Place{}))
	// A step takes 0.6 s in the slowest cell, and the stage stands on a cell's edge for one.
	r.checkPart(0.65)
	totalS := 0.0
	for i, s := range r.exposureS() {
		if totalS += s; math.Abs(r.gaveS[i]-program[i].DwellS) > 0.005 {
			t.Errorf("cell %d was given %.4f s", i, r.gaveS[i])
		}
	}
	if math.Abs(totalS/program.TotalS()-1) > 0.002 {
		t.Errorf("it cut for %.3f s of %.3f s", totalS, program.TotalS())
	}
}

func TestDwellZeroIsAsBriefAsPlanned(t *testing.T) {
	t.Parallel()
	var program dwell.Program
	for i := range 600 {
		program = append(program, dwell.Cell{XMM: 0.05 * float64(i)})
	}
	r := start(t, program)
	r.must(r.cut(t.Context(), trajectory.Place{}))
	plannedS, gotS := 0.0, 0.0
	var p trajectory.Piece
	for motion := r.route.Plan(trajectory.Place{}, trajectory.Vector{}); motion.Next(&p) == nil; {
		plannedS += p.DurationS
	}
	for _, s := range r.exposureS() {
		gotS += s
	}
	// The plan is at the limit of acceleration, so what the junction rule costs cannot be made good.
	if math.Abs(gotS/plannedS-1) > 0.03 {
		t.Errorf("it took %.4f s, and %.4f s were planned", gotS, plannedS)
	}
}

func TestHoldsLeaveNoMark(t *testing.T) {
	t.Parallel()
	for name, program := range map[string]dwell.Program{
		"raster":   passes(raster(2, 8, 2, 0.3, 0.8), 2),
		"standing": spots(3.01, 2.5, 4.04),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, random := start(t, program, speed(4)), rand.New(rand.NewPCG(3, 4))
			var done trajectory.Place
			for _, share := range []float64{0.1, 0.4, 0.7} {
				cell := max(done.Cell, int(share*float64(len(program))))
				done = r.holdAt(done, trajectory.Place{Cell: cell, SpentS: program[cell].DwellS * random.Float64() / 2})
				r.checkAccount(0.004)
				if s, truth := r.stage.Status(), r.sim.State(); s.Fault != nil || pointOf(s.Pos).sub(pointOf(truth.Pos)).norm() > 0.001 {
					t.Fatalf("held as %+v, really %+v", s, truth)
				}
			}
			r.must(r.cut(t.Context(), done))
			r.checkPart(0.06)
			r.checkAccount(0.005)
		})
	}
}

func TestBrakingOverManyCellsIsCounted(t *testing.T) {
	t.Parallel()
	var program dwell.Program
	for i := range 150 {
		program = append(program, dwell.Cell{XMM: float64(i), DwellS: 0.025})
	}
	r := start(t, program, speed(1))
	r.holdAt(trajectory.Place{}, trajectory.Place{Cell: 30})
	r.checkAccount(0.003)
}

func TestNothingPassesThePermit(t *testing.T) {
	t.Parallel()
	r := start(t, raster(3, 10, 2, 0.2, 0.4))
	var limit atomic.Int64
	limit.Store(7)
	r.permit = func(p trajectory.Place) bool { return int64(p.Cell) < limit.Load() }
	if err := r.cut(t.Context(), trajectory.Place{}); !errors.Is(err, drivers.ErrStarved) {
		t.Fatalf("got %v", err)
	}
	s := r.stage.Status()
	if s.Fault != nil || s.Done.Cell != 6 || r.exposureS()[7] > 0.002 {
		t.Fatalf("it stopped as %+v, with %v", s, r.exposureS())
	}
	limit.Store(99)
	r.must(r.cut(t.Context(), s.Done))
	r.checkPart(0.05)
}

func TestTheQueueIsBoundedInSeconds(t *testing.T) {
	t.Parallel()
	r := start(t, raster(4, 4, 1, 15, 20), hal)
	mostS := 0.0
	r.permit = func(trajectory.Place) bool {
		mostS = max(mostS, r.stage.Status().QueuedS)
		return true
	}
	r.must(r.cut(t.Context(), trajectory.Place{}))
	if mostS < 1 || mostS > queueS+longestBlockS {
		t.Errorf("up to %.2f s were queued", mostS)
	}
	r.checkPart(0.01)
}

func TestADryRunKeepsTheBeamOff(t *testing.T) {
	t.Parallel()
	r := start(t, raster(5, 5, 2, 0.2, 0.4))
	r.must(r.follow(t.Context(), r.route.DryRun(trajectory.Place{}, trajectory.Vector{})))
	r.checkAccount(0)
	if s := r.stage.Status(); s.Worked || s.Done.Cell < 9 {
		t.Errorf("it ended as %+v", s)
	}
}

func TestAShutterlessMachineParks(t *testing.T) {
	t.Parallel()
	program := append(raster(6, 8, 1, 0.4, 0.8), dwell.Cell{XMM: 4, YMM: 5, DwellS: 1.23, Stroke: 2})
	r := start(t, program, shutterless, speed(5))
	done := r.holdAt(trajectory.Place{}, trajectory.Place{Cell: 2})
	r.must(r.follow(t.Context(), r.route.Withdraw(r.stage.Status().Pos)))
	if s := r.sim.State(); s.Pos != (trajectory.Vector{-20}) || !s.Beam {
		t.Fatalf("after the hold it is %+v", s)
	}
	r.must(r.cut(t.Context(), done))
	if s := r.sim.State(); s.Pos != (trajectory.Vector{-20}) || math.Abs(r.gaveS[8]-1.23) > 0.005 {
		t.Errorf("it ended as %+v, having given %v", s, r.gaveS)
	}
}

type brokenMotion struct {
	trajectory.Motion
	left int
}

var errBroken = errors.New("a piece failed its check")

func (m *brokenMotion) Next(p *trajectory.Piece) error {
	if m.left--; m.left < 0 {
		return errBroken
	}
	return m.Motion.Next(p)
}

func TestAMotionsErrorIsAFault(t *testing.T) {
	t.Parallel()
	r := start(t, raster(7, 40, 40, 0.2, 0.4), speed(200))
	err := r.follow(t.Context(), &brokenMotion{r.route.Plan(trajectory.Place{}, trajectory.Vector{}), 1500})
	if !errors.Is(err, errBroken) || !errors.Is(r.stage.Status().Fault, errBroken) {
		t.Fatalf("got %v", err)
	}
	r.checkAccount(0.004)
}

type stuckMotion struct {
	trajectory.Motion
	stuck func()
}

func (m stuckMotion) Next(p *trajectory.Piece) error {
	m.stuck()
	return m.Motion.Next(p)
}

func TestAHoldDoesNotWaitForThePlanner(t *testing.T) {
	t.Parallel()
	r := start(t, raster(8, 40, 40, 0.2, 0.4), speed(10))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := r.follow(ctx, stuckMotion{r.route.Plan(trajectory.Place{}, trajectory.Vector{}), func() {
		if s := r.stage.Status(); s.Worked && ctx.Err() == nil {
			cancel()
			r.await("the hold", r.stage.link.isHeld)
			r.awaitDark()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	r.checkAccount(0.004)
}
