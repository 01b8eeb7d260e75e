package tool

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

// lopsided is a hollow spot that is deeper towards +x.
func lopsided(x, y float64) float64 {
	r := math.Hypot(x, y)
	return (4 + math.Tanh(x)) * math.Exp(-(r-1.5)*(r-1.5)/0.6)
}

func lopsidedSpot(t *testing.T) *Spot {
	t.Helper()
	spot, err := NewSpot(surface.FromFunc(surface.Centred(81, 101, 0.1, 0.08), lopsided))
	if err != nil {
		t.Fatal(err)
	}
	return spot
}

func TestToolsKeepTheirStatedPeakReachAndVolume(t *testing.T) {
	for name, tool := range map[string]Tool{"gaussian": Gaussian{8, 1.7}, "cone": Cone{3, 8}, "pad": Pad{15, 214, 0.0025}, "spot": lopsidedSpot(t)} {
		pitch := tool.ReachMM() / 200
		rates := surface.FromFunc(surface.Centred(451, 451, pitch, pitch), tool.RateNMS)
		for k, rate := range rates.NM {
			if rate != 0 && math.Hypot(rates.XY(k)) > tool.ReachMM()+1e-9 {
				t.Fatalf("%s removes beyond its reach", name)
			}
		}
		s := rates.Stats()
		near(t, name+" peak", s.MaxNM/tool.PeakNMS(), 1, 0.003)
		near(t, name+" volume", s.MeanNM*float64(s.Points)*pitch*pitch/tool.VolumeNMMM2S(), 1, 0.002)
		near(t, name+" as a cone", ConeLike(tool).VolumeNMMM2S()/tool.VolumeNMMM2S(), 1, 1e-12)
	}
	// The first beam of Wang et al. (2021): 0.30614 waves of 658 nm a minute.
	near(t, "volume rate", MM3PerMin(Gaussian{0.30614 * 658 / 60, 6.68}), 0.056474, 1e-5)
}

func TestAPadCutsFastestAtItsRim(t *testing.T) {
	// At 10 rad/s it slides 10 mm/s faster for each mm from its centre.
	pad := Pad{RadiusMM: 10, SpinRPM: 300 / math.Pi, PrestonNMMM: 0.5}
	near(t, "centre", pad.RateNMS(0, 0), 0, 0)
	near(t, "half-way", pad.RateNMS(3, -4), 25, 1e-9)
	near(t, "outside", pad.RateNMS(8, 8), 0, 0)
}

func load(t *testing.T, text string, files map[string]string) (Tool, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var s Settings
	if err := input.DecodeYAML(filepath.Join(dir, "tool.yaml"), []byte(text), &s); err != nil {
		return nil, err
	}
	return s.Load()
}

func TestASpotSurvivesItsFile(t *testing.T) {
	tool, err := load(t, "file: spot.csv", map[string]string{"spot.csv": string(lopsidedSpot(t).CSV())})
	if err != nil {
		t.Fatal(err)
	}
	for _, x := range []float64{-1.5, 0, 1.5} {
		near(t, "rate", tool.RateNMS(x, 0.16), lopsided(x, 0.16), 1e-4)
	}
}

