package controller

import (
	"errors"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/safety"
	"polishd/trajectory"
)

var errCable = errors.New("the cable is out")

func TestEachFaultLatchesWithTheSourceOff(t *testing.T) {
	for want, cause := range map[string]func(r *rig){
		"the cable is out": func(r *rig) { r.stage.with(func() { r.stage.status.Fault = errCable }) },
		"over-pressure":    func(r *rig) { r.must(r.source.set(true, errors.New("over-pressure"))) },
		"has not reported": func(r *rig) { r.stage.with(func() { r.stage.silent = true }) },
	} {
		withRig(t, func(r *rig) {
			r.begin(3)
			cause(r)
			s := r.reach(api.Fault)
			if r.expect(s.Fault, want); r.source.isOn() || s.Remedy == "" {
				t.Errorf("%s: source on %v, remedy %q", want, r.source.isOn(), s.Remedy)
			}
			r.do(api.Abort, api.Fault)
			r.refuses(api.Command{Verb: api.Resume}, "the state is fault")
			legs := r.legs()
			r.stage.with(func() { r.stage.silent = false })
			if r.do(api.Reset, api.Interrupted); r.legs() != legs {
				t.Errorf("%s: reset moved the stage", want)
			}
			r.finish()
		})
	}
}

func TestResetNeedsTheDevice(t *testing.T) {
	withRig(t, func(r *rig) {
		r.stage.unreachable = errCable
		r.serve(api.Fault)
		r.refuses(api.Command{Verb: api.Reset}, "the cable is out")
		r.stage.with(func() { r.stage.unreachable = nil })
		r.do(api.Reset, api.Idle)
	})
}

func TestUnorderedMotionIsStopped(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.stage.with(func() { r.stage.status.Cutting = true })
		r.expect(r.reach(api.Fault).Fault, "nothing ordered it")
		if r.stage.Status().Cutting {
			t.Error("the process is still on")
		}
	})
}

func TestInterlockThatHolds(t *testing.T) {
	withRig(t, func(r *rig) {
		door := r.addInterlock(safety.ActionHold)
		r.begin(3)
		door.set(true, time.Time{})
		s := r.reach(api.Held)
		r.expect(s.Notice, "interlock door")
		r.expect(s.Blocked[api.Resume], "interlock door")
		r.refuses(api.Command{Verb: api.Resume}, "interlock door")
		r.refuses(api.Command{Verb: api.Jog, Axis: "x", Distance: 1}, "interlock door")
		door.set(false, time.Time{})
		time.Sleep(3 * time.Second)
		r.reach(api.Held)
		r.finish()
	})
}

func TestStaleInterlockFaultsUntilItsCauseIsGone(t *testing.T) {
	withRig(t, func(r *rig) {
		door := r.addInterlock(safety.ActionFault)
		r.begin(3)
		door.set(false, time.Now())
		r.expect(r.reach(api.Fault).Fault, "interlock door: it has not been read")
		r.refuses(api.Command{Verb: api.Reset}, "interlock door")
		door.set(false, time.Time{})
		r.do(api.Reset, api.Interrupted)
		r.finish()
	})
}

func TestInterlockForCuttingOnlyAllowsSetUp(t *testing.T) {
	withRig(t, func(r *rig) {
		r.addInterlock(safety.ActionFault).set(true, time.Time{})
		r.machine.Interlocks[0].Rule.OnlyCutting = true
		r.serve(api.Idle)
		r.do(api.Load, api.Ready)
		r.refuses(api.Command{Verb: api.Start}, "interlock door")
		r.do(api.DryRun, api.DryRunning)
		if r.reach(api.Ready); len(r.stage.cutS) > 0 || r.stage.Status().Pos[trajectory.X] < 8.99 {
			t.Errorf("the dry run cut %v and ended at %v", r.stage.cutS, r.stage.Status().Pos)
		}
	})
}

func TestSilentPanelHoldsTheRun(t *testing.T) {
	withRig(t, func(r *rig) {
		r.machine.Settings.PanelTimeoutS = 3
		r.begin(1)
		for range 3 {
			r.do(api.Ping, api.Running)
			time.Sleep(2 * time.Second)
		}
		r.reach(api.Running)
		r.expect(r.reach(api.Held).Notice, "no operator's panel")
	})
}

func TestRealDeviceNeedsItsKeysWrittenOut(t *testing.T) {
	for _, realSource := range []bool{false, true} {
		withRig(t, func(r *rig) {
			r.stage.status.Simulated, r.source.real, r.machine.Unwritten = realSource, realSource, []string{"motion.gate"}
			r.serve(api.Idle)
			r.do(api.Load, api.Ready)
			for _, verb := range []api.Verb{api.Start, api.DryRun, api.Home, api.Jog} {
				r.refuses(api.Command{Verb: verb}, "motion.gate")
			}
		})
	}
}

func TestInterlockAfterTheLastCellAsksForNoResume(t *testing.T) {
	withRig(t, func(r *rig) {
		door := r.addInterlock(safety.ActionHold)
		r.begin(rigCells)
		r.await("the winding down", func(api.State) bool { return !r.source.isOn() })
		door.set(true, time.Time{})
		if s := r.reach(api.Complete); s.Remedy != "" {
			t.Errorf("a finished part has the remedy %q", s.Remedy)
		}
	})
}
