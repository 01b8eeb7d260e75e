package pvt

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/drivers/sim/plcsim"
	"polishd/trajectory"
)

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error about %q", err, text)
	}
}

func TestFaultsEndWithTheProcessOff(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, says string
		inject     func(*plcsim.PLC)
		// lasts is set if Clear must fail until the cause is mended, and dead if the axes stop dead.
		lasts, dead bool
	}{
		{"following", "following error on axis y", func(p *plcsim.PLC) { p.Inject(plcsim.FollowingError, trajectory.Y) }, true, false},
		{"drive", "drive fault on axis x", func(p *plcsim.PLC) { p.Inject(plcsim.DriveFault, trajectory.X) }, true, false},
		{"safety", "safety chain", func(p *plcsim.PLC) { p.Inject(plcsim.SafetyChain, 0) }, true, false},
		{"reboot", "rebooted", (*plcsim.PLC).Reboot, false, true},
		{"hang", "clock has stopped", (*plcsim.PLC).Hang, true, true},
		{"cable", "link to the motion controller is lost", func(p *plcsim.PLC) { p.Link.Cut() }, true, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 1, twoAxes(), plcsim.Options{})
			result := r.begin(t.Context(), r.plan(r.route(raster(20, 2)), trajectory.Place{}))
			c.inject(r.plc)
			wantError(t, <-result, c.says)
			wantError(t, r.Status().Fault, c.says)
			r.waitForRest()
			if !c.dead {
				r.checkLimits()
			}
			if c.lasts && r.Clear(t.Context()) == nil {
				t.Error("the fault was cleared with its cause still there")
			}
			r.plc.Mend()
			r.plc.Link.Restore()
			must(t, r.Connect(t.Context()))
			must(t, r.Clear(t.Context()))
			if s := r.plc.State(); s.Moving || s.ProcessOn || s.Fault != plcsim.NoFault || r.Status().Fault != nil {
				t.Errorf("after Connect and Clear the machine is %+v", s)
			}
		})
	}
}

// stalled is a host that freezes once the process is on, until the machine has stopped itself.
func (r *rig) stalled(run drivers.Run) drivers.Run {
	run.Permit = func(trajectory.Place) bool {
		for cutting := r.Status().Done.Cell > 0; cutting && r.plc.State().Moving; {
			time.Sleep(5 * time.Millisecond)
		}
		return true
	}
	return run
}

func TestStalledHostIsBrakedAlongThePath(t *testing.T) {
	t.Parallel()
	for says, queueS := range map[string]float64{"underrun": 1, "lost heartbeat": 5} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 1, twoAxes(), plcsim.Options{}, func(s *Settings) { s.QueueS = queueS })
			wantError(t, r.Follow(t.Context(), r.stalled(r.plan(r.route(raster(40, 1)), trajectory.Place{}))), says)
			if s := r.plc.State(); s.Moving || s.ProcessOn || math.Abs(s.Pos[trajectory.Y]-1) > 1e-7 {
				t.Errorf("the machine is left as %+v", s)
			}
			r.checkLimits()
		})
	}
}

func TestLateRunCommandCannotUndoAStop(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, twoAxes(), plcsim.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	result := r.begin(ctx, r.plan(r.route(raster(20, 1)), trajectory.Place{}))
	cancel()
	wantError(t, <-result, "canceled")
	r.turn.Lock()
	defer r.turn.Unlock()
	for _, c := range []command{commandRun, commandOpen, commandRun} {
		must(t, r.command(t.Context(), c, r.link.last.run))
	}
	if s := r.plc.State(); s.Moving {
		t.Errorf("the machine is %+v", s)
	}
}

// Some PLCs zero every holding register when their own watchdog expires.
func TestZeroedRegistersMeanStop(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, twoAxes(), plcsim.Options{})
	result := r.begin(t.Context(), r.plan(r.route(raster(20, 1)), trajectory.Place{}))
	must(t, r.bus().Write(t.Context(), commandAt, make([]uint16, 10)))
	if err := <-result; !errors.Is(err, errStoppedItself) {
		t.Error("Follow gave", err)
	}
	if s := r.plc.State(); s.Moving || s.ProcessOn || math.Abs(s.Pos[trajectory.Y]-1) > 0.002 {
		t.Errorf("the machine is left as %+v", s)
	}
}

func TestDeviceRefusesARecordBeyondItsLimits(t *testing.T) {
	t.Parallel()
	r, fast := newRig(t, 1, twoAxes(), plcsim.Options{}), twoAxes()
	fast.Limits[trajectory.X].Jerk *= 2
	wantError(t, r.Follow(t.Context(), drivers.Run{Motion: trajectory.Travel(fast, trajectory.Vector{}, trajectory.Vector{20})}), "beyond its limits on axis x")
	wantError(t, r.Follow(t.Context(), drivers.Run{Motion: trajectory.Travel(r.setup, trajectory.Vector{}, trajectory.Vector{20})}), "beyond its limits")
	must(t, r.Clear(t.Context()))
	wantError(t, r.Follow(t.Context(), drivers.Run{Motion: trajectory.Travel(r.setup, trajectory.Vector{1}, trajectory.Vector{20})}), "starts with axis x at 1")
	if pos := r.plc.State().Pos; pos != (trajectory.Vector{}) {
		t.Error("it moved to", pos)
	}
}

