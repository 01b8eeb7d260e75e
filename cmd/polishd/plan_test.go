package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/configs"
	"polishd/dwell"
	"polishd/dwell/recipe"
	"polishd/safety"
	"polishd/trajectory"
)

func shippedMachine(name string) string {
	return filepath.Join(repoRoot, "configs/machines", name+".yaml")
}

func planText(t *testing.T, text, machine, dir string) (status int, stdout, stderr string) {
	t.Helper()
	name := filepath.Join(t.TempDir(), "recipe.yaml")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, errs bytes.Buffer
	status = execute(t.Context(), []string{"plan", name, "--machine", shippedMachine(machine), "-o", dir, "--json"}, &out, &errs)
	return status, out.String(), errs.String()
}

func TestShippedRecipesPlanJobsThatKeepTheirPromise(t *testing.T) {
	for _, c := range []struct {
		recipe, machine   string
		minutes, leftPart float64
	}{{"ibf", "ibf", 20, 0.2}, {"jet", "jet", 6, 0.02}, {"afp", "afp", 6, 0.02}, {"rap", "ibf", 20, 0.1}} {
		t.Run(c.recipe, func(t *testing.T) {
			text, err := configs.Files.ReadFile("recipes/" + c.recipe + ".yaml")
			if err != nil {
				t.Fatal(err)
			}
			dir := t.TempDir()
			status, stdout, stderr := planText(t, string(text), c.machine, dir)
			var got planResult
			if err := json.Unmarshal([]byte(stdout), &got); status != 0 || err != nil {
				t.Fatalf("status %d, %v: %s", status, err, stderr)
			}
			if got.PredictedRMSNM > c.leftPart*got.InitialRMSNM || got.TimeS > 60*c.minutes || got.Shortfall != "" {
				t.Errorf("planned %s", stdout)
			}
			report, leftNM := replan(t, dir, c.machine)
			if report.DwellErrorPct > 0.1 || report.Passes != got.PassCount || math.Abs(report.CuttingS/got.TimeS-1) > 1e-5 {
				t.Errorf("check finds %+v for %s", report, stdout)
			}
			if math.Abs(leftNM/got.PredictedRMSNM-1) > 1e-3 {
				t.Errorf("the saved job's motion leaves %g nm, and %g was predicted", leftNM, got.PredictedRMSNM)
			}
		})
	}
}

func openPlan(dir string) (*recipe.Result, error) {
	job, err := dwell.OpenJob(dir)
	if err != nil {
		return nil, err
	}
	return recipe.Open(job)
}

// replan vets a saved job, and predicts its residual afresh.
func replan(t *testing.T, dir, machine string) (report safety.Report, leftNM float64) {
	t.Helper()
	profile, err := configs.LoadProfile(shippedMachine(machine))
	if err != nil {
		t.Fatal(err)
	}
	saved, err := openPlan(dir)
	if err != nil {
		t.Fatal(err)
	}
	route, err := trajectory.NewRoute(profile.Setup(), saved.Job)
	if err != nil {
		t.Fatal(err)
	}
	if report, err = safety.Preflight(t.Context(), route, profile.Rules(), trajectory.Place{}, trajectory.Vector{}, nil); err != nil {
		t.Fatal(err)
	}
	exposure := saved.Model.NewExposure()
	if err := stretches(t.Context(), route, exposure.Add); err != nil {
		t.Fatal(err)
	}
	return report, saved.Model.Residual(exposure).Stats().RMSAboutZeroNM()
}

func TestARefusedPlanLeavesTheFolderAsItWas(t *testing.T) {
	const good = `surface: {uniform_nm: 50}
remove: []
aperture: {shape: circle, diameter_mm: 10}
tool: {shape: gaussian, peak_nm_s: 4, sigma_mm: 2}
path: {step_mm: 2, margin_mm: 4}
`
	dir := t.TempDir()
	if status, _, stderr := planText(t, good, "ibf", dir); status != 0 {
		t.Fatal(stderr)
	}
	before, err := openPlan(dir)
	if err != nil {
		t.Fatal(err)
	}
	for want, text := range map[string]string{
		"recipe.yaml:6: solver.max_time_s": good + "solver: {max_time_s: 1}",
		"recipe.yaml:4: tool":              strings.Replace(good, "gaussian, peak_nm_s: 4, sigma_mm: 2", "pad, radius_mm: 5, spin_rpm: 9, preston_nm_mm: 1", 1),
		"cannot run this job":              strings.Replace(good, "diameter_mm: 10", "diameter_mm: 10, x_mm: 150", 1),
	} {
		if status, _, stderr := planText(t, text, "ibf", dir); status != 1 || !strings.Contains(stderr, want) {
			t.Errorf("status %d and %q, want %q", status, stderr, want)
		}
		if after, err := openPlan(dir); err != nil || after.Job.Hash() != before.Job.Hash() {
			t.Fatalf("the job did not survive: %v", err)
		}
	}
}
