package solve

import (
	"math"
	"testing"

	"polishd/dwell"
	"polishd/dwell/path"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// atPoints is the depth as the papers reckon it, with each dwell spent at its node.
func atPoints(p dwell.Program, t tool.Tool, g surface.Grid) *surface.Map {
	return surface.FromFunc(g, func(x, y float64) (depth float64) {
		for _, cell := range p {
			depth += cell.DwellS * t.RateNMS(x-cell.XMM, y-cell.YMM)
		}
		return depth
	})
}

func TestWangsConesCutHisDepths(t *testing.T) {
	cone := tool.Cone{TopNMS: 3, RadiusMM: 8}
	for _, c := range []struct{ stepMM, lowNM, highNM float64 }{{8, 96.47, 117.16}, {4, 102.79, 106.53}} {
		s := solved(t, problem(flat(surface.Centred(41, 41, 1, 1), 100), 40, nil, cone, raster(c.stepMM, c.stepMM, 16), Settings{Method: Elementary}))
		depth := atPoints(s.Program, cone, surface.Centred(160, 160, 0.05, 0.05)).Stats()
		if math.Abs(depth.MinNM-c.lowNM) > 0.2 || math.Abs(depth.MaxNM-c.highNM) > 0.2 || math.Abs(depth.MeanNM-100*math.Pi/3) > 0.05 {
			t.Errorf("spacing %g mm cuts %+v", c.stepMM, depth)
		}
	}
}

func TestZhusFreeform(t *testing.T) {
	heights := surface.Generated{Kind: surface.Bisinusoid, PeriodMM: 5, AmplitudeNM: 100, MeanNM: 700}.Map(surface.Centred(201, 201, 0.1, 0.1))
	jet := tool.Gaussian{TopNMS: 30, SigmaMM: math.Sqrt(0.5)}
	for _, c := range []struct {
		method        Method
		terms         int
		lowNM, highNM float64
	}{{VRR, 0, 31, 32.2}, {Zernike, 3, 90, 105}, {Zernike, 200, 0, 0.35}, {ZernikeDE, 200, 0, 2.3}} {
		s := solved(t, problem(heights, 12.5, nil, jet, raster(0.2, 0.2, 3), Settings{Method: c.method, Terms: c.terms}))
		if s.PredictedRMSNM < c.lowNM || s.PredictedRMSNM > c.highNM {
			t.Errorf("%s with %d terms leaves %g nm", c.method, c.terms, s.PredictedRMSNM)
		}
	}
}

func spinning(heights *surface.Map, diameterMM float64, free surface.Terms, outerMM float64, method Method) Problem {
	course := path.Settings{Kind: path.KindVariableSpiral, EtaMM2Min: 100, InnerRadiusMM: 2.5, OuterRadiusMM: outerMM,
		RevolutionRPM: 19, StepMM: 12, ChordErrorMM: 0.2}
	p := problem(heights, diameterMM, free, tool.Pad{RadiusMM: 15, SpinRPM: 214, PrestonNMMM: 0.0025}, course, Settings{Method: method})
	p.Machine = stage(700)
	return p
}

func TestLiusSpiralRemovesEvenly(t *testing.T) {
	heights := flat(surface.Centred(131, 131, 1.8, 1.8), 50)
	unsolved := solved(t, spinning(heights, 230, nil, 117.5, None)).Residual.Stats()
	pct := 100 * unsolved.RMSNM / (50 - unsolved.MeanNM)
	t.Logf("the pitch alone is uneven by %.1f %%", pct)
	if pct < 6 || pct > 8.5 {
		t.Error("want about 7 %")
	}
	if s := solved(t, spinning(heights, 230, nil, 117.5, NNLS)); s.PredictedRMSNM > 50*0.005 {
		t.Errorf("solved, it is uneven by %.2f %%", 2*s.PredictedRMSNM)
	}
}

func TestAPadCorrectsAstigmatism(t *testing.T) {
	heights := surface.FromFunc(surface.Centred(51, 51, 1.8, 1.8), func(x, y float64) float64 { return (x*x - y*y) / 80 })
	if s := solved(t, spinning(heights, 80, pistonAndTilt, 52, Constrained)); s.PredictedRMSNM > 0.1*s.InitialRMSNM {
		t.Errorf("%g of %g nm are left", s.PredictedRMSNM, s.InitialRMSNM)
	}
}

func TestNegisWiderPassesAreFewer(t *testing.T) {
	passes := math.MaxInt
	for _, areaPct := range []float64{30, 80} {
		p := wavy(beam, path.Settings{Kind: path.KindAdaptive, StepMM: 1, MarginMM: 5, AreaPct: areaPct, TargetRMSNM: 5}, Settings{Method: Constrained})
		s := solved(t, p)
		if s.PredictedRMSNM > 5 || s.Shortfall != "" || len(s.Passes) >= passes || s.Program.Passes() != len(s.Passes) {
			t.Errorf("%g %% of the area: %+v %s", areaPct, s.Passes, s.Shortfall)
		}
		passes = len(s.Passes)
		level := p.Model.Target.Without(pistonAndTilt)
		cutoff := level.Bearing().HeightNM(areaPct)
		for _, cell := range s.Program[:s.Passes[0].Cells] {
			if height := level.Sample(cell.XMM, cell.YMM); height < cutoff-3 {
				t.Fatalf("pass 1 cuts ground at %g nm, under the cut-off of %g nm", height, cutoff)
			}
		}
	}
}
