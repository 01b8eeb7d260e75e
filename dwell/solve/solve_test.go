package solve

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"polishd/dwell"
	"polishd/dwell/path"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// stage crosses each cell at an even feed. It has a top speed, and needs 50 ms more for a sharp corner.
func stage(speedMMS float64) Machine {
	return Machine{MaxDwellErrorPct: 2, Follow: func(ctx context.Context, p dwell.Program, each func(Stretch)) error {
		for i, cell := range p {
			start, own, end := course(p, i)
			first, second := start.distanceMM(own), own.distanceMM(end)
			least, share := (first+second)/speedMMS, (first+1e-12)/(first+second+2e-12)
			if start.distanceMM(end) < 0.9*(first+second) {
				least += 0.05
			}
			seconds := max(cell.DwellS, least)
			each(Stretch{i, share * seconds, start, start.towards(own, 0.5), own})
			each(Stretch{i, (1 - share) * seconds, own, own.towards(end, 0.5), end})
		}
		return ctx.Err()
	}}
}

var pistonAndTilt = surface.Terms{surface.Piston, surface.Tilt}

func problem(heights *surface.Map, diameterMM float64, free surface.Terms, t tool.Tool, course path.Settings, solver Settings) Problem {
	region := must(surface.Aperture{Shape: surface.Circle, DiameterMM: diameterMM}.On(heights))
	return Problem{Model: must(NewModel(heights.Inside(region), free, t)), Surface: heights, Region: region,
		Path: course, Solver: solver, Machine: stage(50)}
}

func raster(stepMM, trackMM, marginMM float64) path.Settings {
	return path.Settings{Kind: path.KindRaster, StepMM: stepMM, TrackMM: trackMM, MarginMM: marginMM}
}

func wavy(t tool.Tool, course path.Settings, solver Settings) Problem {
	heights := surface.Generated{Kind: surface.Random, SizeMM: 40, PeriodMM: 16, RMSNM: 60, Seed: 1}.Map(surface.Centred(81, 81, 0.5, 0.5))
	return problem(heights, 30, pistonAndTilt, t, course, solver)
}

var beam = tool.Gaussian{TopNMS: 4, SigmaMM: 2}

// solved checks what holds for every method: the machine follows the program, within the budget.
func solved(t *testing.T, p Problem) *Solution {
	t.Helper()
	s, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	givenS, e := 0.0, p.Model.NewExposure()
	if err := p.Machine.Follow(t.Context(), s.Program, func(s Stretch) { givenS += s.DurationS; e.Add(s) }); err != nil {
		t.Fatal(err)
	}
	if asked := s.Program.TotalS(); givenS > asked*1.0001 || givenS > p.Solver.budgetS() || math.Abs(givenS/s.TimeS-1) > 1e-9 {
		t.Errorf("asks for %g s, reports %g s and takes %g s, with a budget of %g s", asked, s.TimeS, givenS, p.Solver.MaxTimeS)
	}
	if left := p.Model.Residual(e).Stats().RMSAboutZeroNM(); math.Abs(left/s.PredictedRMSNM-1) > 1e-6 {
		t.Errorf("predicts %g nm, and its motion leaves %g nm", s.PredictedRMSNM, left)
	}
	t.Logf("%s: %.4g to %.4g nm RMS, %.4g nm PV, in %.0f s", p.Solver.Method, s.InitialRMSNM, s.PredictedRMSNM, s.PredictedPVNM, s.TimeS)
	return s
}

func TestConstrainedFiguresAlongAnyPath(t *testing.T) {
	spiral := path.Settings{Kind: path.KindSpiral, PitchMM: 1, StepMM: 1, RevolutionRPM: 1, OuterRadiusMM: 21}
	for _, course := range []path.Settings{raster(1, 1, 6), spiral, {Kind: path.KindRandom, StepMM: 1, MarginMM: 6}} {
		for _, spot := range []tool.Tool{beam, lopsided()} {
			if s := solved(t, wavy(spot, course, Settings{Method: Constrained})); s.PredictedRMSNM > 0.025*s.InitialRMSNM {
				t.Errorf("%s with %T leaves %g of %g nm", course.Kind, spot, s.PredictedRMSNM, s.InitialRMSNM)
			}
		}
	}
}

