package pump_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/drivers/pump"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/pumpsim"
	"polishd/dwell/input"
)

const (
	simulatorMap = `
url: TCP
setpoint_bar: 12
max_bar: 16
`
	// A drive with the states of CiA 402, and a transducer, on one serial line.
	driveMap = `
url: &line RTU
baud: 115200
parity: none
register_base: 40001
check: {address: 49907, scale: 0.1, equals: 50}
transducer: {url: *line, baud: 115200, parity: none, unit: 2, word_order: cdab}
setpoint_bar: 12
max_bar: 16
stale_s: 2
registers:
  control:
    address: 40001
    start: [{write: 6, mask: 0x6F, until: 0x21}, {write: 7, mask: 0x6F, until: 0x23}, {write: 0x0F, mask: 0x6F, until: 0x27}]
    stop: 2
    reset: 0x80
  demand: {address: 40002, scale: 0.0025, nominal: 41, max: 47, exponent: 2}
  status: {address: 40004, fault_mask: 0x08}
  pressure: {address: 2, type: float32}
  watchdog: {address: 43019, scale: 0.1}
`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error about %q", err, text)
	}
}

func waitFor(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting for", what)
		}
	}
}

func decode(t *testing.T, text string) (s pump.Settings, err error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer free.Close()
	text = strings.NewReplacer("TCP", fmt.Sprint("tcp://", free.Addr()), "RTU", "rtu://"+filepath.Join(t.TempDir(), "line")).Replace(text)
	return s, input.DecodeYAML("pump.yaml", []byte(text), &s)
}

type rig struct {
	*pump.Pump
	settings pump.Settings
	buses    *modbus.Buses
	bench    *modbussim.Bench
	sim      *pumpsim.Pump
}

func newRig(t *testing.T, text string, speed float64) *rig {
	settings, err := decode(t, text)
	must(t, err)
	r := &rig{settings: settings, buses: modbus.NewBuses(), bench: modbussim.New(speed)}
	r.Pump = pump.New(settings, r.buses, slog.New(slog.DiscardHandler))
	t.Cleanup(func() {
		r.Close()
		r.buses.Close()
		r.bench.Close()
	})
	return r
}

func (r *rig) connect(t *testing.T, options pumpsim.Options) *rig {
	var err error
	r.sim, err = pumpsim.Start(r.bench, r.settings, options)
	must(t, err)
	must(t, r.Connect(t.Context()))
	return r
}

func (r *rig) start(t *testing.T) *rig {
	t.Helper()
	must(t, r.Start(t.Context(), drivers.Demand{}))
	return r
}

func TestHoldsThePressureAgainstDrift(t *testing.T) {
	t.Parallel()
	for name, text := range map[string]string{"controller": simulatorMap, "drive": driveMap} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, text, 4).connect(t, pumpsim.Options{Drift: 0.05})
			if r.sim.State().Running {
				t.Fatal("connecting started the pump")
			}
			r.start(t).start(t)
			const samples = 400
			var squares float64
			for range samples {
				time.Sleep(10 * time.Millisecond)
				squares += math.Pow(r.sim.State().PressureBar/12-1, 2)
			}
			// With the loop open it would be 4.6 %.
			if got, reading := math.Sqrt(squares/samples), r.Reading(); got > 0.01 || reading.Fault != nil || math.Abs(reading.Rate-1) > 0.1 {
				t.Errorf("the pressure strays by %.2f %% RMS, and reads %+v", 100*got, reading)
			}
			must(t, r.Stop(t.Context()))
			if r.sim.State().Running || r.Reading().Rate != 0 {
				t.Error("the pump runs on after Stop")
			}
		})
	}
}

func TestFaultsStopThePump(t *testing.T) {
	t.Parallel()
	inject := func(f pumpsim.Fault) func(*pumpsim.Pump) { return func(p *pumpsim.Pump) { p.Inject(f) } }
	for _, c := range []struct {
		says, text string
		inject     func(*pumpsim.Pump)
		lasts      bool
	}{
		{"over-pressure", simulatorMap, inject(pumpsim.Blocked), false},
		{"loss of pressure", simulatorMap, inject(pumpsim.Leaking), false},
		{"frozen", simulatorMap, inject(pumpsim.Frozen), true},
		{"not a number", driveMap, inject(pumpsim.NotANumber), true},
		{"not echoed", simulatorMap, inject(pumpsim.Hung), false},
		{"reports a fault", driveMap + "min_bar: 0.001\nlag_s: 2\nsettle_timeout_s: 60", inject(pumpsim.Tripped), true},
		{"stopped by itself", simulatorMap + "min_bar: 0.001\nlag_s: 2\nsettle_timeout_s: 60", (*pumpsim.Pump).Reboot, false},
		{"stale", simulatorMap + "transducer: {url: RTU, baud: 115200, parity: none}", func(p *pumpsim.Pump) { p.Transducer.Cut() }, true},
		{"timed out", simulatorMap, func(p *pumpsim.Pump) { p.Link.Cut() }, true},
	} {
		t.Run(c.says, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, c.text, 4).connect(t, pumpsim.Options{}).start(t)
			c.inject(r.sim)
			waitFor(t, "the fault and the stop", func() bool { return r.Reading().Fault != nil && !r.sim.State().Running })
			wantError(t, r.Start(t.Context(), drivers.Demand{}), c.says)
			if c.lasts && r.Clear(t.Context()) == nil {
				t.Error("the fault was cleared with its cause still there")
			}
			r.sim.Inject(pumpsim.Healthy)
			r.sim.Link.Restore()
			r.sim.Transducer.Restore()
			waitFor(t, "the fault to clear", func() bool { return r.Clear(t.Context()) == nil })
			if r.sim.State().Running {
				t.Error("clearing started the pump")
			}
			r.start(t)
		})
	}
}

