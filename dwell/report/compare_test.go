package report

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"polishd/dwell/input"
	"polishd/dwell/recipe"
	"polishd/dwell/surface"
)

// remeasured is the part after a cut that was really made at a pose, with 1 nm of
// noise, a speck of dust, and a new piston and tilt.
func remeasured(job Job, truth pose) Measured {
	rng, depth := rand.New(rand.NewPCG(1, 2)), cut(job.Program)
	sin, cos := math.Sincos(truth[byTurnRad])
	after := onPart(func(x, y float64) float64 {
		return depth(x, y) - truth[byFactor]*depth(x*cos+y*sin-truth[byX], y*cos-x*sin-truth[byY]) + 300 + 4*x - 9*y + rng.NormFloat64()
	})
	after.NM[20*61+25] += 200
	return Measured{Before: job.aperture(), After: after}
}

func TestCompareRecoversRateAndMisalignment(t *testing.T) {
	t.Parallel()
	job := plannedJob(t, lumpy)
	job.Plan.Correction = recipe.Correction{RateFactor: 1.25, OffsetXMM: 0.1}
	job.Plan.Surface.RotateDeg = 90
	c, err := Compare(t.TempDir(), job, remeasured(job, pose{0.88, 0.6, -0.35, 2 * math.Pi / 180}))
	if err != nil || c.Fit == nil {
		t.Fatalf("got %+v, %v", c, err)
	}
	near(t, "rate", c.Fit.RateFactor, 0.88, 0.005)
	near(t, "x", c.Fit.OffsetXMM, 0.6, 0.02)
	near(t, "y", c.Fit.OffsetYMM, -0.35, 0.02)
	near(t, "rotation", c.Fit.RotationDeg, 2, 0.15)
	near(t, "convergence", c.ConvergencePct, 100*(1-c.AfterRMSNM/c.BeforeRMSNM), 1e-9)
	near(t, "predicted residual", c.PredictedRMSNM, 0, 0.1)
	var next struct {
		Correction recipe.Correction `yaml:"correction"`
	}
	if err := input.DecodeYAML("next.yaml", []byte(c.Recipe), &next); err != nil {
		t.Fatal(err)
	}
	near(t, "the next recipe's rate", next.Correction.RateFactor, 1.25*0.88, 0.007)
	near(t, "the next recipe's x", next.Correction.OffsetXMM, 0.7, 0.02)
	page := readPage(t, c.Page, "surface", "residual", "removal", "unexplained", "rate", "psd")
	wantText(t, page, "correction: {rate_factor: 1.", "rotate_deg: 8")
}

func TestMatchSaysOnlyWhatTheMapsShow(t *testing.T) {
	t.Parallel()
	furrows := func(x, _ float64) float64 { return 1.2 + math.Sin(x/3+1) }
	even := func(_, _ float64) float64 { return 1 }
	for name, c := range map[string]struct {
		dwellS       func(x, y float64) float64
		truth, found pose
		warning      string
	}{
		"as planned":     {lumpy, pose{1}, pose{1}, ""},
		"far off":        {lumpy, pose{1.3, -4, 3}, pose{1.3, -4, 3}, ""},
		"no shape in y":  {furrows, pose{0.9, 0.5, 1}, pose{0.9, 0.5, 0}, "along y"},
		"swapped":        {lumpy, pose{-1}, pose{}, "before, after"},
		"nothing is cut": {lumpy, pose{0}, pose{}, "does not fix"},
		"an even depth":  {even, pose{1.2}, pose{}, "does not fix"},
	} {
		job := plannedJob(t, c.dwellS)
		maps := remeasured(job, c.truth)
		predicted, err := predictRemoval(job, nil, surface.Box{}.Grown(26))
		if err != nil {
			t.Fatal(err)
		}
		var got Comparison
		got.judge(bestMatch(predicted, maps.Before.Minus(maps.After), levelled, 7.5, 25), job.Plan, true)
		warnings := strings.Join(got.Warnings, "\n")
		if (got.Recipe == "") != (c.found == pose{}) || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%s: got %+v", name, got)
		} else if f := got.Fit; f != nil {
			near(t, name+": rate", f.RateFactor, c.found[byFactor], 0.01)
			near(t, name+": offset", math.Hypot(f.OffsetXMM-c.found[byX], f.OffsetYMM-c.found[byY]), 0, 0.03)
			near(t, name+": rotation", f.RotationDeg, 0, 0)
		}
	}
}

func TestCompareRefusesWhatItCannotCompare(t *testing.T) {
	t.Parallel()
	job := plannedJob(t, lumpy)
	for want, maps := range map[string]Measured{
		"share only 0": {Before: job.aperture(), After: job.aperture().Shifted(100, 0)},
		"cut nothing":  {Before: job.aperture(), After: job.aperture(), Run: &Run{GivenS: make([]float64, len(job.Program))}},
	} {
		if _, err := Compare(t.TempDir(), job, maps); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