func TestTheCurveForetellsAShorterBudget(t *testing.T) {
	full := solved(t, wavy(beam, raster(1, 1, 6), Settings{Method: Constrained}))
	again := solved(t, wavy(beam, raster(1, 1, 6), Settings{Method: Constrained}))
	if !slices.Equal(full.Program, again.Program) {
		t.Error("the same problem gave two programs")
	}
	point := full.Curve[2]
	short := solved(t, wavy(beam, raster(1, 1, 6), Settings{Method: Constrained, MaxTimeS: point.TimeS}))
	if ratio := point.RMSNM / short.PredictedRMSNM; ratio < 0.98 || ratio > 1.2 || short.TimeS < 0.99*point.TimeS {
		t.Errorf("the curve has %+v, and that budget leaves %g nm in %g s", point, short.PredictedRMSNM, short.TimeS)
	}
}

func TestDwellIsEasedToTheAcceleration(t *testing.T) {
	cells := make(dwell.Program, 7)
	for i := range cells {
		cells[i].XMM = float64(i)
	}
	machine := stage(50)
	machine.AccelMMS2, machine.JerkMMS3 = 200, 5000
	dwellS := []float64{1, 1, 0, 0, 0, 1, 1}
	must(newTiming(t.Context(), machine, cells)).ease(dwellS)
	// From 1 mm/s, a ramp of 0.8 mm reaches 14.1 mm/s, and one of 1.1 mm 17.2 mm/s.
	if dwellS[1] != 1 || math.Abs(1/dwellS[2]-14.1) > 0.1 || math.Abs(1/dwellS[3]-17.2) > 0.1 || math.Abs(dwellS[4]-dwellS[2]) > 1e-3 {
		t.Errorf("dwell %.4f", dwellS)
	}
}

func TestWhatCannotBeHadIsSaid(t *testing.T) {
	adaptive := path.Settings{Kind: path.KindAdaptive, StepMM: 1, MarginMM: 5, AreaPct: 50, TargetRMSNM: 1000}
	for want, p := range map[string]Problem{
		"just to follow this path, which would leave": wavy(beam, raster(1, 1, 6), Settings{Method: Constrained, MaxTimeS: 5}),
		"only a spiral":         wavy(beam, raster(1, 1, 6), Settings{Method: None}),
		"for a pad on a spiral": wavy(beam, raster(1, 1, 6), Settings{Method: NNLS}),
		"between cones":         wavy(beam, raster(1, 6, 6), Settings{Method: Elementary}),
		"already at":            wavy(beam, adaptive, Settings{Method: Constrained}),
	} {
		if _, err := Solve(t.Context(), p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	adaptive.TargetRMSNM, adaptive.MaxPasses = 0.01, 2
	if s := solved(t, wavy(beam, adaptive, Settings{Method: Constrained})); !strings.Contains(s.Shortfall, "max_passes") || len(s.Passes) != 2 {
		t.Errorf("%d passes: %q", len(s.Passes), s.Shortfall)
	}
	if s := solved(t, wavy(beam, raster(1, 1, 6), Settings{Method: VRR, MaxTimeS: 300})); !strings.Contains(s.Shortfall, "scaled down") {
		t.Errorf("shortfall %q", s.Shortfall)
	}
}

func TestEvolutionBeatsItsStartWhenThePistonIsFree(t *testing.T) {
	start := solved(t, wavy(beam, raster(1.5, 1.5, 6), Settings{Method: VRR}))
	for seed := range uint64(3) {
		s := solved(t, wavy(beam, raster(1.5, 1.5, 6), Settings{Method: ZernikeDE, Terms: 66, Seed: seed}))
		if s.PredictedRMSNM > start.PredictedRMSNM/2 {
			t.Errorf("seed %d leaves %g nm, from %g nm by volume rate", seed, s.PredictedRMSNM, start.PredictedRMSNM)
		}
	}
}

func TestSolvingStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := wavy(beam, raster(1, 1, 6), Settings{Method: Constrained})
	p.Progress = func(doing string) {
		if doing == "solving" {
			cancel()
		}
	}
	if _, err := Solve(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
