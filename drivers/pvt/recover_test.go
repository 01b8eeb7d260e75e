package pvt

import (
	"encoding/binary"
	"math"
	"os"
	"testing"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/drivers/sim/plcsim"
	"polishd/trajectory"
)

// abandon cuts a run off from its host, and connects a new host once the machine has stopped.
func (r *rig) abandon(route *trajectory.Route, meanwhile func()) drivers.Checkpoint {
	result := r.begin(r.Context(), r.plan(route, trajectory.Place{}))
	s := r.Status()
	r.plc.Link.Cut()
	wantError(r, <-result, "lost")
	r.waitForRest()
	meanwhile()
	r.plc.Link.Restore()
	r.Stage = newStage(r, r.settings, r.setup)
	must(r, r.Connect(r.Context()))
	return drivers.Checkpoint{Done: s.Done, Bound: route.End(), Pos: s.Pos, Token: s.Token}
}

func TestRecoveryIsExact(t *testing.T) {
	t.Parallel()
	r, job := newRig(t, 3, twoAxes(), plcsim.Options{}), raster(10, 3)
	route := r.route(job)
	got, err := r.Recover(t.Context(), route, r.abandon(route, func() {}))
	must(t, err)
	if got.Least != got.Most || got.Most.Cell == 0 || r.Status().Fault != nil {
		t.Fatalf("Recover gave %+v, with fault %v", got, r.Status().Fault)
	}
	again, err := r.Recover(t.Context(), route, drivers.Checkpoint{Done: got.Most, Bound: route.End(), Token: r.Status().Token})
	if err != nil || again != got {
		t.Errorf("with no more work done, Recover gave %+v, %v", again, err)
	}
	must(t, r.Clear(t.Context()))
	must(t, r.Follow(t.Context(), r.plan(route, got.Most)))
	r.checkExposure(job.Program, 0.005)
	r.checkLimits()
}

func TestRecoveryAfterARebootKnowsOnlyTheBounds(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, twoAxes(), plcsim.Options{})
	route := r.route(raster(10, 3))
	last := r.abandon(route, r.plc.Reboot)
	got, err := r.Recover(t.Context(), route, last)
	if err != nil || got.Least != last.Done || got.Most != last.Bound {
		t.Errorf("Recover gave %+v, %v", got, err)
	}
}

func TestLatchBetweenCells(t *testing.T) {
	place := func(cell int, along, spentS float64) trajectory.Place {
		return trajectory.Place{Cell: cell, Along: along, SpentS: spentS}
	}
	program := raster(5, 1).Program
	program[2].DwellS = 0.002
	for _, c := range []struct {
		latch work
		want  trajectory.Place
	}{
		{work{doneS: 0.001, leftS: 0.003, from: place(1, 0.2, 0.1), to: place(1, 0.6, 0.104)}, place(1, 0.3, 0.101)},
		{work{doneS: 0.003, leftS: 0.001, from: place(1, 0.9, 0.1), to: place(2, 0.2, 0.002)}, place(2, 0.1, 0.001)},
		{work{doneS: 0.001, leftS: 0.003, from: place(1, 0.9, 0.1), to: place(2, 0.2, 0.002)}, place(1, 0.95, 0.101)},
		{work{doneS: 0.002, leftS: 0.002, from: place(1, 0.5, 0.1), to: place(3, 0.5, 0.001)}, place(2, 0.5, 0.001)},
		{work{doneS: 0.002, from: place(4, 0.9, 0.1), to: place(5, 0, 0)}, place(5, 0, 0)},
	} {
		got, ok := c.latch.place(program)
		if !ok || got.Cell != c.want.Cell || math.Abs(got.Along-c.want.Along) > 1e-9 || math.Abs(got.SpentS-c.want.SpentS) > 1e-9 {
			t.Errorf("%+v gave %+v", c.latch, got)
		}
	}
}

func TestStoredToken(t *testing.T) {
	stored, err := os.ReadFile("testdata/token-v1")
	must(t, err)
	want := token{boot: 7, workUS: 1_500_000}
	if got, ok := parseToken(stored); !ok || got != want || string(want.bytes()) != string(stored) {
		t.Errorf("the token reads as %+v, %v", got, ok)
	}
}

// Whatever a device says, recovery stays within the journal's bounds.
func FuzzReplies(f *testing.F) {
	sound := make([]byte, 2*statusWords)
	sound[3], sound[107], sound[109], sound[111], sound[115], sound[125] = 1, 9, 1, 1, 3, 4
	f.Add(sound, token{boot: 1}.bytes())
	program, setup := raster(5, 2).Program, fiveAxes()
	f.Fuzz(func(t *testing.T, reply, stored []byte) {
		words := make([]uint16, statusWords)
		for i := range min(len(words), len(reply)/2) {
			words[i] = binary.BigEndian.Uint16(reply[2*i:])
		}
		_ = decodeIdentity(modbus.ABCD, words[:identityWords]).check(Settings{}, setup.Limits, 0.005)
		r, err := decodeReport(modbus.ABCD, words)
		if err != nil {
			return
		}
		last := drivers.Checkpoint{Done: trajectory.Place{Cell: 2}, Bound: trajectory.Place{Cell: 8}, Token: stored}
		got := workDone(r, program, last)
		if got.Least.Before(last.Done) || last.Bound.Before(got.Most) || !(got.Most.Along >= 0 && got.Most.Along <= 1 && got.Most.SpentS >= 0) {
			t.Errorf("%+v gave %+v", r.work, got)
		}
	})
}
