package journal

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"polishd/dwell"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

var sampleTime = time.Date(2026, 12, 1, 8, 30, 0, 0, time.UTC)

// sample is what testdata/state-v1 holds: an unfinished run of two chunks of cells.
func sample() *Record {
	r := &Record{Profile: "name: ibf1\n", Part: dwell.Part{DiameterMM: 50, RadiusMM: -120, Conic: -1}, SpinRPM: 214}
	for i := range chunkCells + 20 {
		r.Program = append(r.Program, dwell.Cell{XMM: float64(i) / 8, YMM: -1, DwellS: 0.25, Pass: 1 + int32(i/300), Stroke: 7, Line: int32(i + 2)})
	}
	r.ID, r.GivenS = "1", make([]float64, len(r.Program))
	r.GivenS[3], r.GivenS[490] = 0.2501, 0.125
	r.Header = Header{Job: "lens", Path: "/jobs/lens", Hash: "abc", Cells: 500, Passes: 2, AskedS: 125,
		Started: sampleTime, FirstCell: 3, Geometry: map[string]string{"axes": "xy"}}
	r.Checkpoint = Checkpoint{At: sampleTime, Outcome: Unfinished,
		Done: trajectory.Place{Cell: 490, Along: 0.5, SpentS: 0.125}, Bound: trajectory.Place{Cell: 499},
		Pos: trajectory.Vector{61.25, -1}, Token: []byte{1, 2}, PositionLost: true,
		PassesFinished: 1, Progress: 0.98, ElapsedS: 123, UncertainS: 0.5, Modelled: true}
	r.Events = []Event{{sampleTime, Command, "mqtt", "start", 0, 0}, {sampleTime, Recovery, "stage", "interrupted", 491, 0.5}}
	return r
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// storeSample writes sample through a Writer, and returns its file.
func storeSample(t testing.TB, dir string) (*Writer, string) {
	t.Helper()
	must(t, os.MkdirAll(runsDir(dir), 0o755))
	first, final := sample(), sample()
	first.Checkpoint, first.Events = Checkpoint{Outcome: Unfinished}, first.Events[:1]
	w, err := Begin(dir, first)
	must(t, err)
	t.Cleanup(w.Close)
	for cell, s := range final.GivenS {
		w.Give(cell, s)
	}
	w.Note(final.Events[1])
	w.Save(final.Checkpoint)
	must(t, w.Sync(t.Context()))
	return w, w.path
}

func TestRunReadsBackWhole(t *testing.T) {
	fresh := t.TempDir()
	storeSample(t, fresh)
	for _, dir := range []string{fresh, "testdata/state-v1"} {
		got, w, err := Reopen(dir)
		must(t, err)
		if w.Close(); !reflect.DeepEqual(got, sample()) {
			t.Errorf("%s: got %+v with %+v", dir, got.Summary, got.Events)
		}
	}
}

func TestOriginReadsBack(t *testing.T) {
	fresh, want := t.TempDir(), Origin{kinematics.Placement{XMM: 1}, kinematics.Placement{XMM: 2, YMM: -3.5, RotationDeg: 90}}
	must(t, want.Write(fresh))
	for _, dir := range []string{fresh, "testdata/state-v1"} {
		if got, err := ReadOrigin(dir, want.Profile); err != nil || got != want.Chosen {
			t.Errorf("%s: got %+v, %v", dir, got, err)
		}
	}
	must(t, os.WriteFile(filepath.Join(fresh, originName), []byte("{"), 0o644))
	if _, err := ReadOrigin(fresh, want.Profile); err == nil {
		t.Error("a damaged origin was passed over")
	}
}

func TestOnlyTheNewestUnfinishedRunReopens(t *testing.T) {
	dir := t.TempDir()
	storeSample(t, dir)
	w, _ := storeSample(t, dir)
	w.Save(Checkpoint{Outcome: Complete})
	must(t, w.Sync(t.Context()))
	if r, _, err := Reopen(dir); r != nil || err != nil {
		t.Errorf("got %v, %v", r, err)
	}
	runs, err := List(dir)
	if err != nil || len(runs) != 2 || runs[0].ID != "2" || runs[0].Outcome != Complete {
		t.Errorf("got %+v, %v", runs, err)
	}
	if _, err := Read(dir, "../1"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

// Damage must give an error or the true record: never a wrong one, a crash or a changed file.
func TestDamageIsFoundAndLeftAlone(t *testing.T) {
	whole, err := os.ReadFile("testdata/state-v1/runs/000001.db")
	must(t, err)
	dir := t.TempDir()
	must(t, os.Mkdir(runsDir(dir), 0o755))
	path, rng, found := filepath.Join(runsDir(dir), "000001.db"), rand.New(rand.NewPCG(1, 2)), 0
	const page, metaPages = 4096, 2
	used := len(bytes.TrimRight(whole, "\x00"))
	for trial := range 300 {
		damaged := bytes.Clone(whole)
		switch at := metaPages*page + rng.IntN(used-metaPages*page); trial % 3 {
		case 0:
			damaged = damaged[:rng.IntN(used)*min(trial, 1)]
		case 1:
			damaged[at] ^= 1 << rng.IntN(8)
		default:
			// The start of a page holds its structure.
			damaged[at/page*page+rng.IntN(64)] = byte(rng.Uint32())
		}
		must(t, os.WriteFile(path, damaged, 0o644))
		got, w, err := Reopen(dir)
		switch {
		case errors.As(err, new(*DamagedError)):
			found++
		case err != nil || !reflect.DeepEqual(got, sample()):
			t.Fatalf("trial %d: a wrong record, or %v", trial, err)
		default:
			w.Close()
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(after, damaged) {
			t.Fatalf("trial %d: the file was changed", trial)
		}
	}
	if found < 100 {
		t.Errorf("only %d damages were found", found)
	}
}

func TestNewerFormatIsNotCalledDamage(t *testing.T) {
	dir := t.TempDir()
	_, path := storeSample(t, dir)
	must(t, transact(path, updating, func(b *bolt.Bucket) error { return putJSON(b, keyVersion, formatVersion+1) }))
	if _, _, err := Reopen(dir); !errors.Is(err, errNewerFormat) || errors.As(err, new(*DamagedError)) {
		t.Errorf("got %v", err)
	}
}

func TestStalledDiskBlocksOnlySync(t *testing.T) {
	w, path := storeSample(t, t.TempDir())
	holder, err := os.Open(path)
	must(t, err)
	must(t, unix.Flock(int(holder.Fd()), unix.LOCK_EX))
	w.Save(Checkpoint{Outcome: Unfinished, Bound: trajectory.Place{Cell: 500}})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if cp, _ := w.Committed(); w.Sync(ctx) == nil || cp.Bound.Cell != 499 {
		t.Errorf("the bound is %+v before it is on the disk", cp.Bound)
	}
	must(t, errors.Join(holder.Close(), w.Sync(t.Context())))
	if cp, _ := w.Committed(); cp.Bound.Cell != 500 {
		t.Errorf("the bound is %+v", cp.Bound)
	}
}

func TestFullDiskKeepsTheRecord(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=512k"); err != nil {
		t.Skipf("a small disk needs the right to mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	w, _ := storeSample(t, dir)
	filler := filepath.Join(dir, "filler")
	if err := os.WriteFile(filler, make([]byte, 1<<20), 0o644); !errors.Is(err, unix.ENOSPC) {
		t.Fatal(err)
	}
	w.Note(Event{Kind: Fault, Text: strings.Repeat("long ", 20_000)})
	if err := w.Sync(t.Context()); !errors.Is(err, unix.ENOSPC) {
		t.Errorf("a commit gave %v", err)
	}
	if _, err := Begin(dir, sample()); !errors.Is(err, unix.ENOSPC) {
		t.Errorf("a new run gave %v", err)
	}
	if got, err := Read(dir, "last"); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("the record has changed, or %v", err)
	}
	must(t, errors.Join(os.Remove(filler), w.Sync(t.Context())))
	if got, err := Read(dir, "last"); err != nil || len(got.Events) != 3 {
		t.Errorf("the waiting event was lost, or %v", err)
	}
}

func TestSecondLockIsRefused(t *testing.T) {
	dir := t.TempDir()
	first, err := Lock(dir)
	must(t, err)
	if _, err := Lock(dir); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
	must(t, first.Close())
	second, err := Lock(dir)
	must(t, err)
	must(t, second.Close())
}

func TestReadersWhoKeepComingCannotShutACommitOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const readingTime = 100 * time.Millisecond
		w, path := storeSample(t, t.TempDir())
		ctx, stop := context.WithCancel(t.Context())
		var readers sync.WaitGroup
		for range 3 {
			readers.Go(func() {
				for ctx.Err() == nil {
					if err := transact(path, reading, func(*bolt.Bucket) error { time.Sleep(readingTime); return nil }); err != nil {
						t.Error(err)
					}
				}
			})
			time.Sleep(readingTime / 3)
		}
		began := time.Now()
		if err := w.Sync(ctx); err != nil || time.Since(began) > 2*readingTime {
			t.Errorf("the commit took %v: %v", time.Since(began), err)
		}
		stop()
		readers.Wait()
	})
}

func TestLongRunIsStoredAndReadInParts(t *testing.T) {
	dir, long := t.TempDir(), &Record{}
	must(t, os.Mkdir(runsDir(dir), 0o755))
	for i := range 130 * chunkCells {
		long.Program = append(long.Program, dwell.Cell{XMM: float64(i), Pass: 1})
	}
	for i := range 300 {
		long.Events = append(long.Events, Event{At: sampleTime, Cell: i})
	}
	w, err := Begin(dir, long)
	must(t, err)
	w.Close()
	if got, err := Read(dir, "1"); err != nil || !slices.Equal(got.Program, long.Program) || !slices.Equal(got.Events, long.Events) {
		t.Errorf("the record differs, or %v", err)
	}
}
