package job

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"polishd/safety"
	"polishd/trajectory"
)

const table = "pass,x_mm,y_mm,dwell_s\n3,0,0,1\n3,1,0,2\n7,1,0,4\n"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *Store {
	t.Helper()
	axis := trajectory.Limits{Min: -50, Max: 50, Speed: 50, Accel: 200, Jerk: 5000}
	setup := trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{axis, axis}, PathToleranceMM: 0.02}
	s, err := NewStore(filepath.Join(t.TempDir(), "jobs"), setup, safety.Rules{MaxDwellErrorPct: 2})
	must(t, err)
	return s
}

func TestNamesCannotLeaveTheFolder(t *testing.T) {
	s := newStore(t)
	outside := filepath.Join(filepath.Dir(s.dir), "dwell.csv")
	must(t, errors.Join(
		os.WriteFile(outside, []byte(table), 0o644),
		os.Symlink(outside, filepath.Join(s.dir, "absolute.csv")),
		os.Symlink("..", filepath.Join(s.dir, "up")),
		os.Mkdir(filepath.Join(s.dir, "folder"), 0o755),
		os.Symlink("../../dwell.csv", filepath.Join(s.dir, "folder", "dwell.csv")),
		unix.Mkfifo(filepath.Join(s.dir, "pipe.csv"), 0o644)))
	for _, name := range []string{"", ".", "..", "../dwell.csv", outside, "absolute.csv", "up", "up/dwell.csv", "folder", "pipe.csv", "a\nb.csv"} {
		if _, err := s.Open(name); err == nil {
			t.Errorf("%q was opened", name)
		}
		if err := s.Save(name, strings.NewReader(table)); err == nil {
			t.Errorf("%q was saved", name)
		}
	}
	for _, name := range []string{"absolute.csv", "up/dwell.csv", "folder"} {
		if _, err := s.Open(name); err == nil || !strings.Contains(err.Error(), "leaves jobs_dir") {
			t.Errorf("%q gives %v", name, err)
		}
	}
	if entries, err := s.List(); err != nil || len(entries) != 0 {
		t.Errorf("it lists %v, %v", entries, err)
	}
	if _, err := s.Open("none.csv"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing job gives %v", err)
	}
}

func TestSaveKeepsOnlyWholeNewJobs(t *testing.T) {
	s := newStore(t)
	must(t, s.Save("<b>Spiegel ü.csv", strings.NewReader(table)))
	must(t, s.SaveFolder("lens", strings.NewReader(table), strings.NewReader("spin_rpm: 100")))
	if err := s.SaveFolder("lens", strings.NewReader(table), nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("replacing a job gives %v", err)
	}
	if err := s.Save("bad.csv", strings.NewReader(table+"7,1,0,-1\n")); err == nil || !strings.HasPrefix(err.Error(), "bad.csv:5:") {
		t.Errorf("a bad row gives %v", err)
	}
	if files, _ := os.ReadDir(s.dir); len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
	if j, err := s.Open("lens/"); err != nil || j.SpinRPM != 100 {
		t.Errorf("got %+v, %v", j, err)
	}
	if entries, _ := s.List(); len(entries) != 2 || entries[1].Name != "lens" || entries[1].Bytes != int64(len(table)) {
		t.Errorf("it lists %+v", entries)
	}
}

func TestPreparedKnowsPassesAndTimes(t *testing.T) {
	s := newStore(t)
	must(t, s.Save("a.csv", strings.NewReader(table)))
	p, err := s.Prepare(t.Context(), "a.csv")
	must(t, err)
	for cell, want := range []int{0, 0, 1, 2} {
		if got := p.PassesBefore(cell); got != want {
			t.Errorf("%d passes before cell %d, want %d", got, cell, want)
		}
	}
	if first, end := p.PassCells(1); first != 2 || end != 3 {
		t.Errorf("pass 2 has cells %d to %d", first, end)
	}
	if got := p.TimeS(trajectory.Place{Cell: 2, SpentS: 1.5}); math.Abs(got-4.5) > 1e-6 {
		t.Errorf("got %g s, want 4.5", got)
	}
}
