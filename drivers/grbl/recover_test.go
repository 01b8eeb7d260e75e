package grbl

import (
	"fmt"
	"os"
	"testing"

	"polishd/drivers"
	"polishd/drivers/sim/grblsim"
	"polishd/dwell"
	"polishd/trajectory"
)

// crashAt cuts up to about a place, where the host dies without a word. It returns the last checkpoint.
func (r *rig) crashAt(from, at trajectory.Place) (last drivers.Checkpoint) {
	r.Helper()
	r.mustFail(r.cutUntil(from, at, func(func()) {
		if last = r.checkpoint(); !r.stage.Status().Worked {
			last.Done = from
		}
		r.stage.link.file.Close()
	}), "is lost")
	r.newHost()
	return last
}

func backAndForth() (p dwell.Program) {
	for i := range 30 {
		p = append(p, dwell.Cell{XMM: []float64{1, 2, 3, 2}[i%4], YMM: 1, DwellS: 0.5})
	}
	return p
}

func TestRecoverIsExactAfterACrash(t *testing.T) {
	t.Parallel()
	for name, program := range map[string]dwell.Program{
		"raster":             raster(12, 12, 3, 0.35, 0.6),
		"overlapping passes": passes(raster(13, 4, 1, 0.35, 0.6), 8),
		"back and forth":     backAndForth(),
		"standing":           spots(0.4, 9.03, 0.2, 6.6),
		"short strokes":      spots(0.3, 0.1, 0.2, 0.33, 0.3, 0.1, 0.2, 0.33, 0.3, 0.1, 0.2, 0.33),
		"to the end":         raster(14, 4, 1, 0.35, 0.6),
	} {
		for _, waits := range []bool{true, false} {
			t.Run(fmt.Sprintf("%s, waiting %t", name, waits), func(t *testing.T) {
				t.Parallel()
				r := start(t, program, speed(8))
				last := r.crashAt(trajectory.Place{}, trajectory.Place{Cell: 1, SpentS: 0.05})
				if waits {
					r.awaitDark()
				}
				found := r.recoverFrom(last)
				if found.Least != found.Most || !r.stage.Status().Homed {
					t.Fatalf("found %+v, as %+v", found, r.stage.Status())
				}
				// What safe-stop has found, the daemon finds again.
				r.newHost()
				if again := r.recoverFrom(last); again != found {
					t.Errorf("found %+v, and then %+v", found, again)
				}
				r.must(r.cut(t.Context(), found.Most))
				r.checkPart(0.06)
			})
		}
	}
}

func TestHalfALineIsNeverRun(t *testing.T) {
	t.Parallel()
	for _, change := range []func(*rig){func(*rig) {}, hal} {
		r := start(t, raster(15, 20, 1, 0.35, 0.6), change)
		last := r.crashAt(trajectory.Place{}, trajectory.Place{Cell: 1})
		r.awaitDark()
		rested := r.sim.State().Pos
		r.sim.Inject("X15F1")
		found := r.recoverFrom(last)
		if r.sim.State().Pos != rested || found.Least != found.Most {
			t.Errorf("it went from %v to %v, and found %+v", rested, r.sim.State().Pos, found)
		}
	}
}

func TestABeamLeftOnIsShutOffAndOwnedUpTo(t *testing.T) {
	t.Parallel()
	r := start(t, spots(20))
	last := r.crashAt(trajectory.Place{}, trajectory.Place{SpentS: 1})
	r.awaitDark()
	r.sim.Inject("M3\nG4P0")
	r.await("the beam", func() bool { return r.sim.State().Beam })
	r.must(r.stage.Connect(t.Context()))
	r.awaitDark()
	found, err := r.stage.Recover(t.Context(), r.route, last)
	if err != nil || found.Most != last.Bound {
		t.Errorf("found %+v, %v", found, err)
	}
}

func TestBoardsThatRebootOnOpening(t *testing.T) {
	t.Parallel()
	for name, boot := range map[string]grblsim.Boot{"by DTR": grblsim.BootOnDTR, "always": grblsim.BootAlways} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := start(t, raster(16, 20, 1, 0.35, 0.6), func(r *rig) { r.options.Boot = boot })
			if r.stage.Status().Homed {
				t.Fatal("a board that has just rebooted is trusted")
			}
			r.must(r.stage.Home(t.Context()))
			last := r.crashAt(trajectory.Place{}, trajectory.Place{Cell: 2})
			r.awaitDark()
			found := r.recoverFrom(last)
			r.checkBracket(found)
			if kept := boot == grblsim.BootOnDTR; r.stage.Status().Homed != kept || (found.Least == found.Most) != kept {
				t.Errorf("found %+v, as %+v", found, r.stage.Status())
			}
		})
	}
}

