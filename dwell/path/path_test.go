package path

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/surface"
)

func region(t *testing.T, a surface.Aperture) *surface.Region {
	t.Helper()
	r, err := a.On(surface.FromFunc(surface.Centred(101, 101, 1, 1), func(_, _ float64) float64 { return 0 }))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func lay(t *testing.T, s Settings, r *surface.Region) *Path {
	t.Helper()
	p, err := Lay(s, r)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func at(c dwell.Cell) complex128 { return complex(c.XMM, c.YMM) }

var liu = Settings{Kind: KindVariableSpiral, EtaMM2Min: 100, InnerRadiusMM: 2.5, OuterRadiusMM: 117.5, RevolutionRPM: 19, StepMM: 2}

func TestRasterHasEveryMultipleWithinTheMargin(t *testing.T) {
	p := lay(t, Settings{Kind: KindRaster, StepMM: 1, TrackMM: 1, MarginMM: 5}, region(t, surface.Aperture{Shape: surface.Circle, DiameterMM: 44}))
	// Gauss's circle problem for a radius of 27.
	if len(p.Cells) != 2289 {
		t.Errorf("%d nodes, want 2289", len(p.Cells))
	}
	for i := 1; i < len(p.Cells); i++ {
		if step := at(p.Cells[i]) - at(p.Cells[i-1]); imag(step) == 0 && math.Abs(real(step)) != 1 || imag(step) < 0 {
			t.Fatalf("cell %d steps by %v", i, step)
		}
	}
}

func TestRasterCrossesAHoleWithTheProcessOff(t *testing.T) {
	r := region(t, surface.Aperture{Shape: surface.Annulus, DiameterMM: 60, InnerDiameterMM: 30})
	cells := lay(t, Settings{Kind: KindRaster, StepMM: 1, TrackMM: 2, MarginMM: 2}, r).Cells
	for i := range cells {
		if !cells.StartsStroke(i) && cmplx.Abs(at(cells[i])+at(cells[i-1]))/2 < 12.9 {
			t.Fatalf("cell %d is reached through the hole", i)
		}
	}
}

func TestSpiralsKeepStepChordErrorAndTiming(t *testing.T) {
	fixed := Settings{Kind: KindSpiral, PitchMM: 10, OuterRadiusMM: 117.5, RevolutionRPM: 19, StepMM: 3, ChordErrorMM: 0.02}
	for _, c := range []struct {
		s                Settings
		chordMM, minutes float64
	}{{fixed, 0.02, 11.75 / 19}, {liu, 0.01, (117.5*117.5 + 2.5*2.5) / 200}} {
		p, curve := lay(t, c.s, nil), c.s.polar()
		for i := 1; i < len(p.Cells); i++ {
			a, b := at(p.Cells[i-1]), at(p.Cells[i])
			// The radius is rounded too coarsely to give the angle, but it gives the turn.
			rad := curve.angleAt((cmplx.Abs(a) + cmplx.Abs(b)) / 2)
			bearing := cmplx.Phase(a/complex(max(cmplx.Abs(a), 1e-9), 0) + b/complex(cmplx.Abs(b), 0))
			rho, _ := curve.at(rad)
			stray := math.Abs(imag((cmplx.Rect(rho, bearing) - a) / (b - a) * complex(cmplx.Abs(b-a), 0)))
			if cmplx.Abs(b-a) > c.s.StepMM*1.001 || stray > c.chordMM*1.02 {
				t.Fatalf("%s: chord %d is %g mm long and strays %g mm", c.s.Kind, i, cmplx.Abs(b-a), stray)
			}
		}
		if got := cmplx.Abs(at(p.Cells[len(p.Cells)-1])); math.Abs(got-117.5) > 1e-5 {
			t.Errorf("%s ends at %g mm", c.s.Kind, got)
		}
		if got := p.Cells.TotalS() / 60; math.Abs(got/c.minutes-1) > 1e-9 {
			t.Errorf("%s takes %g min, want %g", c.s.Kind, got, c.minutes)
		}
		if got := floats.Sum(p.AreaMM2); math.Abs(got/(math.Pi*117.5*117.5)-1) > 1e-9 {
			t.Errorf("%s covers %g mm²", c.s.Kind, got)
		}
	}
}

func TestHilbertVisitsEachNodeOnceByUnitSteps(t *testing.T) {
	const side = 32
	seen := map[[2]int]bool{{0, 0}: true}
	for d := 1; d < side*side; d++ {
		x0, y0 := hilbert(side, d-1)
		x, y := hilbert(side, d)
		if (x-x0)*(x-x0)+(y-y0)*(y-y0) != 1 || seen[[2]int{x, y}] || max(x, y) >= side || min(x, y) < 0 {
			t.Fatalf("node %d goes from (%d, %d) to (%d, %d)", d, x0, y0, x, y)
		}
		seen[[2]int{x, y}] = true
	}
}

func TestRandomPathFillsTheRegionAnewEachPass(t *testing.T) {
	r := region(t, surface.Aperture{Shape: surface.Polygon, Sides: 6, DiameterMM: 80})
	random := func(s Settings, pass int, keep func(x, y float64) bool) *Path {
		p, err := Random(s, r, pass, keep)
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	const hexagonMM2 = 1.5 * 1.7320508 * 40 * 40
	s := Settings{Kind: KindRandom, StepMM: 1, Seed: 7}
	for _, s.Thinning = range []int{0, 3} {
		p := random(s, 1, nil)
		if got := floats.Sum(p.AreaMM2); math.Abs(got/hexagonMM2-1) > 0.02 {
			t.Errorf("thinning %d covers %g mm² of %g", s.Thinning, got, hexagonMM2)
		}
		if !slices.Equal(p.Cells, random(s, 1, nil).Cells) || slices.Equal(p.Cells, random(s, 2, nil).Cells) {
			t.Error("the path must depend on the seed and the pass, and on nothing else")
		}
	}
	cells := random(s, 1, func(x, _ float64) bool { return math.Abs(x) > 10 }).Cells
	for i, c := range cells {
		if math.Abs(c.XMM) <= 10 || !cells.StartsStroke(i) && c.XMM*cells[i-1].XMM < 0 {
			t.Fatalf("cell %d cuts ground that was refused", i)
		}
	}
}

func TestAWholeSpinRatioCoversUnevenly(t *testing.T) {
	s := liu
	s.OuterRadiusMM = 50
	if whole, broken := Unevenness(s, 15, 9), Unevenness(s, 15, 9.37); whole < 2*broken {
		t.Errorf("ratio 9 gives %.1f %% and 9.37 gives %.1f %%", whole, broken)
	}
}

func TestHugePathsAreRefused(t *testing.T) {
	r, spiral := region(t, surface.Aperture{}), liu
	spiral.StepMM = 0.001
	for _, s := range []Settings{{Kind: KindRaster, StepMM: 0.001}, {Kind: KindRandom, StepMM: 0.001}, spiral} {
		if _, err := Lay(s, r); err == nil || !strings.Contains(err.Error(), "more than") {
			t.Errorf("%s: %v", s.Kind, err)
		}
	}
}

func TestSettingsNameWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"{step_mm: 1}":                          "",
		"{kind: Random, step_mm: 1}":            "",
		"{kind: rastre, step_mm: 1}":            "raster",
		"{track_mm: 1}":                         "step_mm: the raster path needs it",
		"{step_mm: -1}":                         "step_mm: -1 is out of range",
		"{step_mm: 1, pitch_mm: 2}":             "pitch_mm: the raster path does not use it",
		"{kind: adaptive, step_mm: 1}":          "area_pct",
		"{kind: random, step_mm: 1, jitter: 1}": "jitter: 1 is out of range",
	} {
		err := input.DecodeYAML("r.yaml", []byte(text), &Settings{})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
