package pvt

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/plcsim"
	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
)

var cases = flag.Int("cases", 40, "how many random jobs to turn into records")

func TestEachCellGetsItsTime(t *testing.T) {
	t.Parallel()
	for _, order := range []modbus.Order{modbus.ABCD, modbus.DCBA} {
		r := newRig(t, 10, twoAxes(), plcsim.Options{}, func(s *Settings) { s.WordOrder, s.RegisterBase = order, 1 })
		job := raster(8, 3)
		route := r.route(job)
		must(t, r.Follow(t.Context(), r.plan(route, trajectory.Place{})))
		r.checkExposure(job.Program, 0.003)
		r.checkLimits()
		for i, c := range job.Program {
			if math.Abs(r.gave[i]-c.DwellS) > 1e-3 {
				t.Errorf("cell %d was said to have had %.4f s, not %.4f", i, r.gave[i], c.DwellS)
			}
		}
		s := r.Status()
		if s.Moving || s.Cutting || !s.Worked || !s.Simulated || s.Done.Cell < len(job.Program)-1 || s.Pos != r.plc.State().Pos {
			t.Errorf("the run ended as %+v", s)
		}
	}
}

func TestSlowPLCWithTwoWindows(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, twoAxes(), plcsim.Options{Windows: 2, Capacity: 256, Scan: 8 * time.Millisecond}, func(s *Settings) { s.RecordS = 0.009 })
	job := raster(6, 1)
	must(t, r.Follow(t.Context(), r.plan(r.route(job), trajectory.Place{})))
	r.checkExposure(job.Program, 0.003)
}

func TestFiveAxesStayOnTheSphereAfterDaysOfTurning(t *testing.T) {
	t.Parallel()
	// 19 rpm for five days.
	r := newRig(t, 10, fiveAxes(), plcsim.Options{Start: trajectory.Vector{trajectory.C: 5e7}})
	job := spiral(1.5)
	must(t, r.Follow(t.Context(), r.plan(r.route(job), trajectory.Place{})))
	rows := r.trace()
	for _, row := range rows {
		want := r.setup.ToolPoint(row.Joints)
		if off := math.Abs(row.XMM-want.XMM) + math.Abs(row.YMM-want.YMM) + math.Abs(row.ZMM-want.ZMM); off > 1e-6 {
			t.Fatalf("the simulator's kinematics are %g mm from the planner's", off)
		}
		if off := row.ZMM - job.Part.SagMM(math.Hypot(row.XMM, row.YMM)); row.Rate > 0 && math.Abs(off) > 0.02 {
			t.Fatalf("the pad works %g mm from the sphere", off)
		}
	}
	if turned := math.Abs(rows[len(rows)-1].Joints[trajectory.C] - 5e7); turned < 400 {
		t.Errorf("C turned only %g degrees", turned)
	}
}

func TestStopsLeaveNoMark(t *testing.T) {
	t.Parallel()
	r := newRig(t, 4, twoAxes(), plcsim.Options{})
	job := raster(8, 2)
	route, done, stops := r.route(job), trajectory.Place{}, 0
	want := slices.Clone(job.Program)
	for ; ; stops++ {
		// The last few µm of a cell take longer from rest than the time that was left for them.
		if done.Cell < len(want) {
			want[done.Cell].DwellS = done.SpentS + firstCellS(route.Plan(done, r.Status().Pos), done.Cell)
		}
		ctx, cancel := context.WithCancel(t.Context())
		result := r.begin(ctx, r.plan(route, done))
		timer := time.AfterFunc(230*time.Millisecond, cancel)
		err := <-result
		timer.Stop()
		cancel()
		if err == nil {
			break
		}
		if s := r.plc.State(); !errors.Is(err, context.Canceled) || s.Moving || s.ProcessOn || s.Pos != r.Status().Pos {
			t.Fatalf("Follow gave %v, and left the machine as %+v", err, s)
		}
		done = r.Status().Done
	}
	if stops == 0 {
		t.Error("the run was never stopped")
	}
	r.checkExposure(want, 0.01)
	r.checkLimits()
	for i, c := range want {
		if math.Abs(r.gave[i]-c.DwellS) > 0.01 || math.Abs(c.DwellS-job.Program[i].DwellS) > 0.05 {
			t.Errorf("cell %d asks %.4f s, was planned %.4f s, and was said to have had %.4f s", i, job.Program[i].DwellS, c.DwellS, r.gave[i])
		}
	}
}

