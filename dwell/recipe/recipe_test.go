package recipe

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/solve"
)

// hopper stands at each node for its dwell, and for at least a millisecond.
var hopper = solve.Machine{MaxDwellErrorPct: 2, Follow: func(_ context.Context, p dwell.Program, each func(solve.Stretch)) error {
	for i, cell := range p {
		at := solve.Point{XMM: cell.XMM, YMM: cell.YMM}
		each(solve.Stretch{Cell: i, DurationS: max(cell.DwellS, 1e-3), Start: at, Middle: at, End: at})
	}
	return nil
}}

const small = `surface: {generated: {kind: random, size_mm: 12, period_mm: 10, rms_nm: 30}, pitch_mm: 1}
aperture: {shape: circle, diameter_mm: 10}
path: {step_mm: 1.5, margin_mm: 5}
`

const beam = "tool: {shape: gaussian, peak_nm_s: 4, sigma_mm: 1.5}\n"

// quick is for tests to which the solver's result does not matter.
const quick = "solver: {method: vrr}\n"

func try(ctx context.Context, text string) (*Result, error) {
	var r Recipe
	if err := input.DecodeYAML("recipe.yaml", []byte(text), &r); err != nil {
		return nil, err
	}
	return r.Plan(ctx, hopper, nil)
}

