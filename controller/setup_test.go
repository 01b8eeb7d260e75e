package controller

import (
	"math"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/safety"
	"polishd/trajectory/kinematics"
)

func TestJogIsBoundedAndChecked(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		jog := func(axis string, distance float64) api.Command {
			return api.Command{Verb: api.Jog, Axis: axis, Distance: distance}
		}
		r.refuses(jog("z", 1), `no axis "z"`)
		r.refuses(jog("x", 25.1), "at most 25 mm")
		r.refuses(jog("x", math.NaN()), "at most 25 mm")
		for range 2 {
			r.send(jog("X", -24), api.Jogging)
			r.reach(api.Idle)
		}
		if s := r.state(); math.Abs(s.XMM+48) > 1e-9 {
			t.Errorf("it stands at %g", s.XMM)
		}
		r.refuses(jog("x", -3), "travel")
		r.send(jog("y", 20), api.Jogging)
		r.await("motion", func(s api.State) bool { return s.YMM > 1 })
		if s := r.do(api.Abort, api.Idle); s.YMM > 10 {
			t.Errorf("the abort let it go on to %g", s.YMM)
		}
	})
}

func TestJogInARunKeepsItsPlace(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(4)
		r.do(api.Hold, api.Held)
		r.send(api.Command{Verb: api.Jog, Axis: "y", Distance: 10}, api.Jogging)
		r.reach(api.Held)
		r.finish()
	})
}

func TestHomingCutShortLeavesThePositionUnknown(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.do(api.Load, api.Ready)
		r.do(api.Home, api.Homing)
		r.do(api.Hold, api.Ready)
		r.refuses(api.Command{Verb: api.Start}, "home it first")
	})
}

func TestOriginMovesTheJobAndOutlastsTheDaemon(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.send(api.Command{Verb: api.Jog, Axis: "x", Distance: 5}, api.Jogging)
		r.reach(api.Idle)
		r.send(api.Command{Verb: api.Origin, Here: true, RotationDeg: new(90.0)}, api.Idle)
		r.do(api.Load, api.Ready)
		r.refuses(api.Command{Verb: api.Origin, YMM: new(45.0)}, "travel")
		r.refuses(api.Command{Verb: api.Origin}, "origin needs")
		s := r.do(api.Start, api.Complete)
		if math.Hypot(s.XMM-9, s.YMM-1) > 1e-6 || math.Hypot(s.Axes["x"]-4, s.Axes["y"]-9) > 1e-6 {
			t.Errorf("it ended at %g, %g on the part, and %v on the machine", s.XMM, s.YMM, s.Axes)
		}
		if o := r.serve(api.Idle).Origin; math.Abs(o.XMM-5) > 1e-9 || o.RotationDeg != 90 {
			t.Errorf("after a restart the origin is %+v", o)
		}
		r.setup.Placement.YMM = 2
		if o := r.serve(api.Idle).Origin; o != (api.Placement{YMM: 2}) {
			t.Errorf("after an edit of the profile the origin is %+v", o)
		}
		r.expect(r.record().Events[1].Text, "origin here rotation_deg 90")
		r.do(api.Load, api.Ready)
		r.do(api.Start, api.Complete)
		r.setup.Placement.YMM = 0
		if o := r.serve(api.Idle).Origin; o != (api.Placement{}) {
			t.Errorf("the origin of an earlier part has come back: %+v", o)
		}
	})
}

// byHand is an idle controller with no loop, so that a test chooses what comes between two steps.
func (r *rig) byHand() (c *Controller, order func(api.Command) *api.Ack) {
	r.serve(api.Idle)
	r.halt()
	c = New(r.machine)
	c.phase, c.booted, c.attached = api.Idle, true, true
	return c, func(cmd api.Command) *api.Ack {
		answer := new(api.Ack)
		c.handle(request{Command: cmd, answer: func(ack api.Ack) { *answer = ack }})
		return answer
	}
}

func TestOriginThatAStopCameTooLateForIsNotCalledRefused(t *testing.T) {
	withRig(t, func(r *rig) {
		c, order := r.byHand()
		ack := order(api.Command{Verb: api.Origin, XMM: new(3.0)})
		(<-c.results)()
		order(api.Command{Verb: api.Abort})
		(<-c.results)()
		if x := c.setup().Placement.XMM; !ack.OK || x != 3 || c.phase != api.Idle {
			t.Errorf("the answer is %+v, the origin at %g, and the state %s", *ack, x, c.phase)
		}
	})
}

func TestInterlockThatTripsDuringTheChecksKeepsAJogFromStarting(t *testing.T) {
	withRig(t, func(r *rig) {
		door := r.addInterlock(safety.ActionFault)
		c, order := r.byHand()
		order(api.Command{Verb: api.Jog, Axis: "x", Distance: 5})
		door.set(true, time.Time{})
		c.tick(time.Now(), time.Now())
		for c.step != nil {
			(<-c.results)()
		}
		if c.phase != api.Fault || r.legs() != 0 {
			t.Errorf("the state is %s, after %d motions", c.phase, r.legs())
		}
	})
}

func TestJogKeepsAPadOutOfThePart(t *testing.T) {
	withRig(t, func(r *rig) {
		jog := func(axis string, distance float64) {
			r.send(api.Command{Verb: api.Jog, Axis: axis, Distance: distance}, api.Jogging)
			r.reach(api.Held)
		}
		r.usePad()
		r.begin(3)
		r.do(api.Hold, api.Held)
		r.refuses(api.Command{Verb: api.Jog, Axis: "z", Distance: -2.5}, "clear of the part")
		jog("z", -2)
		r.refuses(api.Command{Verb: api.Jog, Axis: "x", Distance: 1}, "raise z first")
		jog("z", 5)
		jog("x", 1)
		r.finish()
	})
}

func TestDryRunOfAShutterlessBeamSaysThatItCuts(t *testing.T) {
	withRig(t, func(r *rig) {
		r.setup.Park, r.machine.Source = &kinematics.Point{XMM: -40, YMM: 30}, nil
		r.serve(api.Idle)
		r.do(api.Load, api.Ready)
		r.expect(r.do(api.DryRun, api.DryRunning).Notice, "no shutter")
		if s := r.reach(api.Ready); s.Notice != "" {
			t.Errorf("afterwards it says %q", s.Notice)
		}
		r.do(api.Start, api.Complete)
		r.checkCells(0)
	})
}
