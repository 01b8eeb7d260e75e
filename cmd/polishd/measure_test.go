package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/configs"
	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/dwell/report"
	"polishd/trajectory"
)

// opticsShop is a folder with a machine's profile, in which maps are measured and jobs planned.
type opticsShop struct {
	*testing.T
	dir, machine string
}

func newOpticsShop(t *testing.T) opticsShop {
	t.Helper()
	text, err := configs.Files.ReadFile("machines/ibf.yaml")
	if err != nil {
		t.Fatal(err)
	}
	s := opticsShop{T: t, dir: t.TempDir()}
	s.machine = s.save("machine.yaml", string(text))
	return s
}

func (s opticsShop) path(name string) string { return filepath.Join(s.dir, name) }

func (s opticsShop) save(name, text string) string {
	s.Helper()
	if err := os.WriteFile(s.path(name), []byte(text), 0o600); err != nil {
		s.Fatal(err)
	}
	return s.path(name)
}

// measure saves a matrix with a pitch of 0.5 mm, as an instrument that mirrors x would.
func (s opticsShop) measure(name string, heightNM func(x, y float64) float64) string {
	var text []byte
	for k := range 49 * 49 {
		text = fmt.Appendf(text, "%.3f%c", heightNM(12-float64(k%49)/2, 12-float64(k/49)/2), ",\n"[k%49/48])
	}
	return s.save(name, string(text))
}

func shopJSON[T any](s opticsShop, args ...string) (result T) {
	s.Helper()
	var out, errs bytes.Buffer
	if status := execute(s.Context(), append(args, "--json"), &out, &errs); status != 0 || json.Unmarshal(out.Bytes(), &result) != nil {
		s.Fatalf("%v: exit %d: %s%s", args, status, &out, &errs)
	}
	return result
}

func (s opticsShop) refuses(wantStatus int, want string, args ...string) {
	s.Helper()
	if status, out := commandOutput(s.T, args...); status != wantStatus || !strings.Contains(out, want) {
		s.Errorf("%v: exit %d, %q; want %d, %q", args, status, out, wantStatus, want)
	}
}

