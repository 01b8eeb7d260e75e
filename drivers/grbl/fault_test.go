package grbl

import (
	"context"
	"errors"
	"testing"
	"time"

	"polishd/drivers"
	"polishd/drivers/sim/grblsim"
	"polishd/trajectory"
)

// checkpoint is what a journal would hold now, with a bound at the end of the job.
func (r *rig) checkpoint() drivers.Checkpoint {
	s := r.stage.Status()
	return drivers.Checkpoint{Done: s.Done, Bound: r.route.End(), Pos: s.Pos, Token: s.Token}
}

// recoverFrom does what the controller does at a start or a reset.
func (r *rig) recoverFrom(last drivers.Checkpoint) drivers.Recovery {
	r.Helper()
	r.must(r.stage.Connect(r.Context()))
	found, err := r.stage.Recover(r.Context(), r.route, last)
	r.must(err)
	r.must(r.stage.Clear(r.Context()))
	return found
}

// workS is the dwell before a place.
func (r *rig) workS(p trajectory.Place) float64 {
	return r.route.Job().Program[:p.Cell].TotalS() + p.SpentS
}

// checkBracket makes sure that the beam's real time lies between Least and Most.
func (r *rig) checkBracket(found drivers.Recovery) {
	r.Helper()
	const slackS = 0.06
	realS := 0.0
	for _, s := range r.exposureS() {
		realS += s
	}
	if realS < r.workS(found.Least)-slackS || realS > r.workS(found.Most)+slackS {
		r.Errorf("%.3f s were cut, outside %+v", realS, found)
	}
}

func TestFaultsInMidRun(t *testing.T) {
	t.Parallel()
	type sim = *grblsim.Sim
	for name, c := range map[string]struct {
		inject, mend func(sim)
		want         string
		lost, hal    bool
	}{
		"error":             {inject: func(s sim) { s.FailNextLine(20) }, want: "error:20"},
		"sticky error":      {inject: func(s sim) { s.FailNextLine(20) }, want: "error:20", hal: true},
		"alarm":             {inject: func(s sim) { s.Alarm(3) }, want: "ALARM:3", lost: true},
		"limit alarm":       {inject: func(s sim) { s.Alarm(1) }, want: "limit switch", lost: true},
		"reboot":            {inject: sim.Reboot, want: "restarted", lost: true},
		"reboot after ok":   {inject: func(s sim) { s.Say("ok"); s.Reboot() }, want: "restarted", lost: true},
		"soft limit":        {inject: func(s sim) { s.Alarm(2) }, want: "ALARM:2", lost: true},
		"reset button":      {inject: func(s sim) { s.SetPin('R', true) }, mend: func(s sim) { s.SetPin('R', false) }, want: "ALARM:3", lost: true},
		"unplugged":         {inject: sim.Unplug, mend: func(s sim) { _ = s.Replug() }, want: "link to the stage is lost"},
		"silence":           {inject: func(s sim) { s.Silence(true) }, mend: func(s sim) { s.Silence(false) }, want: "stopped answering"},
		"stall":             {inject: func(s sim) { s.Stall(true) }, mend: func(s sim) { s.Stall(false) }, want: "stalled"},
		"lost answer":       {inject: func(s sim) { s.DropReplies("ok", 1) }, want: "stalled"},
		"damaged answer":    {inject: func(s sim) { s.GarbleReplies("ok", 1) }, want: "damaged"},
		"altered line":      {inject: func(s sim) { s.Alter("X", "Y") }, want: "off the path"},
		"feed override":     {inject: func(s sim) { s.Inject("\x93") }, want: "override was at 101"},
		"feed-hold button":  {inject: func(s sim) { s.SetPin('H', true) }, mend: func(s sim) { s.SetPin('H', false) }, want: "held at the machine"},
		"door":              {inject: func(s sim) { s.SetPin('D', true) }, mend: func(s sim) { s.SetPin('D', false) }, want: "door"},
		"a stranger's line": {inject: func(s sim) { s.Inject("\n") }, want: "to no line"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := start(t, raster(9, 12, 2, 0.35, 0.6), speed(10), func(r *rig) { r.options.HAL = c.hal })
			r.mustFail(r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 2}, func(func()) { c.inject(r.sim) }), c.want)
			r.mustFail(r.stage.Status().Fault, c.want)
			last := r.checkpoint()
			r.mustFail(r.cut(t.Context(), trajectory.Place{}), c.want)
			r.awaitDark()
			if c.mend != nil {
				c.mend(r.sim)
			}
			found := r.recoverFrom(last)
			if s := r.stage.Status(); s.Homed == c.lost || s.Fault != nil {
				t.Fatalf("it recovered as %+v", s)
			}
			if name == "stall" || name == "altered line" {
				return // the beam has cut where and when nobody asked
			}
			r.checkBracket(found)
			if c.lost {
				if doubtS := r.workS(found.Most) - r.workS(found.Least); doubtS > queueS+2*longestBlockS {
					t.Errorf("%.1f s are in doubt, more than were queued", doubtS)
				}
				return
			}
			r.must(r.cut(t.Context(), found.Most))
			r.checkPart(0.08)
		})
	}
}