func planned(t *testing.T, text string) *Result {
	t.Helper()
	result, err := try(t.Context(), text)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// leftNM is what a program leaves according to a model.
func leftNM(t *testing.T, m *solve.Model, p dwell.Program) float64 {
	t.Helper()
	e := m.NewExposure()
	if err := hopper.Follow(t.Context(), p, e.Add); err != nil {
		t.Fatal(err)
	}
	return m.Residual(e).Stats().RMSAboutZeroNM()
}

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func reopen(t *testing.T, path string) (*Result, error) {
	t.Helper()
	job, err := dwell.OpenJob(path)
	if err != nil {
		t.Fatal(err)
	}
	return Open(job)
}

func TestASavedPlanPredictsAsItDid(t *testing.T) {
	dir := t.TempDir()
	spot, notes := filepath.Join(dir, "spot.csv"), filepath.Join(dir, "notes.txt")
	table := "x_mm,y_mm,rate_nm_s\n"
	for k := range 81 {
		x, y := float64(k%9-4), float64(k/9-4)
		table += fmt.Sprintln(x, ",", y, ",", max(3-math.Hypot(x-0.5, y), 0))
	}
	write(t, spot, table)
	write(t, notes, "mine")
	for _, tool := range []string{beam, quick + beam + "correction: {rate_factor: 0.9, offset_y_mm: 0.3}", quick + fmt.Sprintf("tool: {file: %q}", spot),
		quick + "tool: {shape: cone, peak_nm_s: 3, radius_mm: 4}", quick + "tool: {shape: pad, radius_mm: 4, spin_rpm: 200, preston_nm_mm: 0.01}"} {
		result := planned(t, small+tool)
		if err := result.Save(dir); err != nil {
			t.Fatal(err)
		}
		saved, err := reopen(t, dir)
		if err != nil {
			t.Fatal(err)
		}
		if got := leftNM(t, saved.Model, saved.Job.Program); math.Abs(got/result.PredictedRMSNM-1) > 1e-3 {
			t.Errorf("%s: predicts %g nm once saved, and %g before", tool, got, result.PredictedRMSNM)
		}
		if !reflect.DeepEqual(saved.Curve, result.Curve) || saved.Correction != result.Correction || saved.Aperture.DiameterMM != 10 {
			t.Errorf("%s: reopened as %+v", tool, saved)
		}
	}
	names, _ := filepath.Glob(filepath.Join(dir, "*"))
	if mine, _ := os.ReadFile(notes); string(mine) != "mine" || len(names) != 5 {
		t.Errorf("the folder holds %v", names)
	}
}

func TestAnEditedJobHasNoPlan(t *testing.T) {
	dir, result := t.TempDir(), planned(t, small+beam+quick)
	if err := dwell.WriteJob(dir, result.Job); err != nil {
		t.Fatal(err)
	}
	if _, err := reopen(t, dir); !errors.Is(err, ErrNoPlan) {
		t.Errorf("with no record: %v", err)
	}
	if err := result.Save(dir); err != nil {
		t.Fatal(err)
	}
	write(t, filepath.Join(dir, "dwell.csv"), "x_mm,y_mm,dwell_s\n0,0,1\n")
	if _, err := reopen(t, dir); !errors.Is(err, ErrNoPlan) {
		t.Errorf("with another table: %v", err)
	}
}

func TestVersion1StillOpens(t *testing.T) {
	saved, err := reopen(t, "testdata/v1/dwell.csv")
	if err != nil {
		t.Fatal(err)
	}
	got := leftNM(t, saved.Model, saved.Job.Program)
	if saved.Correction.RateFactor != 0.9 || len(saved.Passes) != 1 || got > 0.05*saved.InitialRMSNM ||
		math.Abs(saved.Residual.Stats().RMSAboutZeroNM()-saved.PredictedRMSNM) > 1e-9 {
		t.Errorf("leaves %g nm, from %+v", got, saved.Summary)
	}
}

func TestACorrectionMakesUpForTheRealTool(t *testing.T) {
	actual := planned(t, small+beam+"correction: {rate_factor: 0.8, offset_x_mm: 0.7}")
	if peak := actual.Model.Tool.RateNMS(0.7, 0); peak != 0.8*4 {
		t.Errorf("the real tool cuts %g nm/s at its offset", peak)
	}
	aware, blind := leftNM(t, actual.Model, actual.Program), leftNM(t, actual.Model, planned(t, small+beam).Program)
	if aware > blind/10 {
		t.Errorf("%g nm are left with the correction, and %g without", aware, blind)
	}
}

func TestTheMostEvenSpinIsChosen(t *testing.T) {
	result := planned(t, `
surface: {uniform_nm: 5, pitch_mm: 2}
aperture: {shape: circle, diameter_mm: 60}
tool: {shape: pad, radius_mm: 15, spin_rpm: 214, preston_nm_mm: 0.0025}
path: {kind: spiral, pitch_mm: 0.5, step_mm: 9, chord_error_mm: 1, revolution_rpm: 20, outer_radius_mm: 40, spin_ratios: [9, 9.37, 9.5]}
solver: {method: none}`)
	if chosen := slices.IndexFunc(result.SpinTrials, func(s SpinTrial) bool { return s.Chosen }); chosen != 1 || math.Abs(result.Job.SpinRPM-187.4) > 1e-9 {
		t.Errorf("spins at %g rpm after %+v", result.Job.SpinRPM, result.SpinTrials)
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	const pad = "tool: {shape: pad, radius_mm: 4, spin_rpm: 200, preston_nm_mm: 0.01}\n"
	for text, want := range map[string]string{
		beam + "solver: {method: none}":                          ":5: solver.method: only a spiral",
		beam + "solver: {terms: 20}":                             ":5: solver.terms: the constrained method does not use it",
		beam + "remove: piston, tilt":                            ":5: remove: a list needs brackets; write [piston, tilt]",
		"tool: {shape: gaussian, peak_nm_s: 1, sigma_mm: 1700}":  ":4: tool.sigma_mm: 1700 is out of range",
		beam + "solver: {max_time_s: 0}":                         ":5: solver.max_time_s",
		beam + "correction: {rate_factor: 0}":                    ":5: correction.rate_factor",
		pad + "correction: {offset_x_mm: 1}":                     ":5: correction: under a pad",
		pad + "part: {diameter_mm: 12}":                          ":3: path: it takes the pad's centre off the part",
		"tool: {shape: cone, peak_nm_s: 1, radius_mm: 0.0011}":   ":4: tool",
		"tool: {shape: gaussian, peak_nm_s: 1, sigma_mm: 0.005}": ":4: tool: the tool's features",
	} {
		if _, err := try(t.Context(), small+text); err == nil || !strings.Contains(err.Error(), "recipe.yaml"+want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestSlipsAreRefusedOrNoted(t *testing.T) {
	if notes := planned(t, small+beam).Notes; len(notes) > 0 {
		t.Errorf("a sound recipe gets %q", notes)
	}
	cutOff := filepath.Join(t.TempDir(), "spot.csv")
	write(t, cutOff, "x_mm,y_mm,rate_nm_s\n-2,-2,1\n0,-2,1\n2,-2,1\n-2,0,1\n0,0,4\n2,0,1\n-2,2,1\n0,2,1\n2,2,1\n")
	for _, c := range []struct{ from, to, refusal, note string }{
		{"diameter_mm: 10", "diameter_mm: 30", ":2: aperture: the map has data for only 20 % of the aperture", ""},
		{"diameter_mm: 10", "diameter_mm: 15", "", "the tool crosses the rest too"},
		{"diameter_mm: 10", "diameter_mm: 0.01", ":2: aperture: it holds only 1 of the map's points", ""},
		{"peak_nm_s: 4", "peak_nm_s: 0.000004", ":4: tool: it would take", ""},
		{"step_mm: 1.5", "step_mm: 1.5, track_mm: 4", "", "tracks 4 mm apart are too far for this tool, and will print on the part; keep them within 3 mm"},
		{"margin_mm: 5", "margin_mm: 0", "", "a margin_mm of 3.7"},
		{"margin_mm: 5", "kind: spiral, pitch_mm: 1, revolution_rpm: 9, outer_radius_mm: 4", "", "an outer_radius_mm of 8.7"},
		{"1}\naperture: {shape: circle, diameter_mm: 10}", "1, shift_x_mm: 6}", "", "the map's middle is at (6, 0) mm"},
		{"vrr", "elementary", "", "the constrained method"},
		{"{shape: gaussian, peak_nm_s: 4, sigma_mm: 1.5}", fmt.Sprintf("{file: %q}", cutOff), "", "still cuts at 25 % of its peak"},
		{"path:", "remove: [tilt]\npath:", "", "add piston to remove"},
	} {
		result, err := try(t.Context(), strings.Replace(small+beam+quick, c.from, c.to, 1))
		if err != nil && (c.refusal == "" || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%s: %v", c.to, err)
		} else if err == nil && (c.note == "" || !strings.Contains(fmt.Sprint(result.Notes), c.note)) {
			t.Errorf("%s: planned with notes %q", c.to, result.Notes)
		}
	}
}

// FuzzRecord varies the header inside a sound archive, whose checksums would stop any other change.
func FuzzRecord(f *testing.F) {
	fixture, err := zip.OpenReader("testdata/v1/" + recordName)
	if err != nil {
		f.Fatal(err)
	}
	defer fixture.Close()
	text, err := fs.ReadFile(fixture, headerEntry)
	var compact bytes.Buffer
	if err := errors.Join(err, json.Compact(&compact, text)); err != nil {
		f.Fatal(err)
	}
	f.Add(compact.Bytes())
	f.Fuzz(func(t *testing.T, header []byte) {
		var data bytes.Buffer
		archive := zip.NewWriter(&data)
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: headerEntry})
		if err == nil {
			_, err = entry.Write(header)
		}
		for _, file := range fixture.File[1:] {
			err = errors.Join(err, archive.Copy(file))
		}
		if err := errors.Join(err, archive.Close()); err != nil {
			t.Fatal(err)
		}
		if r, _, err := read(data.Bytes()); err == nil && r.Model.Removal(r.Model.NewExposure()).Len() != r.Residual.Len() {
			t.Error("the model and the residual have different grids")
		}
	})
}
