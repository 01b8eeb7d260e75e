package pvt

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/plcsim"
	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

var linear = trajectory.Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}

func twoAxes() trajectory.Setup {
	return trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{linear, linear}, PathToleranceMM: 0.02}
}

func fiveAxes() trajectory.Setup {
	tilt := trajectory.Limits{Min: -60, Max: 60, Speed: 360, Accel: 720, Jerk: 10000}
	turn := tilt
	turn.Min, turn.Max = math.Inf(-1), math.Inf(1)
	return trajectory.Setup{
		Limits: [trajectory.Axes]trajectory.Limits{linear, linear, linear, tilt, turn}, PathToleranceMM: 0.02, ClearanceMM: 2,
		Table: kinematics.Table{PivotXMM: 1, PivotYMM: -2, PivotZMM: -40, COffsetMM: 0.5, VertexHeightMM: 20, ToolLengthMM: 7},
	}
}

// raster is a 1 mm serpentine with rough dwell.
func raster(columns, lines int) *dwell.Job {
	random, job := rand.New(rand.NewPCG(1, 1)), &dwell.Job{}
	for i := range columns * lines {
		x, y, dwellS := i%columns, i/columns, 0.2+0.4*random.Float64()
		if x == 0 || x == columns-1 {
			dwellS = 0.6
		}
		if y%2 == 1 {
			x = columns - 1 - x
		}
		job.Program = append(job.Program, dwell.Cell{XMM: float64(x) - 3, YMM: float64(y) + 1, DwellS: dwellS, Pass: 1, Stroke: 1})
	}
	return job
}

// spiral winds outward over a concave sphere.
func spiral(turns float64) *dwell.Job {
	job := &dwell.Job{Part: dwell.Part{DiameterMM: 245, RadiusMM: 214.148}}
	for angle := 0.0; angle < turns*2*math.Pi; angle += 0.05 {
		rho := 40 + 1.5*angle
		job.Program = append(job.Program, dwell.Cell{XMM: rho * math.Cos(angle), YMM: rho * math.Sin(angle), DwellS: 0.025, Pass: 1, Stroke: 1})
	}
	return job
}

// rig is a stage wired to a simulator.
type rig struct {
	testing.TB
	*Stage
	bench *modbussim.Bench
	plc   *plcsim.PLC
	// rows is what the machine did; the bench guards it.
	rows []trace.Row
	gave map[int]float64
}

func testSettings(t testing.TB) Settings {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer free.Close()
	var s Settings
	s.SetDefaults()
	s.URL = fmt.Sprint("tcp://", free.Addr())
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t testing.TB, speed float64, setup trajectory.Setup, options plcsim.Options, change ...func(*Settings)) *rig {
	settings := testSettings(t)
	settings.Homing = &options.Homing
	for _, f := range change {
		f(&settings)
	}
	r := &rig{TB: t, bench: modbussim.New(speed), gave: map[int]float64{}}
	t.Cleanup(func() { r.bench.Close() })
	options.Observe = func(row trace.Row) { r.rows = append(r.rows, row) }
	var err error
	r.plc, err = plcsim.Start(r.bench, settings.Endpoint, setup, options)
	must(t, err)
	r.Stage = newStage(t, settings, setup)
	must(t, r.Connect(t.Context()))
	must(t, r.Clear(t.Context()))
	return r
}

func newStage(t testing.TB, settings Settings, setup trajectory.Setup) *Stage {
	buses := modbus.NewBuses()
	s := New(settings, setup, buses, slog.New(slog.DiscardHandler))
	t.Cleanup(func() {
		s.Close()
		buses.Close()
	})
	return s
}

func (r *rig) route(job *dwell.Job) *trajectory.Route {
	route, err := trajectory.NewRoute(r.setup, job)
	must(r, err)
	return route
}

func (r *rig) plan(route *trajectory.Route, from trajectory.Place) drivers.Run {
	at := r.Status().Pos
	return drivers.Run{
		Motion: route.Plan(from, at), Route: route, Vet: safety.NewRecordChecker(r.setup, route, safety.Rules{}, at).Check,
		Gave: func(cell int, exposureS float64) { r.gave[cell] += exposureS },
	}
}

// begin follows a run in the background, and returns once the process is on.
func (r *rig) begin(ctx context.Context, run drivers.Run) <-chan error {
	r.Helper()
	result := make(chan error, 1)
	go func() { result <- r.Follow(ctx, run) }()
	r.waitFor("the process to come on", func() bool { return r.plc.State().ProcessOn || len(result) > 0 })
	return result
}

func (r *rig) waitFor(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatal("timed out waiting for", what)
		}
	}
}

func (r *rig) waitForRest() {
	r.Helper()
	r.waitFor("rest with the process off", func() bool {
		s := r.plc.State()
		return !s.Moving && !s.ProcessOn
	})
}

func (r *rig) trace() (rows []trace.Row) {
	r.bench.Do(func() { rows = r.rows })
	return rows
}

// exposure is the time that each cell of a 1 mm raster really had.
func (r *rig) exposure(program dwell.Program) []float64 {
	cells := map[[2]float64]int{}
	for i, c := range program {
		cells[[2]float64{c.XMM, c.YMM}] = i
	}
	got := make([]float64, len(program))
	for _, row := range r.trace() {
		if row.Rate > 0 {
			got[cells[[2]float64{math.Round(row.XMM), math.Round(row.YMM)}]] += row.Rate * modbussim.TickS
		}
	}
	return got
}

func (r *rig) checkExposure(program dwell.Program, withinS float64) {
	r.Helper()
	for i, got := range r.exposure(program) {
		if math.Abs(got-program[i].DwellS) > withinS {
			r.Errorf("cell %d had %.4f s, not %.4f", i, got, program[i].DwellS)
		}
	}
}

// checkLimits takes differences of the trace, which cannot exceed a limit that the motion keeps.
func (r *rig) checkLimits() {
	r.Helper()
	rows := r.trace()
	for a, l := range r.setup.Limits {
		values := make([]float64, len(rows))
		for i := range rows {
			values[i] = rows[i].Joints[a]
		}
		for order, limit := range []float64{l.Speed, l.Accel, l.Jerk} {
			for i := range len(values) - 1 {
				if values[i] = (values[i+1] - values[i]) / modbussim.TickS; math.Abs(values[i]) > 1.01*limit {
					r.Fatalf("derivative %d of axis %s is %g at %g s, past %g", order+1, trajectory.Axis(a), values[i], rows[i].TimeS, limit)
				}
			}
			values = values[:len(values)-1]
		}
	}
}
