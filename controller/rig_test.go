package controller

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"polishd/controller/api"
	"polishd/controller/job"
	"polishd/controller/journal"
	"polishd/safety"
	"polishd/trajectory"
)

// The rig's job is two passes along one line.
const (
	rigCells  = 20
	rigDwellS = 0.5
)

// rig is a controller on fake devices and a real journal, in virtual time.
type rig struct {
	*testing.T
	machine Machine
	setup   trajectory.Setup
	jobsDir string
	stage   *fakeStage
	source  *fakeSource
	control *Controller
	halt    func()

	mu     sync.Mutex
	states []api.State
	passes []api.Pass
}

// withRig hands test a rig whose daemon has not started yet.
func withRig(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		axis := trajectory.Limits{Min: -50, Max: 50, Speed: 50, Accel: 200, Jerk: 5000}
		r := &rig{T: t, jobsDir: t.TempDir(), stage: newFakeStage(), source: &fakeSource{}, halt: func() {}}
		r.setup = trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{axis, axis}, PathToleranceMM: 0.02}
		r.machine = Machine{
			Process: "jet", Rules: safety.Rules{MaxDwellErrorPct: 2}, Stage: r.stage, Source: r.source,
			StateDir: t.TempDir(), Log: slog.New(slog.DiscardHandler),
		}
		r.machine.Settings.SetDefaults()
		lock, err := journal.Lock(r.machine.StateDir)
		r.must(err)
		defer lock.Close()
		r.writeJob(rigDwellS)
		defer func() { r.halt() }()
		test(r)
	})
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) writeJob(dwellS float64) {
	table := "pass,x_mm,y_mm,dwell_s\n"
	for i := range rigCells {
		table += fmt.Sprintf("%d,%d,1,%g\n", 1+2*i/rigCells, i%(rigCells/2), dwellS)
	}
	r.must(os.WriteFile(filepath.Join(r.jobsDir, "part.csv"), []byte(table), 0o644))
}

// serve starts a daemon, in place of any earlier one, and expects it to come up in a state.
func (r *rig) serve(want api.Phase) api.State {
	r.Helper()
	r.halt()
	var err error
	r.machine.Jobs, err = job.NewStore(r.jobsDir, r.setup, r.machine.Rules)
	r.must(err)
	r.control = New(r.machine)
	ctx, cancel := context.WithCancel(context.Background())
	var loop sync.WaitGroup
	loop.Go(func() { r.control.Run(ctx, r) })
	r.halt = func() { cancel(); loop.Wait(); synctest.Wait() }
	return r.reach(want)
}

func (r *rig) PublishState(s api.State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.states = append(r.states, s)
}

func (r *rig) PublishPass(p api.Pass) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.passes = append(r.passes, p)
}

func (r *rig) state() api.State {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.states[len(r.states)-1]
}

func (r *rig) passEvents() string {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	var events []string
	for _, p := range r.passes {
		events = append(events, fmt.Sprint(p.Pass, " ", p.Event))
	}
	return strings.Join(events, ", ")
}

func (r *rig) await(what string, until func(api.State) bool) api.State {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !until(r.state()); time.Sleep(tickEvery) {
		if time.Now().After(deadline) {
			r.Fatalf("no %s; the state is %+v", what, r.state())
		}
	}
	return r.state()
}

func (r *rig) reach(want api.Phase) api.State {
	r.Helper()
	return r.await(string(want), func(s api.State) bool { return s.Phase == want })
}

func (r *rig) reachCell(cell int) {
	r.Helper()
	r.await("progress", func(s api.State) bool { return s.Cell >= cell })
	time.Sleep(130 * time.Millisecond)
}

func (r *rig) ask(cmd api.Command) api.Ack {
	answer := make(chan api.Ack, 1)
	cmd.Source = "test"
	r.control.Submit(cmd, func(ack api.Ack) { answer <- ack })
	return <-answer
}

func (r *rig) send(cmd api.Command, then api.Phase) api.State {
	r.Helper()
	if ack := r.ask(cmd); !ack.OK {
		r.Fatalf("%s was refused: %s", cmd.Verb, ack.Error)
	}
	return r.reach(then)
}

func (r *rig) do(verb api.Verb, then api.Phase) api.State {
	r.Helper()
	return r.send(api.Command{Verb: verb, Job: "part.csv"}, then)
}

// refuses also holds that the state is as before, and that nothing moved.
func (r *rig) refuses(cmd api.Command, why string) {
	r.Helper()
	before, legs := r.state().Phase, r.legs()
	ack := r.ask(cmd)
	if ack.OK || !strings.Contains(ack.Error, why) {
		r.Fatalf("%s: got %+v, want a refusal with %q", cmd.Verb, ack, why)
	}
	if r.reach(before); r.legs() != legs {
		r.Fatalf("%s was refused, but moved the stage", cmd.Verb)
	}
}

func (r *rig) legs() (n int) {
	r.stage.with(func() { n = r.stage.legs })
	return n
}

// begin starts a daemon and a run, and lets it come to a cell.
func (r *rig) begin(cell int) {
	r.Helper()
	r.serve(api.Idle)
	r.do(api.Load, api.Ready)
	r.do(api.Start, api.Running)
	r.reachCell(cell)
}

// finish resumes, and holds that every cell then has had its time, once.
func (r *rig) finish() {
	r.Helper()
	r.do(api.Resume, api.Complete)
	r.checkCells(0)
}

func (r *rig) checkCells(first int) {
	r.Helper()
	record := r.record()
	for cell := range rigCells {
		wantS := rigDwellS
		if cell < first {
			wantS = 0
		}
		// A stop in a cell's last moments leaves too little time to start again in.
		if cutS := r.stage.cutS[cell]; math.Abs(cutS-wantS) > 0.05 || math.Abs(record.GivenS[cell]-cutS) > 1e-6 {
			r.Errorf("cell %d was cut for %.4f s and recorded as %.4f s, want %g", cell, cutS, record.GivenS[cell], wantS)
		}
	}
	if record.Outcome != journal.Complete || r.source.isOn() {
		r.Errorf("the run is %s, and the source on: %v", record.Outcome, r.source.isOn())
	}
}

func (r *rig) record() *journal.Record {
	r.Helper()
	synctest.Wait()
	record, err := journal.Read(r.machine.StateDir, "last")
	r.must(err)
	return record
}

func (r *rig) journalPath() string { return filepath.Join(r.machine.StateDir, "runs", "000001.db") }

func (r *rig) addInterlock(action safety.Action) *fakeInput {
	input := &fakeInput{}
	r.machine.Interlocks = append(r.machine.Interlocks, Interlock{safety.Interlock{Name: "door", Action: action, StaleS: 2}, input})
	return input
}

func (r *rig) expect(text, want string) {
	r.Helper()
	if !strings.Contains(text, want) {
		r.Errorf("got %q, want %q in it", text, want)
	}
}

func (r *rig) usePad() {
	r.setup.Limits[trajectory.Z], r.setup.ClearanceMM = r.setup.Limits[trajectory.X], 2
}

// stallDisk keeps commits waiting.
func (r *rig) stallDisk() (release func()) {
	r.state()
	file, err := os.Open(r.journalPath())
	r.must(err)
	r.must(syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	return func() { r.must(file.Close()) }
}

// loseDisk makes commits fail.
func (r *rig) loseDisk() (mend func()) {
	r.state()
	r.must(os.Rename(r.journalPath(), r.journalPath()+"-away"))
	return func() { r.must(os.Rename(r.journalPath()+"-away", r.journalPath())) }
}