func firstCellS(motion trajectory.Motion, cell int) (cutS float64) {
	for p := new(trajectory.Piece); motion.Next(p) == nil && p.From.Cell == cell; {
		if p.Cutting {
			cutS += p.DurationS
		}
	}
	return cutS
}

// brakePad stops a pad in mid-spiral. It returns how long it rubbed, and how far the work done lies ahead of it.
func brakePad(t *testing.T, job *dwell.Job, afterCell int) (r *rig, rubbedS, aheadMM float64) {
	r = newRig(t, 4, fiveAxes(), plcsim.Options{Spindle: true})
	must(t, r.spindle.Start(t.Context(), drivers.Demand{}))
	route := r.route(job)
	ctx, cancel := context.WithCancel(t.Context())
	result := r.begin(ctx, r.plan(route, trajectory.Place{}))
	r.waitFor("full speed", func() bool { return r.Status().Done.Cell > afterCell || len(result) > 0 })
	cancel()
	wantError(t, <-result, "canceled")

	for _, row := range r.trace() {
		rubbedS += row.Rate * modbussim.TickS
	}
	s := r.Status()
	at, done := route.ToolPoint(s.Pos), route.ToolPoint(route.Joints(s.Done, s.Pos))
	return r, rubbedS, math.Copysign(math.Hypot(at.XMM-done.XMM, at.YMM-done.YMM), at.XMM*done.YMM-at.YMM*done.XMM)
}

func TestAPadWorksWhileItBrakes(t *testing.T) {
	t.Parallel()
	r, rubbedS, aheadMM := brakePad(t, spiral(6), 20)
	if aheadMM < -0.05 || aheadMM > mostSkipMM {
		t.Errorf("the work done ends %.3f mm ahead of the pad: a stretch would be rubbed again, or left out", aheadMM)
	}
	toldS := 0.0
	for _, exposureS := range r.gave {
		toldS += exposureS
	}
	if math.Abs(toldS-rubbedS) > 0.005 {
		t.Errorf("the pad rubbed for %.3f s, and %.3f s were reported", rubbedS, toldS)
	}
}

func TestAResumeMakesUpForABrakingPad(t *testing.T) {
	t.Parallel()
	const dwellS = 0.25
	job := spiral(2)
	for i := range job.Program {
		job.Program[i].DwellS = dwellS
	}
	r, rubbedS, aheadMM := brakePad(t, job, 3)
	done := r.Status().Done
	if doneS := float64(done.Cell)*dwellS + done.SpentS; math.Abs(doneS-rubbedS) > 0.005 || aheadMM < 0.05 {
		t.Errorf("the pad rubbed for %.3f s, and %.3f s count as done, up to %.3f mm ahead of it", rubbedS, doneS, aheadMM)
	}
}

func TestBrakingKeepsTheLimitsAndTheLine(t *testing.T) {
	t.Parallel()
	r, random := newRig(t, 5, fiveAxes(), plcsim.Options{}), rand.New(rand.NewPCG(2, 2))
	for range 12 {
		from, first := r.Status().Pos, len(r.trace())
		to := trajectory.Vector{80 * random.Float64(), 80 * random.Float64(), 0, 10, 720 * random.Float64()}
		ctx, cancel := context.WithTimeout(t.Context(), time.Duration(20+random.IntN(200))*time.Millisecond)
		err := r.Follow(ctx, drivers.Run{Motion: trajectory.Travel(r.setup, from, to)})
		cancel()
		if err != nil && !errors.Is(err, context.DeadlineExceeded) {
			t.Fatal(err)
		}
		for _, row := range r.trace()[first:] {
			x, y, dx, dy := row.Joints[0]-from[0], row.Joints[1]-from[1], to[0]-from[0], to[1]-from[1]
			if off := (x*dy - y*dx) / math.Hypot(dx, dy); math.Abs(off) > 1e-6 {
				t.Fatalf("it braked %g mm off the line", off)
			}
		}
	}
	r.checkLimits()
}