func TestStopThatWasLostIsRepeated(t *testing.T) {
	t.Parallel()
	r := newRig(t, simulatorMap, 4).connect(t, pumpsim.Options{Watchdog: 10 * time.Second}).start(t)
	r.sim.Link.Cut()
	wantError(t, r.Stop(t.Context()), "stopping the pump")
	r.sim.Link.Restore()
	waitFor(t, "the stop", func() bool { return !r.sim.State().Running })
	// Had the watchdog stopped it, it would need a reset first.
	r.start(t)
}

func TestQuickStopAtTheDriveIsNotUndone(t *testing.T) {
	t.Parallel()
	r := newRig(t, driveMap, 4).connect(t, pumpsim.Options{}).start(t)
	panel, err := r.buses.Device(r.settings.Endpoint)
	must(t, err)
	must(t, panel.Set(t.Context(), r.settings.Registers.Control.Point, 2))
	waitFor(t, "the fault", func() bool {
		if r.sim.State().Running {
			t.Fatal("the drive was started again")
		}
		return r.Reading().Fault != nil
	})
}

func TestStartThatCannotSettle(t *testing.T) {
	t.Parallel()
	r := newRig(t, simulatorMap+"settle_timeout_s: 3", 4).connect(t, pumpsim.Options{})
	r.sim.Inject(pumpsim.Leaking)
	wantError(t, r.Start(t.Context(), drivers.Demand{}), "did not settle")
	must(t, r.Clear(t.Context()))
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if err := r.Start(ctx, drivers.Demand{}); !errors.Is(err, context.DeadlineExceeded) || r.sim.State().Running || r.Reading().Fault != nil {
		t.Errorf("a cancelled start gave %v, and left %+v", err, r.sim.State())
	}
}

func TestUnknownPumpIsNotWrittenTo(t *testing.T) {
	t.Parallel()
	r := newRig(t, simulatorMap, 1)
	_, err := r.bench.Serve(r.settings.Endpoint, modbussim.Region{
		Table: modbus.HoldingRegisters, Words: make([]uint16, 100), Written: func(int) { t.Error("it was written to") },
	})
	must(t, err)
	wantError(t, r.Connect(t.Context()), "pump.registers")
	wantError(t, r.Start(t.Context(), drivers.Demand{}), "not connected")
}

func TestARealPumpIsToldFromTheSimulator(t *testing.T) {
	t.Parallel()
	r := newRig(t, driveMap, 1).connect(t, pumpsim.Options{})
	if r.Reading().Real {
		t.Error("the simulator passes for real")
	}
	r.sim.PlayReal()
	if must(t, r.Connect(t.Context())); !r.Reading().Real {
		t.Error("a real pump passes for the simulator")
	}
}

func TestConnectChecksWatchdogAndWordOrder(t *testing.T) {
	t.Parallel()
	r := newRig(t, driveMap, 1)
	_, err := pumpsim.Start(r.bench, r.settings, pumpsim.Options{Watchdog: time.Minute})
	must(t, err)
	wantError(t, r.Connect(t.Context()), "watchdog is set to 60 s")
	r.settings.WordOrder = modbus.BADC
	wantError(t, pump.New(r.settings, r.buses, slog.New(slog.DiscardHandler)).Connect(t.Context()), "word_order: abcd")
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for _, c := range []struct{ old, changed, says string }{
		{"max_bar: 16", "max_bar: 12", "max_bar"},
		{"setpoint_bar: 12", "setpoint_bar: 3", "threshold_bar"},
		{"setpoint_bar: 12", "", "setpoint_bar"},
		{"check: {address: 49907, scale: 0.1, equals: 50}", "", "check: is missing"},
		{"watchdog: {address: 43019, scale: 0.1}", "", "registers.watchdog"},
		{"status: {address: 40004, fault_mask: 0x08}", "", "registers.status"},
		{"max: 47", "max: 470", "registers.demand.max"},
		{"stop: 2", "stop: 15", "registers.control.start"},
		{"until: 0x21", "until: 0x121", "never be done"},
		{"address: 40002", "address: 2", "registers.demand.address"},
		{"address: 40002", "table: input, address: 30002", "cannot be written"},
	} {
		_, err := decode(t, strings.Replace(driveMap, c.old, c.changed, 1))
		wantError(t, err, c.says)
	}
}
