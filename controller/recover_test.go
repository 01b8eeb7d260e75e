package controller

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/trajectory"
)

// crash leaves the journal as it was a moment before, as a killed daemon does.
func (r *rig) crash() {
	r.Helper()
	r.state()
	image, err := os.ReadFile(r.journalPath())
	r.must(err)
	time.Sleep(300 * time.Millisecond)
	r.halt()
	r.must(os.WriteFile(r.journalPath(), image, 0o644))
}

func TestShutdownAbortsAndARestartWaits(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(13)
		if r.halt(); r.state().Phase != api.Aborted || r.source.isOn() {
			t.Errorf("it ended in %s, source on: %v", r.state().Phase, r.source.isOn())
		}
		legs := r.legs()
		r.serve(api.Interrupted)
		if time.Sleep(time.Minute); r.legs() != legs {
			t.Error("it moved by itself")
		}
		if r.finish(); r.passEvents() != bothPasses {
			t.Errorf("passes: %s", r.passEvents())
		}
	})
}

func TestCrashResumesFromTheDevicesEvidence(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(5)
		r.crash()
		if s := r.serve(api.Interrupted); s.UncertainS != 0 {
			t.Errorf("uncertain by %g s", s.UncertainS)
		}
		r.finish()
	})
}

func TestWithoutEvidenceNothingIsCutTwice(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.crash()
		r.stage.forgetful = true
		s := r.serve(api.Interrupted)
		r.expect(s.Notice, "may not have been cut")
		r.refuses(api.Command{Verb: api.Resume}, "home it first")

		// The doubt about the position outlasts a restart that finds the stage content.
		r.stage.with(func() { r.stage.forgetful, r.stage.status.Homed = false, true })
		r.serve(api.Interrupted)
		r.refuses(api.Command{Verb: api.Resume}, "home it first")
		r.do(api.Home, api.Homing)
		r.reach(api.Interrupted)
		r.do(api.Resume, api.Complete)
		missingS := 0.0
		for cell := range rigCells {
			if missingS += rigDwellS - r.stage.cutS[cell]; r.stage.cutS[cell] > rigDwellS+1e-3 {
				t.Errorf("cell %d was cut for %g s", cell, r.stage.cutS[cell])
			}
		}
		if missingS <= 0 || missingS > s.UncertainS || s.UncertainS > 2*leadS {
			t.Errorf("%g s are missing, and %g s were reported", missingS, s.UncertainS)
		}
	})
}

func TestChangedJobIsNotResumed(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.do(api.Abort, api.Aborted)
		r.writeJob(0.6)
		r.refuses(api.Command{Verb: api.Resume}, "has changed")
		r.serve(api.Interrupted)
		r.refuses(api.Command{Verb: api.Resume}, "has changed")

		// The history's export is the job, to the last digit.
		var export bytes.Buffer
		r.must(r.record().WriteCSV(&export))
		r.must(os.WriteFile(r.jobsDir+"/part.csv", export.Bytes(), 0o644))
		r.finish()
	})
}

func TestChangedGeometryIsNotResumed(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.crash()
		r.setup.Placement.XMM = 1.5
		r.serve(api.Interrupted)
		for _, verb := range []api.Verb{api.Resume, api.Home, api.Jog} {
			r.refuses(api.Command{Verb: verb}, `part.x_mm was "0" and is "1.5"`)
		}
		r.setup.Placement.XMM = 0
		r.serve(api.Interrupted)
		r.finish()
	})
}

func TestJournalThatCannotBeWrittenHoldsTheRun(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		mend := r.loseDisk()
		r.expect(r.reach(api.Held).Notice, "cannot be written")
		r.refuses(api.Command{Verb: api.Resume}, "cannot be written")
		mend()
		r.finish()
	})
}

