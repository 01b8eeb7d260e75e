package controller

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/trajectory/kinematics"
)

const bothPasses = "1 started, 1 finished, 2 started, 2 finished"

func TestRunGivesEachCellItsTimeAndReportsIt(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(1)
		end := r.reach(api.Complete)
		r.checkCells(0)
		if end.Progress != 1 || end.RemainingS != 0 || end.Pass != 2 || end.Cell != rigCells || end.ElapsedS < rigCells*rigDwellS {
			t.Errorf("it ended in %+v", end)
		}
		if got := r.passEvents(); got != bothPasses || math.Abs(r.passes[3].ActualS-5) > 1e-3 || math.Abs(r.passes[3].PlannedS-5) > 1e-3 {
			t.Errorf("passes: %+v", r.passes)
		}
		for i, s := range r.states[1:] {
			before := r.states[i]
			if s.Seq != before.Seq+1 || s.Progress < before.Progress || before.Phase == api.Running && s.UnixS-before.UnixS > 0.1011 {
				t.Fatalf("%+v follows %+v", s, before)
			}
		}
	})
}

func TestHoldAndAbortResumeInsideACell(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(4)
		if r.do(api.Hold, api.Held); !r.source.isOn() {
			t.Error("a hold shut the source down")
		}
		if cp := r.record().Checkpoint; cp.Done != cp.Bound || cp.Done.SpentS == 0 {
			t.Errorf("a hold left the checkpoint %+v", cp)
		}
		r.do(api.Resume, api.Running)
		r.reachCell(14)
		if r.do(api.Abort, api.Aborted); r.source.isOn() {
			t.Error("an abort left the source on")
		}
		r.finish()
		r.expect(r.passEvents(), bothPasses)
		var story []string
		for _, e := range r.record().Events {
			story = append(story, fmt.Sprint(e.Kind, " ", e.Source, " ", e.Text, " ", e.Cell))
		}
		want := []string{`command test load "part.csv" 0`, "command test start 1", "stop test hold 4",
			"command test resume 4", "stop test abort 14", "command test resume 14"}
		if !slices.Equal(story, want) {
			t.Errorf("the journal tells %q", story)
		}
	})
}

func TestStoppedStatesTakeOnlyTheirCommands(t *testing.T) {
	always := []api.Verb{api.Abort, api.Ping}
	setUp := []api.Verb{api.Home, api.Jog, api.Discard}
	for phase, want := range map[api.Phase][]api.Verb{
		api.Idle:        slices.Concat(always, setUp, []api.Verb{api.Load, api.Origin}),
		api.Ready:       slices.Concat(always, setUp, []api.Verb{api.Load, api.Origin, api.Start, api.DryRun}),
		api.Complete:    slices.Concat(always, setUp, []api.Verb{api.Load, api.Origin}),
		api.Running:     slices.Concat(always, []api.Verb{api.Hold}),
		api.Held:        slices.Concat(always, setUp, []api.Verb{api.Resume, api.Hold}),
		api.Aborted:     slices.Concat(always, setUp, []api.Verb{api.Resume}),
		api.Interrupted: slices.Concat(always, setUp, []api.Verb{api.Resume}),
		api.Fault:       slices.Concat(always, []api.Verb{api.Reset}),
	} {
		for _, verb := range api.Verbs() {
			c := &Controller{phase: phase}
			to, ok := c.next(trigger(verb))
			if ok != slices.Contains(want, verb) {
				t.Errorf("%s in %s: taken is %v", verb, phase, ok)
			}
			if phase == api.Fault && verb != api.Reset && to != api.Fault {
				t.Errorf("%s leaves fault for %s", verb, to)
			}
		}
	}
}

func TestAbortWithoutARunIsIdle(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.refuses(api.Command{Verb: "launch"}, "not a command")
		r.refuses(api.Command{Verb: api.Start}, "load a job first (the state is idle)")
		r.do(api.Load, api.Ready)
		r.refuses(api.Command{Verb: api.Load, Job: "../part.csv"}, "not a name inside jobs_dir")
		if s := r.do(api.Abort, api.Idle); s.Job != "" {
			t.Errorf("it kept the job %q", s.Job)
		}
	})
}

func TestAbortCannotBeOvertaken(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.do(api.Hold, api.Held)
		legs := r.legs()
		for range 10 * maxWaiting {
			r.control.Submit(api.Command{Verb: api.Resume}, func(api.Ack) {})
		}
		r.do(api.Abort, api.Aborted)
		time.Sleep(5 * time.Second)
		if r.state().Phase != api.Aborted || r.legs() != legs || r.source.isOn() {
			t.Errorf("after the abort: %+v", r.state())
		}
	})
}

func TestStopWhileTheSourceComesUp(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.do(api.Load, api.Ready)
		r.do(api.Start, api.Starting)
		time.Sleep(500 * time.Millisecond)
		if r.do(api.Abort, api.Aborted); r.legs() != 0 || r.source.isOn() {
			t.Error("it went on starting")
		}
		r.finish()
	})
}

func TestStartFromAPassOrACell(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.do(api.Load, api.Ready)
		r.refuses(api.Command{Verb: api.Start, FromPass: 3}, "passes 1 to 2")
		r.refuses(api.Command{Verb: api.Start, FromCell: -1}, "cells 1 to 20")
		r.refuses(api.Command{Verb: api.Start, FromPass: 1, FromCell: 1}, "not both")
		r.send(api.Command{Verb: api.Start, FromPass: 2}, api.Complete)
		if r.checkCells(10); r.passEvents() != "2 started, 2 finished" {
			t.Errorf("passes: %s", r.passEvents())
		}
		clear(r.stage.cutS)
		r.do(api.Load, api.Ready)
		r.send(api.Command{Verb: api.Start, FromCell: 18}, api.Complete)
		r.checkCells(17)
	})
}