func TestARebootWhileTheHostWasDownIsNoticed(t *testing.T) {
	t.Parallel()
	r := start(t, raster(17, 20, 1, 0.35, 0.6))
	last := r.crashAt(trajectory.Place{}, trajectory.Place{Cell: 2})
	r.sim.Reboot()
	r.awaitDark()
	if found := r.recoverFrom(last); r.stage.Status().Homed || found != (drivers.Recovery{Least: last.Done, Most: last.Bound}) {
		t.Errorf("found %+v, as %+v", found, r.stage.Status())
	}
}

func TestAMovedWorkOriginIsNoticed(t *testing.T) {
	t.Parallel()
	r := start(t, raster(18, 20, 1, 0.35, 0.6))
	last := r.crashAt(trajectory.Place{}, trajectory.Place{Cell: 2})
	r.awaitDark()
	r.sim.Inject("G10L2P1X2\n")
	r.awaitDark()
	if r.recoverFrom(last); r.stage.Status().Homed {
		t.Error("the position is still trusted")
	}
}

func TestHaltStopsADeadHostsQueue(t *testing.T) {
	t.Parallel()
	for name, program := range map[string]dwell.Program{
		"raster":             raster(19, 20, 1, 0.35, 0.6),
		"overlapping passes": passes(raster(13, 4, 1, 0.35, 0.6), 8),
		"standing":           spots(0.4, 9.03, 0.2),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := start(t, program, speed(2))
			last := r.crashAt(trajectory.Place{}, trajectory.Place{SpentS: 0.1})
			r.must(r.stage.Connect(t.Context()))
			r.must(r.stage.Halt(t.Context()))
			if s := r.sim.State(); s.Moving || s.Beam {
				t.Fatalf("it halted as %+v", s)
			}
			found, err := r.stage.Recover(t.Context(), r.route, last)
			r.must(err)
			r.must(r.stage.Clear(t.Context()))
			r.checkBracket(found)
			if !r.stage.Status().Homed || found.Least != found.Most {
				t.Errorf("found %+v, as %+v", found, r.stage.Status())
			}
		})
	}
}

func TestAnEarlierRunsBookmarkIsNotMistaken(t *testing.T) {
	t.Parallel()
	r := start(t, spots(0.3, 0.4))
	r.must(r.cut(t.Context(), trajectory.Place{}))
	last := r.checkpoint()
	last.Done = trajectory.Place{}
	r.newHost()
	if found := r.recoverFrom(last); found != (drivers.Recovery{}) {
		t.Errorf("found %+v", found)
	}
}

func TestBookmarksWrapAround(t *testing.T) {
	program := make(dwell.Program, 1000)
	for i := range program {
		program[i] = dwell.Cell{XMM: float64(i) / 10, DwellS: 400}
	}
	route, err := trajectory.NewRoute(testSetup(), &dwell.Job{Program: program})
	if err != nil {
		t.Fatal(err)
	}
	mark := markOf(trajectory.Place{Cell: 603, SpentS: 360})
	got := mark.places(route, trajectory.Place{Cell: 403, SpentS: 200}, trajectory.Place{Cell: 603, Along: 1, SpentS: 190})
	want := []trajectory.Place{{Cell: 403, SpentS: 360}, {Cell: 603, SpentS: 10}, {Cell: 603, SpentS: 185}}
	if fmt.Sprintf("%.3v", got) != fmt.Sprintf("%.3v", want) || firstMark+markCells*markTicks > 1<<23 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheStoredTokenStillOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/token-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	want := token{Version: 1, OriginMM: point{-150, -150}, Homed: true, Resting: 1_070_040}
	if got := parseToken(data); got != want {
		t.Errorf("got %+v", got)
	}
	if got := parseToken([]byte(`{"version":2,"homed":true}`)); got != (token{}) {
		t.Errorf("a later version reads as %+v", got)
	}
}