func (s opticsShop) near(what string, got, want, tolerance float64) {
	s.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		s.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

// record journals a run of a job that gave every cell its time, with one hold.
func (s opticsShop) record(name string) *dwell.Job {
	s.Helper()
	job, err := dwell.OpenJob(s.path("jobs/" + name))
	if err != nil {
		s.Fatal(err)
	}
	lock, err := journal.Lock(s.path("state"))
	if err != nil {
		s.Fatal(err)
	}
	defer lock.Close()
	r := &journal.Record{Program: job.Program}
	r.Job, r.Hash, r.Outcome = name, job.Hash(), journal.Unfinished
	w, err := journal.Begin(s.path("state"), r)
	if err != nil {
		s.Fatal(err)
	}
	defer w.Close()
	for i, cell := range job.Program {
		w.Give(i, cell.DwellS)
	}
	w.Note(journal.Event{Kind: journal.Stop, Source: "panel", Text: "held for lunch", Cell: 40})
	w.Save(journal.Checkpoint{Outcome: journal.Complete, Done: trajectory.Place{Cell: len(job.Program)}})
	if err := w.Sync(s.Context()); err != nil {
		s.Fatal(err)
	}
	return job
}

func TestInspectAndCalibrate(t *testing.T) {
	s := newOpticsShop(t)
	blank := func(x, y float64) float64 { return 2*x*x + 2*y*y }
	before := s.measure("blank.csv", blank)
	spot := s.measure("spot.csv", func(x, y float64) float64 { return blank(x, y) - 240*math.Exp(-(x*x+y*y)/(2*1.7*1.7)) })

	seen := shopJSON[inspection](s, "inspect", before, "--pitch-mm", "0.5")
	s.near("PV", seen.PVNM, 576, 1e-9)
	s.near("power", seen.Zernike.CoefficientsNM[4], 288/math.Sqrt(3), 1e-6)
	s.refuses(exitFailed, "--pitch-mm", "inspect", before)
	s.refuses(exitUsage, "--pitch-mm", "inspect", before, "--pitch-mm", "-1")

	args := []string{"calibrate", spot, "--before", before, "--pitch-mm", "0.5", "--time-s", "30"}
	if got := shopJSON[calibration](s, args...).Recipe; got != "tool: {shape: gaussian, peak_nm_s: 8, sigma_mm: 1.7}" {
		t.Errorf("the tool line is %s", got)
	}
	args = append(args, "-o", s.path("tool.csv"))
	line := shopJSON[calibration](s, args...).Recipe
	r, err := configs.LoadRecipe(s.save("r.yaml", line+"\nsurface: {file: blank.csv}\npath: {kind: raster, step_mm: 1, track_mm: 1, margin_mm: 4}"))
	if err != nil {
		t.Fatal(err)
	}
	measured, err := r.Tool.Load()
	if err != nil {
		t.Fatal(err)
	}
	s.near("the file's peak", measured.RateNMS(0, 0), 8, 0.01)
	s.refuses(exitFailed, "already there", args...)
}

func TestTheLoopOfMeasurePlanRunMeasure(t *testing.T) {
	s := newOpticsShop(t)
	figure := func(x, y float64) float64 { return 40*math.Sin(x/4+1) + 30*math.Cos(y/3+x/8) }
	// The real beam is weaker than the recipe says, and off to one side.
	polish := func(job *dwell.Job) func(x, y float64) float64 {
		return func(x, y float64) float64 {
			nm := figure(x, y)
			for _, c := range job.Program {
				dx, dy := x-c.XMM-0.5, y-c.YMM+0.3
				nm -= c.DwellS * 0.8 * 2 * math.Exp(-(dx*dx+dy*dy)/8)
			}
			return nm
		}
	}
	before := s.measure("before.csv", figure)
	cycle := func(name, correction string) report.Comparison {
		recipe := s.save("recipe.yaml", `
surface: {file: before.csv, pitch_mm: 0.5, flip_x: true}
aperture: {shape: circle, diameter_mm: 22}
tool: {shape: gaussian, peak_nm_s: 2, sigma_mm: 2}
path: {kind: raster, step_mm: 1, track_mm: 1, margin_mm: 5}
solver: {max_time_s: 2500}
`+correction)
		shopJSON[struct{}](s, "plan", recipe, "--machine", s.machine, "-o", s.path("jobs/"+name))
		after := s.measure("after.csv", polish(s.record(name)))
		return shopJSON[report.Comparison](s, "compare", before, after, "--machine", s.machine, "-o", s.path("out"))
	}
	first := cycle("first", "")
	if first.Fit == nil {
		t.Fatalf("%+v", first)
	}
	s.near("rate", first.Fit.RateFactor, 0.8, 0.01)
	s.near("offset", math.Hypot(first.Fit.OffsetXMM-0.5, first.Fit.OffsetYMM+0.3), 0, 0.02)
	if second := cycle("second", first.Recipe); second.AfterRMSNM > first.AfterRMSNM/10 {
		t.Errorf("the correction took the result from %g to only %g nm", first.AfterRMSNM, second.AfterRMSNM)
	}

	run := shopJSON[report.RunSummary](s, "report", "--run", "1", "--machine", s.machine, "-o", s.path("out"))
	if page, _ := os.ReadFile(run.Page); !bytes.Contains(page, []byte("held for lunch")) || run.PredictedRMSNM == nil {
		t.Fatalf("the run's report lacks its hold or its residual: %+v", run)
	}
	s.near("the run's residual", *run.PredictedRMSNM, first.PredictedRMSNM, 0.02)
	s.refuses(exitFailed, "not the job that run 1 cut", "report", s.path("jobs/second"), "--run", "1", "--machine", s.machine)
	s.refuses(exitFailed, "polishd history", "report", "--run", "9", "--machine", s.machine)
	if err := os.RemoveAll(s.path("jobs/second")); err != nil {
		t.Fatal(err)
	}
	s.refuses(exitFailed, "plan is not to be found", "compare", before, before, "--machine", s.machine)
}

func TestPlanTakesThePartWhereTheOperatorPutIt(t *testing.T) {
	s := newOpticsShop(t)
	var origin journal.Origin
	origin.Chosen.XMM = 148
	if err := errors.Join(os.Mkdir(s.path("state"), 0o700), origin.Write(s.path("state"))); err != nil {
		t.Fatal(err)
	}
	r := s.save("r.yaml", `{surface: {uniform_nm: 50}, remove: [], aperture: {shape: circle, diameter_mm: 10},
  tool: {shape: gaussian, peak_nm_s: 4, sigma_mm: 2}, path: {step_mm: 2, margin_mm: 4}, solver: {method: vrr}}`)
	s.refuses(exitFailed, "outside its travel", "plan", r, "--machine", s.machine, "-o", s.path("job"))
}

func TestReportDrawsABareJobEvenIfRefused(t *testing.T) {
	s := newOpticsShop(t)
	job := s.save("fast.csv", "x_mm,y_mm,dwell_s\n0,0,1\n1,0,1\n2,0,0.001\n3,0,0.001\n30,0,0.001\n")
	t.Chdir(s.dir)
	got := shopJSON[map[string]string](s, "report", job, "--machine", s.machine)
	cells, _ := os.ReadFile("reports/plan-fast/plan-cells.csv")
	if got["report"] != "reports/plan-fast/plan.html" || got["refusal"] == "" || !bytes.Contains(cells, []byte("\n1,1,0,0,1,")) {
		t.Errorf("got %v, and the cells\n%s", got, cells)
	}
	s.refuses(exitUsage, "--run", "report", "--machine", s.machine)
}