func TestDiscardEndsARun(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.do(api.Hold, api.Held)
		if r.do(api.Discard, api.Idle); r.source.isOn() || r.record().Outcome != journal.Discarded {
			t.Errorf("the run is %s, and the source on: %v", r.record().Outcome, r.source.isOn())
		}
		r.serve(api.Idle)
	})
}

func TestShutterlessBeamParksOnOrderedStopsOnly(t *testing.T) {
	withRig(t, func(r *rig) {
		r.setup.Park, r.machine.Source = &kinematics.Point{XMM: -40, YMM: 30}, nil
		parked := func(s api.State) bool { return math.Hypot(s.XMM+40, s.YMM-30) < 1e-6 }
		r.begin(3)
		if s := r.do(api.Hold, api.Held); !parked(s) {
			t.Errorf("held at %g, %g", s.XMM, s.YMM)
		}
		r.do(api.Resume, api.Running)
		r.reachCell(6)
		r.do(api.Hold, api.Holding)
		if s := r.do(api.Abort, api.Aborted); !parked(s) {
			t.Errorf("an abort during the parking left it at %g, %g", s.XMM, s.YMM)
		}
		r.do(api.Resume, api.Running)
		r.reachCell(13)
		r.stage.with(func() { r.stage.status.Fault = errCable })
		s := r.reach(api.Fault)
		if r.expect(s.Remedy, "switch the beam off"); parked(s) {
			t.Error("it moved on a fault")
		}
		s = r.do(api.Reset, api.Interrupted)
		r.expect(s.Notice, "is in no record")
		r.expect(s.Remedy, "switch the beam off")
	})
}

// Back in ready, the finished part could be started again.
func TestStopAfterTheLastCellStillCompletes(t *testing.T) {
	for _, verb := range []api.Verb{api.Hold, api.Abort} {
		withRig(t, func(r *rig) {
			r.begin(rigCells)
			r.await("the winding down", func(api.State) bool { return !r.source.isOn() })
			r.do(verb, api.Complete)
			r.checkCells(0)
		})
	}
}

func TestFloodOfHoldsKeepsNoAbortWaiting(t *testing.T) {
	c := &Controller{}
	answered := 0
	for _, verb := range append(slices.Repeat([]api.Verb{api.Hold}, 1000), api.Abort) {
		c.Submit(api.Command{Verb: verb}, func(ack api.Ack) {
			if answered++; !ack.OK {
				t.Errorf("a stop was refused: %s", ack.Error)
			}
		})
	}
	waiting := c.inbox.take()
	if n := len(waiting); n > maxWaiting+2 || waiting[n-1].Verb != api.Abort || n+answered != 1001 {
		t.Errorf("%d wait, the last a %s, and %d were answered", n, waiting[n-1].Verb, answered)
	}
}

func TestStopIsRecordedBeforeTheToolHasWithdrawn(t *testing.T) {
	withRig(t, func(r *rig) {
		r.setup.Park, r.machine.Source = &kinematics.Point{XMM: -40, YMM: 30}, nil
		r.begin(3)
		r.do(api.Hold, api.Holding)
		time.Sleep(100 * time.Millisecond)
		if cp := r.record().Checkpoint; r.state().Phase != api.Holding || cp.Done != cp.Bound {
			t.Errorf("while %s, the journal has the work between %+v and %+v", r.state().Phase, cp.Done, cp.Bound)
		}
	})
}

func TestStarvedWithdrawalIsTriedAgain(t *testing.T) {
	withRig(t, func(r *rig) {
		r.setup.Park, r.machine.Source, r.stage.starvedLeg = &kinematics.Point{XMM: -40, YMM: 30}, nil, 2
		r.begin(3)
		if s := r.do(api.Hold, api.Held); math.Hypot(s.XMM+40, s.YMM-30) > 1e-6 {
			t.Errorf("held at %g, %g", s.XMM, s.YMM)
		}
	})
}

func TestStopLetsAPadLeaveThePartAtAResume(t *testing.T) {
	withRig(t, func(r *rig) {
		r.usePad()
		r.begin(3)
		r.stage.with(func() { r.stage.status.Fault = errCable })
		r.reach(api.Fault)
		r.do(api.Reset, api.Interrupted)
		r.do(api.Resume, api.Starting)
		if s := r.do(api.Hold, api.Held); s.Axes["z"] < r.setup.ClearanceMM-1e-6 {
			t.Errorf("held with the pad at z %g", s.Axes["z"])
		}
	})
}

// Announced sooner, it would be finished again after a crash.
func TestLastPassWaitsForTheJournal(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(rigCells)
		release := r.stallDisk()
		r.await("the winding down", func(api.State) bool { return !r.source.isOn() })
		time.Sleep(stopSyncWait / 2)
		if got := r.passEvents(); got == bothPasses {
			t.Errorf("before the journal has it: %s", got)
		}
		release()
		r.reach(api.Complete)
		r.expect(r.passEvents(), bothPasses)
	})
}

func TestRefusedCommandsTakeLittleRoomInTheJournal(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.do(api.Hold, api.Held)
		long := strings.Repeat("x", 4000)
		r.refuses(api.Command{Verb: api.Load, Job: long}, "resume or discard")
		r.refuses(api.Command{Verb: api.Jog, Axis: long, Distance: 1}, "no axis")
		for _, e := range r.record().Events {
			if len(e.Text) > 400 {
				t.Errorf("an event has %d bytes", len(e.Text))
			}
		}
	})
}