func TestDamagedJournalIsKeptAndBlocksMotion(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.halt()
		damage := bytes.Repeat([]byte("x"), 1<<15)
		r.must(os.WriteFile(r.journalPath(), damage, 0o644))
		r.expect(r.serve(api.Interrupted).Notice, "is damaged")
		r.refuses(api.Command{Verb: api.Resume}, "is damaged")
		r.refuses(api.Command{Verb: api.Load, Job: "part.csv"}, "the state is interrupted")
		r.do(api.Discard, api.Idle)
		kept, err := os.ReadFile(strings.TrimSuffix(r.journalPath(), ".db") + ".damaged")
		if err != nil || !bytes.Equal(kept, damage) {
			t.Errorf("the record was not kept: %v", err)
		}
		r.do(api.Load, api.Ready)
		if s := r.do(api.Start, api.Complete); s.Run != "2" {
			t.Errorf("the next run is %q", s.Run)
		}
	})
}

func TestAdvance(t *testing.T) {
	program := dwell.Program{{DwellS: 1}, {DwellS: 1.5}, {DwellS: 0}, {DwellS: 100}, {DwellS: 1}}
	for _, c := range []struct{ from, want trajectory.Place }{
		{trajectory.Place{}, trajectory.Place{Cell: 2}},
		{trajectory.Place{Cell: 1, SpentS: 1.5}, trajectory.Place{Cell: 3, Along: 1, SpentS: 1.995}},
		{trajectory.Place{Cell: 3, SpentS: 50}, trajectory.Place{Cell: 3, Along: 1, SpentS: 52}},
		{trajectory.Place{Cell: 3, SpentS: 97}, trajectory.Place{Cell: 4}},
		{trajectory.Place{Cell: 0, SpentS: 30}, trajectory.Place{Cell: 3, Along: 1, SpentS: 0.495}},
		{trajectory.Place{Cell: 4}, trajectory.Place{Cell: 5}},
	} {
		if got := advance(program, c.from, 2); got != c.want {
			t.Errorf("from %+v: got %+v, want %+v", c.from, got, c.want)
		}
	}
}

func TestSafeStopRecordsTheWorkAndLeavesPassesToBeAnnounced(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(rigCells / 2)
		r.crash()
		// The stage went on through its queue, into the second pass.
		rest := trajectory.Place{Cell: rigCells / 2}
		r.stage.with(func() { r.stage.status.Done = rest })
		if s := SafeStop(r.machine); s.Phase != api.Interrupted || r.record().Done != rest || r.record().Bound != rest {
			t.Errorf("it ended as %s, with the checkpoint %+v", s.Phase, r.record().Checkpoint)
		}
		r.serve(api.Interrupted)
		if r.do(api.Resume, api.Complete); r.passEvents() != bothPasses {
			t.Errorf("passes: %s", r.passEvents())
		}
	})
}

func TestDoubtFoundBySafeStopReachesTheOperator(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.crash()
		r.stage.forgetful = true
		SafeStop(r.machine)
		r.expect(r.serve(api.Interrupted).Notice, "may not have been cut")
	})
}

func TestSafeStopStopsTheSourceThoughTheStateFolderIsUnreadable(t *testing.T) {
	withRig(t, func(r *rig) {
		r.serve(api.Idle)
		r.halt()
		r.must(os.WriteFile(r.machine.StateDir+"/origin.json", []byte("{"), 0o644))
		r.must(r.source.set(true, nil))
		if s := SafeStop(r.machine); s.Phase != api.Fault || r.source.isOn() {
			t.Errorf("it ended as %s, and the source on: %v", s.Phase, r.source.isOn())
		}
	})
}