func TestSettings(t *testing.T) {
	for text, want := range map[string]Tool{
		"{shape: Gaussian, peak_nm_s: 8, sigma_mm: 1.7}":                   Gaussian{8, 1.7},
		"{shape: cone, peak_nm_s: 3, radius_mm: 8}":                        Cone{3, 8},
		"{shape: pad, radius_mm: 15, spin_rpm: 214, preston_nm_mm: 0.002}": Pad{15, 214, 0.002},
	} {
		if got, err := load(t, text, nil); got != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	const header = "x_mm,y_mm,rate_nm_s\n"
	files := map[string]string{"corner.csv": header + "0,0,1\n1,0,1\n0,1,1\n1,1,1\n", "hole.csv": header + "-1,-1,-1\n1,-1,-1\n-1,1,-1\n1,1,-1\n"}
	for text, want := range map[string]string{
		"{}": "shape or file", "{shape: gauss}": "gaussian", "{shape: gaussian, peak_nm_s: 8}": "sigma_mm",
		"{shape: cone, peak_nm_s: -3, radius_mm: 8}": "peak_nm_s", "{file: hole.csv, sigma_mm: 2}": "does not use",
		"{file: corner.csv}": "offsets from the tool point", "{file: hole.csv}": "removes nothing",
	} {
		if _, err := load(t, text, files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// crater is a tilted, noisy map of a spot cut for 30 s at (1, −2).
func crater(rate func(x, y float64) float64, sideMM, noiseNM float64) Trial {
	rng := rand.New(rand.NewPCG(7, 8))
	return Trial{Seconds: 30, Map: surface.FromFunc(surface.Centred(150, 130, sideMM/150, sideMM/130), func(x, y float64) float64 {
		return 500 + 12*x - 7*y + noiseNM*rng.NormFloat64() - 30*rate(x-1, y+2)
	})}
}

func TestFitRecoversAGaussian(t *testing.T) {
	beam := Gaussian{8, 1.7}
	for sideMM, clipped := range map[float64]bool{24: false, 12: true} {
		fit, err := crater(beam.RateNMS, sideMM, 2).Fit()
		if err != nil {
			t.Fatal(err)
		}
		if !fit.IsGaussian() || fit.Bump || fit.Clipped != clipped {
			t.Errorf("in a field of %g mm: %+v", sideMM, fit)
		}
		near(t, "peak", fit.Gaussian.TopNMS, 8, 0.03)
		near(t, "sigma", fit.Gaussian.SigmaMM, 1.7, 0.005)
		near(t, "centre", math.Hypot(fit.XMM-1, fit.YMM+2), 0, 0.02)
		if !clipped {
			near(t, "width", fit.WidthMM, 1.7*2.355, 0.04)
			near(t, "measured volume", fit.Spot.VolumeNMMM2S()/beam.VolumeNMMM2S(), 1, 0.01)
		}
	}
}

func TestFitKeepsAHollowLopsidedSpot(t *testing.T) {
	trial := crater(lopsided, 18, 0.5)
	trial.Map, trial.ToolPointMM = trial.Map.Times(-1), &[2]float64{1, -2}
	fit, err := trial.Fit()
	if err != nil {
		t.Fatal(err)
	}
	if fit.IsGaussian() || !fit.Bump {
		t.Errorf("%+v", fit)
	}
	near(t, "volume", fit.Spot.VolumeNMMM2S()/lopsidedSpot(t).VolumeNMMM2S(), 1, 0.01)
	for _, x := range []float64{-1.5, 0, 1.5} {
		near(t, "rate", fit.Spot.RateNMS(x, 0), lopsided(x, 0), 0.08)
	}
}

func TestFitRefusesAMapWithNoSpot(t *testing.T) {
	dust := crater(Gaussian{0, 1}.RateNMS, 20, 1)
	dust.Map.NM[65*150+70] -= 500
	for name, trial := range map[string]Trial{
		"noise": crater(Gaussian{0, 1}.RateNMS, 20, 2), "plane": crater(Gaussian{0, 1}.RateNMS, 20, 0), "dust": dust,
		"tiny": {Seconds: 1, Map: surface.FromFunc(surface.Centred(2, 2, 1, 1), lopsided)},
	} {
		if fit, err := trial.Fit(); err == nil {
			t.Errorf("%s gave %+v", name, fit)
		}
	}
}

func TestFitIgnoresDustBesideTheSpot(t *testing.T) {
	trial := crater(Gaussian{8, 1.7}.RateNMS, 24, 1)
	trial.Map.NM[100*150+40] += 3000
	fit, err := trial.Fit()
	if err != nil {
		t.Fatal(err)
	}
	near(t, "peak", fit.Gaussian.TopNMS, 8, 0.03)
}
