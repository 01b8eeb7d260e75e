package dwell

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const fixture = "testdata/job-v1"

func mustOpen(t *testing.T, path string) *Job {
	t.Helper()
	job, err := OpenJob(path)
	if err != nil {
		t.Fatal(err)
	}
	return job
}

func TestVersion1Folder(t *testing.T) {
	want := Program{{-1.000001, 0, 0.42, 1, 1, 2}, {0, 0, 0, 1, 1, 3}, {0, 1, 0.004123457, 1, 2, 4}, {0, 1, 12, 2, 1, 5}}
	for _, path := range []string{fixture, fixture + "/", fixture + "/dwell.csv"} {
		job := mustOpen(t, path)
		if !slices.Equal(job.Program, want) || job.Part != (Part{50, -120.5, -1}) || job.SpinRPM != 300 || job.File != fixture+"/dwell.csv" {
			t.Errorf("%s: got %+v", path, job)
		}
		// Journals hold this hash: a change would strand every interrupted run.
		if got := job.Hash(); got != "c45d0039700372fdfcc914c544497b10c1d566831e543b157c3d6805460fbb6e" {
			t.Errorf("%s: hash %s", path, got)
		}
	}
}

func TestWriteJobReplacesAJobWhole(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "job")
	job := mustOpen(t, fixture)
	job.Program[0].XMM += 1e-8
	job.Program[0].YMM = -1e-9
	for _, j := range []*Job{{Program: Program{{DwellS: 1}}}, job} {
		if err := WriteJob(dir, j); err != nil {
			t.Fatal(err)
		}
	}
	if err := WriteJob(dir, &Job{Program: Program{{DwellS: math.NaN()}}}); err == nil {
		t.Error("wrote a dwell of NaN")
	}
	entries, _ := os.ReadDir(dir)
	if len(entries) != 2 {
		t.Errorf("the folder holds %v", entries)
	}
	for _, entry := range entries {
		got, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		want, err := os.ReadFile(filepath.Join(fixture, entry.Name()))
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is\n%s", entry.Name(), got)
		}
	}
}

func TestHashFollowsContentOnly(t *testing.T) {
	files := fstest.MapFS{
		"a.csv":       {Data: []byte("x_mm,y_mm,dwell_s\n0,1,0.5\n")},
		"b.txt":       {Data: []byte("Lens\r\nDwell time (s);Y (mm);X (mm);Pass\r\n0,50;1;-0;1\r\n")},
		"c.csv":       {Data: []byte("x_mm,y_mm,dwell_s\n0,1,0.5\n")},
		"c.job.yml":   {Data: []byte("part: {radius_mm: 100}")},
		"d/dwell.csv": {Data: []byte("x_mm,y_mm,dwell_s\n0,1,0.5000001\n")},
	}
	hash := func(name string) string {
		job, err := ReadJob(files, name)
		if err != nil {
			t.Fatal(err)
		}
		return job.Hash()
	}
	for name, same := range map[string]bool{"b.txt": true, "c.csv": false, "d": false} {
		if (hash(name) == hash("a.csv")) != same {
			t.Errorf("%s: want same hash %v", name, same)
		}
	}
}

func TestJobRefusals(t *testing.T) {
	const header, row = "pass,x_mm,y_mm,dwell_s\n", "2,0,0,1\n"
	for _, c := range []struct{ table, manifest, want string }{
		{header, "", "no rows"},
		{header + row + "2,0,0,-0.2", "", "j/dwell.csv:3: dwell_s is -0.2, which is negative"},
		{header + row + "1,0,0,1", "", "j/dwell.csv:3: pass 1 comes after pass 2"},
		{header + "1.5,0,0,1", "", "pass is 1.5, which is not a whole number"},
		{header + "1,0,1e300,1", "", "y_mm is 1e+300"},
		{header + "1,0,0,1e7", "", "more than a million seconds"},
		{header + row, "version: 2", "j/job.yaml: this polishd reads version 1, not 2"},
		{header + row, "version: 2\nnew_key: 1", "reads version 1, not 2"},
		{header + row, "spin_rpm: -1", "spin_rpm: -1 is out of range"},
		{header + row, "part: {conic: -1}", "part.conic: a flat"},
		{header + row, "part: {diameter_mm: 50, radius_mm: 25}", "turns vertical"},
	} {
		_, err := ReadJob(fstest.MapFS{"j/dwell.csv": {Data: []byte(c.table)}, "j/job.yaml": {Data: []byte("# settings\n" + c.manifest)}}, "j")
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	// Each of these would otherwise run a curved part as a flat, or as the wrong curve.
	curved := &fstest.MapFile{Data: []byte("part: {radius_mm: 100}")}
	for want, files := range map[string]fstest.MapFS{
		"keep one":                      {"j/job.yaml": curved, "j/job.yml": curved},
		"j/job.yaml: the file is empty": {"j/job.yaml": {}},
		"j/job.yaml.txt: a job's":       {"j/job.yaml.txt": curved},
		"j/Job.yaml: a job's":           {"j/Job.yaml": curved},
		"this name; rename it job.yaml": {"j/JOB.YAML": curved},
	} {
		files["j/dwell.csv"] = &fstest.MapFile{Data: []byte(header + row)}
		if _, err := ReadJob(files, "j"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := OpenJob(t.TempDir()); err == nil || !strings.Contains(err.Error(), "has no dwell.csv") {
		t.Errorf("an empty folder: %v", err)
	}
}

// FuzzProgram holds that whatever is read can be written and read again.
func FuzzProgram(f *testing.F) {
	f.Add("pass,stroke,x_mm,y_mm,dwell_s\n1,1,-10,0,0.42\n2,1,1e-7,0,0\n")
	f.Add("X (mm);Y (mm);Dwell (s)\r1,5;2;1.234,5")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := readProgram("f.csv", strings.NewReader(text))
		if err != nil {
			return
		}
		var saved bytes.Buffer
		if err := writeProgram(&saved, p); err != nil {
			t.Fatal(err)
		}
		again, err := readProgram("f.csv", &saved)
		if err != nil || !slices.EqualFunc(p, again, func(a, b Cell) bool {
			return math.Abs(a.XMM-b.XMM) < 1e-6 && math.Abs(a.DwellS-b.DwellS) < 1e-9 && a.Stroke == b.Stroke
		}) {
			t.Fatalf("%v became %v, %v", p, again, err)
		}
	})
}

func BenchmarkReadMillionRows(b *testing.B) {
	p := make(Program, 1_000_000)
	for i := range p {
		p[i] = Cell{XMM: 0.3 * float64(i%1000), YMM: 0.3 * float64(i/1000), DwellS: 0.25 + 0.1*math.Sin(float64(i)/7), Pass: 1, Stroke: 1}
	}
	var saved bytes.Buffer
	if err := writeProgram(&saved, p); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(saved.Len()))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := readProgram("f.csv", bytes.NewReader(saved.Bytes())); err != nil {
			b.Fatal(err)
		}
	}
}