func TestLongCellIsResumedWithoutEvidence(t *testing.T) {
	const dwellS = 14
	for _, table := range []string{"1,5,5,14\n2,15,5,1\n", "1,5,5,14\n1,6,5,1\n", "1,4,5,1\n1,5,5,14\n1,6,5,1\n", "1,4,5,1\n1,5,5,14\n"} {
		for _, after := range []time.Duration{3 * time.Second, 8 * time.Second} {
			withRig(t, func(r *rig) {
				r.must(os.WriteFile(r.jobsDir+"/part.csv", []byte("stroke,x_mm,y_mm,dwell_s\n"+table), 0o644))
				r.begin(1)
				time.Sleep(after)
				r.crash()
				r.stage.forgetful = true
				s := r.serve(api.Interrupted)
				r.do(api.Home, api.Homing)
				r.reach(api.Interrupted)
				r.do(api.Resume, api.Complete)
				if missingS := dwellS - r.stage.cutS[s.Cell-1]; missingS < 0 || missingS > s.UncertainS || s.UncertainS > 2*leadS {
					t.Errorf("%q after %v: %g s are missing, and %g s were reported", table, after, missingS, s.UncertainS)
				}
			})
		}
	}
}

func TestPlaceOfBoundLiesBetweenTheWorkDoneAndTheCellsEnd(t *testing.T) {
	program := dwell.Program{{DwellS: 20}, {XMM: 1, DwellS: 20}, {XMM: 2, DwellS: 20}, {Stroke: 1, DwellS: 20}}
	for _, c := range []struct{ done, want trajectory.Place }{
		{trajectory.Place{}, trajectory.Place{Along: 0.75, SpentS: 10}},
		{trajectory.Place{Along: 0.75, SpentS: 4}, trajectory.Place{Along: 0.875, SpentS: 12}},
		{trajectory.Place{Along: 0.75, SpentS: 19}, trajectory.Place{Cell: 1, Along: 0.25, SpentS: 5}},
		{trajectory.Place{Cell: 2}, trajectory.Place{Cell: 2, Along: 0.25, SpentS: 10}},
		{trajectory.Place{Cell: 3}, trajectory.Place{Cell: 3, Along: 0.25, SpentS: 5}},
	} {
		bound := trajectory.Place{Cell: c.want.Cell, Along: 1, SpentS: c.want.SpentS}
		if got := placeOfBound(program, c.done, bound); got != c.want {
			t.Errorf("from %+v: got %+v, want %+v", c.done, got, c.want)
		}
	}
}

func TestCoarsePositionTakesNoExposureBack(t *testing.T) {
	cp := &journal.Checkpoint{Done: trajectory.Place{Along: 0.6, SpentS: 60}, Bound: trajectory.Place{Along: 1, SpentS: 66}}
	if got := clamp(trajectory.Place{Along: 0.59, SpentS: 63}, cp); got != (trajectory.Place{Along: 0.6, SpentS: 63}) {
		t.Errorf("got %+v", got)
	}
}

func TestStalledDiskHoldsTheRunAtItsBound(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		bound := r.record().Bound
		release := r.stallDisk()
		if s := r.reach(api.Held); s.Cell > bound.Cell+1 || !strings.Contains(s.Notice, "disk") {
			t.Errorf("with the bound at %+v, it held in cell %d: %s", bound, s.Cell, s.Notice)
		}
		release()
		r.finish()
	})
}

func TestEvidenceIsKeptUntilTheRecoveryIsOnTheDisk(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		r.stage.with(func() { r.stage.status.Fault, r.stage.clears = errCable, 0 })
		r.reach(api.Fault)
		mend := r.loseDisk()
		r.refuses(api.Command{Verb: api.Reset}, "cannot be written")
		if r.stage.clears > 0 {
			t.Error("the stage was cleared")
		}
		mend()
		r.do(api.Reset, api.Interrupted)
		r.finish()
	})
}

func TestRunDiscardedWithoutADiskDoesNotComeBack(t *testing.T) {
	withRig(t, func(r *rig) {
		r.begin(3)
		mend := r.loseDisk()
		r.reach(api.Held)
		r.expect(r.do(api.Discard, api.Idle).Remedy, "keeps the record in memory")
		time.Sleep(time.Minute)
		mend()
		time.Sleep(time.Minute)
		r.serve(api.Idle)
	})
}
