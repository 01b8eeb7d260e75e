package grbl

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/sim/grblsim"
	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/trajectory"
)

const patience = 60 * time.Second

// The tests mostly wait for their simulators, so many more can run at once than there are cores.
func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", "32"); err != nil {
		panic(err)
	}
	m.Run()
}

func testSetup() trajectory.Setup {
	l := trajectory.Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}
	return trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{l, l}, PathToleranceMM: 0.02}
}

func testSettings(port string) Settings {
	s := Settings{Port: input.Path(port)}
	s.SetDefaults()
	return s
}

// raster is a serpentine with a 1 mm pitch and random dwell, slow at the ends of its lines.
func raster(seed uint64, columns, lines int, leastS, mostS float64) dwell.Program {
	random := rand.New(rand.NewPCG(seed, 1))
	var p dwell.Program
	for i := range columns * lines {
		x, y := i%columns, i/columns
		if y%2 == 1 {
			x = columns - 1 - x
		}
		dwellS := leastS + (mostS-leastS)*random.Float64()
		if x == 0 || x == columns-1 {
			dwellS = 0.6
		}
		p = append(p, dwell.Cell{XMM: float64(x + 1), YMM: float64(y + 1), DwellS: dwellS, Pass: 1, Stroke: 1})
	}
	return p
}

func passes(p dwell.Program, n int) (all dwell.Program) {
	for pass := range n {
		for _, c := range p {
			c.Pass = int32(pass + 1)
			all = append(all, c)
		}
	}
	return all
}

// spots is a program of one-row strokes.
func spots(dwellsS ...float64) (p dwell.Program) {
	for i, dwellS := range dwellsS {
		p = append(p, dwell.Cell{XMM: float64(i + 1), YMM: 1, DwellS: dwellS, Pass: 1, Stroke: int32(i + 1)})
	}
	return p
}

// rig is a driver on a simulator, with a job and the account of it.
type rig struct {
	testing.TB
	settings Settings
	setup    trajectory.Setup
	options  grblsim.Options
	sim      *grblsim.Sim
	stage    *Stage
	route    *trajectory.Route
	permit   func(trajectory.Place) bool
	gaveS    []float64

	mu   sync.Mutex
	rows []trace.Row
}

// build starts the simulator, and leaves the driver unconnected.
func build(t testing.TB, program dwell.Program, changes ...func(*rig)) *rig {
	r := &rig{TB: t, settings: testSettings(filepath.Join(t.TempDir(), "tty")), setup: testSetup()}
	r.options = grblsim.Options{Link: string(r.settings.Port), Speed: 20, StepsPerMM: 800, JunctionDeviationMM: 0.01, ObserveEdges: true}
	for _, change := range changes {
		change(r)
	}
	r.options.Limits, r.options.Shutterless, r.options.Homing = r.setup.Limits, !r.settings.Shuttered(), r.settings.Homes()
	r.options.Observe = func(row trace.Row) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.rows = append(r.rows, row)
	}
	var err error
	r.sim, err = grblsim.Start(r.options)
	r.must(err)
	t.Cleanup(func() { r.sim.Close() })
	r.load(program)
	r.newHost()
	return r
}

func start(t testing.TB, program dwell.Program, changes ...func(*rig)) *rig {
	r := build(t, program, changes...)
	r.must(r.stage.Connect(t.Context()))
	r.must(r.stage.Clear(t.Context()))
	return r
}

func speed(n float64) func(*rig) { return func(r *rig) { r.options.Speed = n } }

func (r *rig) load(program dwell.Program) {
	var err error
	r.route, err = trajectory.NewRoute(r.setup, &dwell.Job{Program: program})
	r.must(err)
	r.gaveS = make([]float64, len(program))
}

// newHost replaces the driver with one that knows nothing, as a restart does.
func (r *rig) newHost() {
	if r.stage != nil {
		r.stage.Close()
	}
	stage := New(r.settings, r.setup, slog.New(slog.DiscardHandler))
	r.Cleanup(func() { stage.Close() })
	r.stage = stage
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) mustFail(err error, want string) {
	r.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		r.Fatalf("got error %v, want one with %q", err, want)
	}
}

func (r *rig) follow(ctx context.Context, motion trajectory.Motion) error {
	return r.stage.Follow(ctx, drivers.Run{
		Motion: motion, Route: r.route, Permit: r.permit,
		Gave: func(cell int, exposureS float64) { r.gaveS[cell] += exposureS },
	})
}

func (r *rig) cut(ctx context.Context, from trajectory.Place) error {
	return r.follow(ctx, r.route.Plan(from, r.stage.Status().Pos))
}

