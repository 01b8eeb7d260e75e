package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"polishd/configs"
	"polishd/drivers/sim/grblsim"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/plcsim"
	"polishd/drivers/sim/pumpsim"
	"polishd/dwell"
)

// shopInterlocks are a profile's inputs, and a value that trips each.
var shopInterlocks = []struct {
	name, keys string
	tripped    float64
}{
	{"door", "modbus: {url: %q, table: discrete, address: 0}", 0},
	{"emergency stop", "modbus: {url: %q, table: coil, address: 1}", 0},
	{"coolant", "action: hold, modbus: {url: %q, table: input, address: 0, bit: 3}", 0},
	{"vacuum", "max: 0.05, modbus: {url: %q, table: input, address: 2, type: float32}", 0.4},
	{"slurry level", "action: hold, min: 20, modbus: {url: %q, table: input, address: 4}", 5},
	{"beam current", "action: hold, min: 9, max: 11, modbus: {url: %q, address: 0, scale: 0.1}", 12},
}

// shop is a machine's folder, a small job of two passes, and its simulated hardware.
type shop struct {
	*testing.T
	profilePath, jobPath string
	profile              *configs.Profile
	job                  *dwell.Job
	witness              *witness

	board  *grblsim.Sim
	plc    *plcsim.PLC
	pump   *pumpsim.Pump
	inputs map[string]*modbussim.Input
}

var shopsOpened atomic.Int64

// shopHost gives each shop a loopback address of its own, so that none has to hunt for ports.
func shopHost() string {
	n := shopsOpened.Add(1)
	return fmt.Sprintf("127.%d.%d.%d", 1+os.Getpid()%250, n/250%250, 1+n%250)
}

func newShop(t *testing.T, process configs.Process, speed float64, rng *rand.Rand) *shop {
	dir := t.TempDir()
	s := &shop{T: t, profilePath: filepath.Join(dir, "machine.yaml"), jobPath: filepath.Join(dir, "jobs", "part"), job: shopJob(process, rng)}
	s.must(errors.Join(os.WriteFile(s.profilePath, []byte(shopProfile(process, shopHost())), 0o644), dwell.WriteJob(s.jobPath, s.job)))
	var err error
	s.profile, err = configs.LoadProfile(s.profilePath)
	s.must(err)
	s.witness = newWitness(s.profile, s.job.Program)
	s.startHardware(speed, rng)
	return s
}

func (s *shop) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func shopProfile(process configs.Process, host string) string {
	const linear = "{min_mm: -60, max_mm: 60, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}"
	const rotary = "speed_deg_s: 360, accel_deg_s2: 720, jerk_deg_s3: 10000"
	text := fmt.Sprintf("name: m1\nprocess: %s\nmqtt: {listen: '%s:1883'}\nhttp: {listen: '%[2]s:8080'}\naxes:\n  x: %s\n  y: %[3]s\n", process, host, linear)
	switch modbus := fmt.Sprintf("motion: {driver: modbus, url: 'tcp://%s:1502', homing: true}\n", host); process {
	case configs.IBF:
		text += "motion: {driver: grbl, port: tty, homing: true}\n"
	case configs.Jet:
		text += modbus + fmt.Sprintf("pump: {url: 'tcp://%s:1503', setpoint_bar: 12, max_bar: 16, threshold_bar: 4, exponent: 2.21}\n", host)
	case configs.AFP:
		text += fmt.Sprintf("  z: %s\n  a: {min_deg: -60, max_deg: 60, %s}\n  c: {%[2]s}\n", linear, rotary) + modbus
	}
	text += "interlocks:\n"
	for _, i := range shopInterlocks {
		text += fmt.Sprintf("  - {name: %s, "+i.keys+"}\n", i.name, "tcp://"+host+":1504")
	}
	if process == configs.IBF {
		text += "  - {name: cover, pin: P, action: hold}\n"
	}
	return text
}

// shopJob is a rough raster, or for a pad a turn of a spiral on a sphere, cut twice.
func shopJob(process configs.Process, rng *rand.Rand) *dwell.Job {
	const columns, cells = 6, 18
	job := &dwell.Job{}
	var pass dwell.Program
	for i := range cells {
		cell := dwell.Cell{XMM: float64(i % columns), YMM: float64(i / columns), DwellS: 0.2 + 0.3*rng.Float64(), Pass: 1, Stroke: 1}
		if i/columns%2 == 1 {
			cell.XMM = columns - 1 - cell.XMM
		}
		if i%columns == 0 || i%columns == columns-1 {
			cell.DwellS = 0.5
		}
		if process == configs.AFP {
			sin, cos := math.Sincos(0.3 * float64(i))
			radiusMM := 6 + 0.2*float64(i)
			cell.XMM, cell.YMM, cell.DwellS = radiusMM*cos, radiusMM*sin, max(cell.DwellS, 0.35)
			job.Part, job.SpinRPM = dwell.Part{DiameterMM: 40, RadiusMM: 100}, 200
		}
		pass = append(pass, cell)
	}
	job.Program = append(job.Program, pass...)
	for _, cell := range pass {
		cell.Pass = 2
		job.Program = append(job.Program, cell)
	}
	return job
}

func (s *shop) startHardware(speed float64, rng *rand.Rand) {
	p, bench := s.profile, modbussim.New(speed)
	s.Cleanup(func() { _ = bench.Close() })
	var err error
	s.inputs = map[string]*modbussim.Input{}
	for _, i := range p.Interlocks {
		if i.Modbus != nil {
			s.inputs[i.Name], err = bench.Input(*i.Modbus, i.Healthy())
			s.must(err)
		}
	}
	if p.Process == configs.IBF {
		board := grblsim.Options{
			Link: string(p.Motion.Grbl.Port), Limits: p.Setup().Limits, StepsPerMM: p.Motion.Grbl.StepsPerMM,
			JunctionDeviationMM: p.Motion.Grbl.JunctionDeviationMM, Homing: true, Speed: speed, Observe: s.witness.observe,
			HAL: rng.IntN(4) == 0, Boot: pick(rng, grblsim.BootNever, grblsim.BootOnDTR, grblsim.BootAlways),
		}
		s.Logf("board: HAL %v, boot %d", board.HAL, board.Boot)
		s.board, err = grblsim.Start(board)
		s.must(err)
		s.Cleanup(func() { _ = s.board.Close() })
		return
	}
	plc := plcsim.Options{Homing: true, Spindle: p.Process == configs.AFP, Observe: s.witness.observe}
	if p.Pump != nil {
		s.pump, err = pumpsim.Start(bench, *p.Pump, pumpsim.Options{Drift: 0.02})
		s.must(err)
		plc.Rate = s.pump.Rate
	}
	s.plc, err = plcsim.Start(bench, p.Motion.PVT.Endpoint, p.Setup(), plc)
	s.must(err)
}

// quiet reports whether the hardware is at rest and not cutting.
func (s *shop) quiet() bool {
	if s.board != nil {
		state := s.board.State()
		return !state.Beam && !state.Moving && !state.Pausing
	}
	state := s.plc.State()
	return !state.ProcessOn && !state.Moving
}

// shutDown is quiet, with the pump or the spindle stopped too.
func (s *shop) shutDown() bool {
	return s.quiet() && (s.pump == nil || !s.pump.State().Running) && (s.plc == nil || s.plc.State().SpinRPM < 1)
}
