package controller

import (
	"math"
	"testing"

	"polishd/controller/api"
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
	})
}