func TestAHoldThatNeverEndsIsCutShortByAReset(t *testing.T) {
	t.Parallel()
	r := start(t, raster(9, 12, 2, 0.35, 0.6), speed(5))
	err := r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 2}, func(cancel func()) {
		r.sim.IgnoreHolds(true)
		if r.sim.Stall(true); !r.sim.State().Beam {
			t.Error("the beam is off already, so this shows nothing")
		}
		cancel()
	})
	r.mustFail(err, "waited in vain for the stage to stop")
	if s, truth := r.stage.Status(), r.sim.State(); truth.Beam || truth.Moving || s.Fault == nil || s.Homed {
		t.Errorf("it ended as %+v, really %+v", s, truth)
	}
}

func TestLinesThatReachARebootedBoardAreStoppedAndDisowned(t *testing.T) {
	t.Parallel()
	r := start(t, raster(9, 12, 2, 0.35, 0.6), speed(2))
	r.mustFail(r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 1}, func(func()) {
		r.sim.Reboot()
		r.awaitDark()
		r.sim.Inject("X190F120S1070040\n")
	}), "restarted")
	r.awaitDark()
	r.newHost()
	r.must(r.stage.Connect(t.Context()))
	if s := r.stage.Status(); s.Homed || s.Pos[trajectory.X] == 190 {
		t.Errorf("a new host finds %+v", s)
	}
}

func TestTheMoveAfterARefusedOneIsAccountedFor(t *testing.T) {
	t.Parallel()
	r := start(t, raster(9, 30, 1, 0.35, 0.6), speed(10))
	r.mustFail(r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 2}, func(func()) {
		r.sim.FailNextLine(20)
		r.sim.DelayReplies(2 * time.Second) // the stage passes the gap before the driver hears of it
	}), "error:20")
	r.checkAccount(0.02)
}

func TestPassingTroubleDoesNoHarm(t *testing.T) {
	t.Parallel()
	r := start(t, raster(10, 12, 1, 0.35, 0.6), speed(3))
	r.must(r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 2}, func(func()) {
		r.sim.DropReplies("<", 2)
		r.sim.GarbleReplies("<", 2)
		r.sim.Say(">G54:ok")
		r.sim.Say("[MSG:ok]")
		r.sim.DelayReplies(200 * time.Millisecond)
	}))
	r.checkPart(0.003)
}

func TestADoorThatAnInterlockHoldsForIsNoFault(t *testing.T) {
	t.Parallel()
	r := start(t, raster(11, 10, 1, 0.35, 0.6), speed(5))
	err := r.cutUntil(trajectory.Place{}, trajectory.Place{Cell: 2}, func(cancel func()) {
		r.sim.SetPin('D', true)
		cancel()
	})
	s := r.stage.Status()
	if !errors.Is(err, context.Canceled) || s.Fault != nil || s.Pins != "D" || !s.Homed {
		t.Fatalf("got %v and %+v", err, s)
	}
	r.sim.SetPin('D', false)
	r.await("the door to shut", func() bool { return r.stage.Status().Pins == "" })
	r.must(r.cut(t.Context(), s.Done))
	r.checkPart(0.06)
}