func TestConnectChecksTheDevice(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, twoAxes(), plcsim.Options{Capacity: 400})
	for says, change := range map[string]func(*Settings, *trajectory.Setup){
		"word_order: abcd and register_base: 0": func(s *Settings, _ *trajectory.Setup) { s.WordOrder, s.RegisterBase = modbus.CDAB, 1 },
		"no homing cycle":                       func(s *Settings, _ *trajectory.Setup) { s.Homing = new(true) },
		"queue of 400 records":                  func(s *Settings, _ *trajectory.Setup) { s.RecordS = 0.002 },
		"axis z: the profile has it":            func(_ *Settings, s *trajectory.Setup) { s.Limits[trajectory.Z] = linear },
		"axis y: the profile's speed":           func(_ *Settings, s *trajectory.Setup) { s.Limits[trajectory.Y].Speed = 51 },
		"axis x: the profile's travel":          func(_ *Settings, s *trajectory.Setup) { s.Limits[trajectory.X].Min = -201 },
	} {
		settings, setup := r.settings, r.setup
		change(&settings, &setup)
		s := newStage(t, settings, setup)
		wantError(t, s.Connect(t.Context()), says)
		wantError(t, s.Follow(t.Context(), drivers.Run{}), says)
	}
}

func TestHomingAfterAReboot(t *testing.T) {
	t.Parallel()
	r := newRig(t, 5, twoAxes(), plcsim.Options{Homing: true, Start: trajectory.Vector{150, -10}})
	r.plc.Reboot()
	must(t, r.Connect(t.Context()))
	if r.Status().Homed {
		t.Fatal("it is homed after a reboot")
	}
	wantError(t, r.Follow(t.Context(), drivers.Run{Motion: trajectory.Travel(r.setup, r.Status().Pos, trajectory.Vector{})}), "not homed")
	must(t, r.Clear(t.Context()))

	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		r.waitFor("homing to begin", func() bool { return r.plc.State().Pos[0] < 149 })
	}()
	if err := r.Home(ctx); !errors.Is(err, context.Canceled) || r.Status().Homed || r.plc.State().Moving {
		t.Fatalf("a cancelled homing gave %v and %+v", err, r.Status())
	}
	must(t, r.Home(t.Context()))
	if s := r.Status(); !s.Homed || s.Pos != (trajectory.Vector{}) {
		t.Errorf("homing ended as %+v", s)
	}
	r.checkLimits()
}

func TestSpindle(t *testing.T) {
	t.Parallel()
	for says, inject := range map[string]func(*plcsim.PLC){
		"instead of 214": (*plcsim.PLC).StallSpindle,
		"spindle fault":  func(p *plcsim.PLC) { p.Inject(plcsim.SpindleFault, 0) },
		"drive fault":    func(p *plcsim.PLC) { p.Inject(plcsim.DriveFault, trajectory.C) },
		"lost":           func(p *plcsim.PLC) { p.Link.Cut() },
	} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 2, fiveAxes(), plcsim.Options{Spindle: true})
			spindle, demand := r.Spindle(), drivers.Demand{SpinRPM: 214}
			must(t, spindle.Connect(t.Context()))
			wantError(t, spindle.Start(t.Context(), drivers.Demand{SpinRPM: 5000}), "max_rpm")
			must(t, spindle.Start(t.Context(), demand))
			if got := spindle.Reading(); got.Rate != 1 || math.Abs(*got.SpinRPM-214) > 11 {
				t.Errorf("once started it reads %+v", got)
			}
			inject(r.plc)
			r.waitFor("the fault", func() bool { return spindle.Reading().Fault != nil && r.plc.State().SpinRPM == 0 })
			wantError(t, spindle.Reading().Fault, says)
			r.plc.Mend()
			r.plc.Link.Restore()
			must(t, r.Connect(t.Context()))
			must(t, r.Clear(t.Context()))
			if spindle.Start(t.Context(), demand) == nil || r.plc.State().SpinRPM != 0 {
				t.Fatal("the spindle started again before its fault was cleared")
			}
			must(t, spindle.Clear(t.Context()))
			must(t, spindle.Start(t.Context(), demand))
			must(t, spindle.Stop(t.Context()))
			r.waitFor("the spindle to stop", func() bool { return r.plc.State().SpinRPM == 0 })
		})
	}
}