func TestFeedMakesUpForTheRate(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ rate, want float64 }{{1.03, 1}, {0.97, 1}, {1.3, 1.3 / 1.04}} {
		setup := twoAxes()
		setup.Headroom = 1.05
		r := newRig(t, 10, setup, plcsim.Options{Rate: func() float64 { return c.rate }})
		job := raster(10, 6)
		run := r.plan(r.route(job), trajectory.Place{})
		run.Rate = func() float64 { return c.rate }
		must(t, r.Follow(t.Context(), run))
		r.checkLimits()
		var asked, got, told float64
		for i, exposureS := range r.exposure(job.Program)[40:] {
			asked, got, told = asked+job.Program[40+i].DwellS, got+exposureS, told+r.gave[40+i]
		}
		if math.Abs(got/asked-c.want) > 0.002 || math.Abs(told/got-1) > 0.002 {
			t.Errorf("at rate %g, %.3f s were asked, %.3f given and %.3f reported", c.rate, asked, got, told)
		}
	}
}

func TestNothingPassesThePermit(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, twoAxes(), plcsim.Options{})
	job := raster(10, 2)
	run := r.plan(r.route(job), trajectory.Place{})
	run.Permit = func(p trajectory.Place) bool { return p.Cell < 9 }
	if err := r.Follow(t.Context(), run); !errors.Is(err, drivers.ErrStarved) {
		t.Fatal("Follow gave", err)
	}
	if s := r.Status(); s.Fault != nil || s.Moving || s.Cutting || !s.Worked || slices.Max(r.exposure(job.Program)[9:]) > 0 {
		t.Errorf("it ended as %+v, with exposure %v", s, r.exposure(job.Program))
	}
	r.checkLimits()
}

func TestWhatVetRefusesIsNeverSent(t *testing.T) {
	t.Parallel()
	r, refusal := newRig(t, 2, twoAxes(), plcsim.Options{}), errors.New("no")
	job := raster(10, 2)
	run := r.plan(r.route(job), trajectory.Place{})
	run.Vet = func(p *trajectory.Piece) error {
		if p.From.Cell == 12 {
			return refusal
		}
		return nil
	}
	if err := r.Follow(t.Context(), run); !errors.Is(err, refusal) {
		t.Fatal("Follow gave", err)
	}
	if s := r.plc.State(); s.Moving || s.ProcessOn || slices.Max(r.exposure(job.Program)[12:]) > 0 {
		t.Errorf("the machine is left as %+v", s)
	}
}

func TestSpoiledRepliesDoNotDisturbARun(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, twoAxes(), plcsim.Options{})
	job := raster(10, 6)
	result, link := r.begin(t.Context(), r.plan(r.route(job), trajectory.Place{})), r.plc.Link
	spoils := []func(int){
		link.DropReplies, link.DropRequests, link.TruncateReplies, func(n int) { link.RepeatReplies(n, 0) },
		func(n int) { link.DelayReplies(n, 300*time.Millisecond) }, func(int) { link.Reset() },
	}
	// Each pair costs up to two timeouts of the queue. Pairs that follow with no refill between them rightly end in an underrun.
	for _, spoil := range spoils {
		spoil(2)
		for range 3 {
			seen := r.Status().At
			r.waitFor("a report", func() bool { return r.Status().At != seen || len(result) > 0 })
		}
		r.waitFor("a full queue", func() bool { return r.Status().QueuedS > 1.6 || len(result) > 0 })
	}
	if s := r.Status(); s.QueuedS == 0 {
		t.Errorf("the run ended before the last spoiled reply, as %+v", s)
	}
	must(t, <-result)
	r.checkExposure(job.Program, 0.003)
}