// cutUntil cuts, and does something once the work has reached a place. It returns what Follow does.
func (r *rig) cutUntil(from, at trajectory.Place, then func(cancel func())) error {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	motion := r.route.Plan(from, r.stage.Status().Pos)
	spentS, fired := map[int]float64{from.Cell: from.SpentS}, false
	return r.stage.Follow(ctx, drivers.Run{Motion: motion, Route: r.route, Permit: r.permit, Gave: func(cell int, exposureS float64) {
		r.gaveS[cell] += exposureS
		if spentS[cell] += exposureS; !fired && (cell > at.Cell || cell == at.Cell && spentS[cell] >= at.SpentS) {
			fired = true
			then(cancel)
		}
	}})
}

// holdAt cuts up to about a place, holds, and returns the work done.
func (r *rig) holdAt(from, at trajectory.Place) trajectory.Place {
	r.Helper()
	if err := r.cutUntil(from, at, func(cancel func()) { cancel() }); !errors.Is(err, context.Canceled) {
		r.Fatalf("a hold returned %v", err)
	}
	return r.stage.Status().Done
}

func (r *rig) await(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain for %s", what)
		}
	}
}

// awaitDark waits until the stage has stood for half a second of its own time with the beam off.
func (r *rig) awaitDark() {
	r.Helper()
	sinceS := r.sim.State().TimeS
	r.await("the stage to rest in the dark", func() bool {
		s := r.sim.State()
		if s.Moving || s.Beam {
			sinceS = s.TimeS
		}
		return s.TimeS > sinceS+0.5
	})
}

// exposureS is the beam's time nearest to each point of the program. Cells at one point share the first's entry.
func (r *rig) exposureS() []float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return exposureOf(r.rows, r.route.Job().Program)
}

func exposureOf(rows []trace.Row, program dwell.Program) []float64 {
	const parts = 20
	nearest := func(x, y float64) (best int) {
		least := math.Inf(1)
		for i := range program {
			dx, dy := program[i].XMM-x, program[i].YMM-y
			if d := dx*dx + dy*dy; d < least {
				best, least = i, d
			}
		}
		return best
	}
	gotS := make([]float64, len(program))
	cell := 0
	for i := 1; i < len(rows); i++ {
		a, b := rows[i-1].Joints, rows[i].Joints
		seconds, before := (rows[i-1].Rate+rows[i].Rate)/2*(rows[i].TimeS-rows[i-1].TimeS), cell
		if a != b {
			cell = nearest(b[0], b[1])
		}
		if cell == before {
			gotS[cell] += seconds
			continue
		}
		for k := range parts {
			u := (float64(k) + 0.5) / parts
			gotS[nearest(a[0]+u*(b[0]-a[0]), a[1]+u*(b[1]-a[1]))] += seconds / parts
		}
	}
	return gotS
}

// folded sums per-cell values onto the first cell at each point.
func folded(program dwell.Program, value func(cell int) float64) []float64 {
	sums, first := make([]float64, len(program)), map[[2]float64]int{}
	for i, c := range program {
		if _, seen := first[[2]float64{c.XMM, c.YMM}]; !seen {
			first[[2]float64{c.XMM, c.YMM}] = i
		}
		sums[first[[2]float64{c.XMM, c.YMM}]] += value(i)
	}
	return sums
}

// checkPart compares the beam's time in each cell with the dwell asked.
func (r *rig) checkPart(withinS float64) {
	r.Helper()
	program := r.route.Job().Program
	r.compare("asked", folded(program, func(i int) float64 { return program[i].DwellS }), withinS)
}

// checkAccount compares the beam's time in each cell with what the driver said that it gave.
func (r *rig) checkAccount(withinS float64) {
	r.Helper()
	r.compare("reported", folded(r.route.Job().Program, func(i int) float64 { return r.gaveS[i] }), withinS)
}

func (r *rig) compare(what string, wantS []float64, withinS float64) {
	r.Helper()
	worstS := 0.0
	for i, gotS := range r.exposureS() {
		worstS = max(worstS, math.Abs(gotS-wantS[i]))
		if math.Abs(gotS-wantS[i]) > withinS {
			r.Errorf("cell %d had %.4f s, and %.4f s were %s", i, gotS, wantS[i], what)
		}
	}
	if r.sim == nil {
		r.Logf("the worst cell is %.1f ms from what was %s", 1000*worstS, what)
		return
	}
	if s := r.sim.State(); s.Overruns > 0 || s.Moving || s.Beam && r.settings.Shuttered() {
		r.Errorf("the stage ended as %+v", s)
	}
}

// errorPct is the RMS and the worst error of all cells but the two at the ends, where the beam switches between samples.
func errorPct(gotS []float64, program dwell.Program) (rms, worst float64) {
	for i := 1; i < len(program)-1; i++ {
		e := 100 * math.Abs(gotS[i]/program[i].DwellS-1)
		rms, worst = rms+e*e, max(worst, e)
	}
	return math.Sqrt(rms / float64(len(program)-2)), worst
}
