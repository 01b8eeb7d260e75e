package controller

import (
	"testing"

	"polishd/controller/api"
)

func TestStageWithoutSwitchesKeepsItsOriginUnlessTold(t *testing.T) {
	withRig(t, func(r *rig) {
		r.machine.Homing = HomingByHand
		r.serve(api.Idle)
		r.do(api.Home, api.Idle)
		r.do(api.Load, api.Ready)
		r.do(api.Start, api.Running)
		r.reachCell(3)
		r.expect(r.do(api.Hold, api.Held).Blocked[api.Home], "no switches")
		r.refuses(api.Command{Verb: api.Home}, "no switches")
		r.finish()
		r.refuses(api.Command{Verb: api.Home}, "no switches")
	})
}

func TestStageWithoutSwitchesIsPutOnItsMarkAfterAReboot(t *testing.T) {
	withRig(t, func(r *rig) {
		r.machine.Homing = HomingByHand
		r.begin(3)
		r.crash()
		r.stage.forgetful = true
		r.expect(r.serve(api.Interrupted).Remedy, "on its origin mark by hand")
		r.refuses(api.Command{Verb: api.Resume}, "on its origin mark by hand")
		r.refuses(api.Command{Verb: api.Home}, "on its origin mark by hand")
		r.expect(r.send(api.Command{Verb: api.Home, Here: true}, api.Interrupted).Notice, "is now its origin")
		r.do(api.Resume, api.Complete)
	})
}

func TestHomeDoesNotStrandAStageThatHasNoCycle(t *testing.T) {
	withRig(t, func(r *rig) {
		r.machine.Homing = HomingAtDevice
		r.begin(3)
		held := r.do(api.Hold, api.Held)
		if s := r.do(api.Home, api.Held); !s.Homed || s.XMM != held.XMM {
			t.Errorf("home left it at %g, homed: %v", s.XMM, s.Homed)
		}
		r.refuses(api.Command{Verb: api.Home, Here: true}, "leave here out")

		r.stage.with(func() { r.stage.status.Homed = false })
		r.expect(r.serve(api.Interrupted).Remedy, "at its own controller")
		r.refuses(api.Command{Verb: api.Home}, "at its own controller")
		r.stage.with(func() { r.stage.status.Homed = true })
		r.refuses(api.Command{Verb: api.Resume}, "confirm that with home")
		r.do(api.Home, api.Interrupted)
		r.finish()
	})
}