func TestShortStandingDwellsAreExact(t *testing.T) {
	t.Parallel()
	r, job := newRig(t, 10, twoAxes(), plcsim.Options{}), &dwell.Job{}
	for i, dwellS := range []float64{0.002, 0.5, 0.011} {
		job.Program = append(job.Program, dwell.Cell{XMM: float64(i), DwellS: dwellS, Pass: 1, Stroke: int32(i)})
	}
	must(t, r.Follow(t.Context(), r.plan(r.route(job), trajectory.Place{})))
	r.checkExposure(job.Program, 0.0011)
}

// Whatever the planner may ask for, and however the trim swings, the records pass the independent check.
func TestRecordsKeepLimitsAndTolerance(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*cases) {
		random, setup, job := rand.New(rand.NewPCG(seed, 3)), twoAxes(), &dwell.Job{}
		x, y := 0.0, 0.0
		if setup.Headroom = 1.05; seed%2 == 1 {
			setup, job.Part, x = fiveAxes(), dwell.Part{RadiusMM: 300}, 100*random.Float64()
		}
		longestS, stepMM := math.Pow(10, -2*random.Float64()), math.Pow(10, random.Float64()-0.5)
		for heading := 0.0; len(job.Program) < 30; heading += 6 * (random.Float64() - 0.5) * random.Float64() {
			x, y = x+stepMM*math.Cos(heading), y+stepMM*math.Sin(heading)
			job.Program = append(job.Program, dwell.Cell{XMM: x, YMM: y, DwellS: longestS * random.Float64(), Pass: 1, Stroke: 1})
		}
		route, err := trajectory.NewRoute(setup, job)
		must(t, err)
		f := offline(t, route)
		for i := 0; !f.made; i++ {
			if f.unsent, f.ledger.pending = f.unsent[:0], f.ledger.pending[:0]; i%100 == 0 {
				f.trim.aim(0.5+random.Float64(), 0, f.spline.recordS)
			}
			if err := f.make(); err != nil {
				t.Errorf("seed %d: %v", seed, err)
				break
			}
		}
	}
}

// offline is a follower with no device.
func offline(t testing.TB, route *trajectory.Route) *follower {
	setup := route.Setup()
	spline, err := newSpline(route.Plan(trajectory.Place{}, trajectory.Vector{}), recordLength(Settings{}, setup), counts{})
	must(t, err)
	vet := safety.NewRecordChecker(setup, route, safety.Rules{}, trajectory.Vector{})
	return &follower{spline: spline, trim: newTrim(setup), run: drivers.Run{Vet: vet.Check}}
}

func BenchmarkRecord(b *testing.B) {
	route, err := trajectory.NewRoute(twoAxes(), raster(100, 100))
	must(b, err)
	f := offline(b, route)
	b.ReportAllocs()
	for b.Loop() {
		if f.made {
			f = offline(b, route)
		}
		f.unsent, f.ledger.pending = f.unsent[:0], f.ledger.pending[:0]
		must(b, f.make())
	}
}

// BenchmarkStop reports the time from cancelling a run to the process going off.
func BenchmarkStop(b *testing.B) {
	r, job := newRig(b, 1, twoAxes(), plcsim.Options{}), &dwell.Job{Program: dwell.Program{{DwellS: 100}}}
	var took []time.Duration
	for b.Loop() {
		ctx, cancel := context.WithCancel(b.Context())
		result := r.begin(ctx, r.plan(r.route(job), trajectory.Place{}))
		time.Sleep(rand.N(pollPeriod))
		began := time.Now()
		for cancel(); r.plc.State().ProcessOn; {
			runtime.Gosched()
		}
		took = append(took, time.Since(began))
		wantError(b, <-result, "canceled")
	}
	slices.Sort(took)
	b.ReportMetric(took[len(took)/2].Seconds()*1e3, "median-ms")
	b.ReportMetric(took[len(took)*99/100].Seconds()*1e3, "p99-ms")
}