func TestClearFailsWhileTheDoorIsOpen(t *testing.T) {
	t.Parallel()
	r := start(t, spots(1))
	r.sim.SetPin('D', true)
	r.mustFail(r.stage.Clear(t.Context()), "door")
	r.sim.SetPin('D', false)
	r.must(r.stage.Clear(t.Context()))
	r.must(r.cut(t.Context(), trajectory.Place{}))
}

func TestFaultsAtRest(t *testing.T) {
	t.Parallel()
	for want, inject := range map[string]func(*grblsim.Sim){
		"restarted": (*grblsim.Sim).Reboot, "is lost": (*grblsim.Sim).Unplug,
		"ALARM:1": func(s *grblsim.Sim) { s.Alarm(1) }, "stopped answering": func(s *grblsim.Sim) { s.Silence(true) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			r := start(t, spots(1))
			inject(r.sim)
			r.await("the fault", func() bool { return r.stage.Status().Fault != nil })
			r.mustFail(r.stage.Status().Fault, want)
		})
	}
}

func TestHomingFindsTheOriginAfterAReboot(t *testing.T) {
	t.Parallel()
	r := start(t, spots(0.3, 0.4), speed(100), func(r *rig) { r.settings.Homing = new(true) })
	r.must(r.follow(t.Context(), trajectory.Travel(r.setup, trajectory.Vector{}, trajectory.Vector{7, -3})))
	r.sim.Reboot()
	r.await("the fault", func() bool { return r.stage.Status().Fault != nil })
	r.must(r.stage.Connect(t.Context()))
	r.must(r.stage.Clear(t.Context()))
	r.mustFail(r.cut(t.Context(), trajectory.Place{}), "home it first")
	r.must(r.stage.Home(t.Context()))
	if s, truth := r.stage.Status(), r.sim.State().Pos; !s.Homed || pointOf(s.Pos).sub(pointOf(truth)).norm() > 1e-6 {
		t.Fatalf("homed as %+v, really at %v", s, truth)
	}
	r.must(r.cut(t.Context(), trajectory.Place{}))
	r.checkPart(0.005)
}

func TestHomingCanBeStopped(t *testing.T) {
	t.Parallel()
	r := start(t, spots(1), speed(0.5), func(r *rig) { r.settings.Homing = new(true) })
	ctx, cancel := context.WithCancel(t.Context())
	homed := make(chan error)
	go func() { homed <- r.stage.Home(ctx) }()
	r.await("homing", func() bool { return r.sim.State().Moving })
	cancel()
	err := <-homed
	if s := r.stage.Status(); !errors.Is(err, context.Canceled) || s.Homed || s.Fault != nil || r.sim.State().Moving {
		t.Errorf("got %v and %+v", err, s)
	}
}

func TestHomeWithoutSwitchesDeclaresTheOrigin(t *testing.T) {
	t.Parallel()
	r := start(t, spots(0.3, 0.4))
	r.must(r.follow(t.Context(), trajectory.Travel(r.setup, trajectory.Vector{}, trajectory.Vector{7, -3})))
	r.sim.Alarm(3)
	r.await("the fault", func() bool { return r.stage.Status().Fault != nil })
	r.must(r.stage.Clear(t.Context()))
	r.newHost()
	r.must(r.stage.Connect(t.Context()))
	if r.stage.Status().Homed {
		t.Fatal("a new host trusts a position that was lost")
	}
	r.must(r.stage.Clear(t.Context()))
	r.sim.MoveByHand(trajectory.Vector{})
	r.must(r.stage.Home(t.Context()))
	if s := r.stage.Status(); !s.Homed || s.Pos != (trajectory.Vector{}) || r.sim.State().Pos != s.Pos {
		t.Fatalf("homed as %+v", s)
	}
	r.must(r.cut(t.Context(), trajectory.Place{}))
	r.checkPart(0.005)
}
