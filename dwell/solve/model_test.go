package solve

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"polishd/dwell"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func flat(g surface.Grid, nm float64) *surface.Map {
	return surface.FromFunc(g, func(_, _ float64) float64 { return nm })
}

// lopsided is a hollow spot, off its centre.
func lopsided() tool.Tool {
	return must(tool.NewSpot(surface.FromFunc(surface.Centred(161, 161, 0.1, 0.1), func(x, y float64) float64 {
		r := math.Hypot(x-1, y+0.5) - 2
		return (4 + x/3) * math.Exp(-r*r/2)
	})))
}

func standing(rng *rand.Rand, n int, acrossMM float64) dwell.Program {
	p := make(dwell.Program, n)
	for i := range p {
		p[i] = dwell.Cell{XMM: acrossMM * (rng.Float64() - 0.5), YMM: acrossMM * (rng.Float64() - 0.5), DwellS: rng.Float64(), Stroke: int32(i)}
	}
	return p
}

func TestRemovalAgreesWithTheDirectSum(t *testing.T) {
	program := standing(rand.New(rand.NewPCG(1, 1)), 300, 50)
	for name, c := range map[string]struct {
		tool      tool.Tool
		tolerance float64
	}{
		"gaussian": {tool.Gaussian{TopNMS: 8, SigmaMM: 1.7}, 1e-3},
		"cone":     {tool.Cone{TopNMS: 3, RadiusMM: 6}, 1e-2},
		"lopsided": {lopsided(), 1e-2},
	} {
		// Maps finer and coarser than the tool, and with unequal pitches.
		for _, g := range []surface.Grid{surface.Centred(81, 41, 0.15, 0.2), surface.Centred(12, 15, 2.5, 1.9)} {
			m := must(NewModel(flat(g, 0), nil, c.tool))
			e := m.NewExposure()
			e.addProgram(program)
			want := surface.FromFunc(g, func(x, y float64) (depth float64) {
				for _, cell := range program {
					depth += cell.DwellS * c.tool.RateNMS(x-cell.XMM, y-cell.YMM)
				}
				return depth
			})
			if off := floats.Distance(m.Removal(e).NM, want.NM, 2) / floats.Norm(want.NM, 2); !(off < c.tolerance) {
				t.Errorf("%s at a pitch of %g mm: off by %.2g", name, g.PitchXMM, off)
			}
		}
	}
}

func TestPadRemovalFollowsTheAngularSpeed(t *testing.T) {
	pad := tool.Pad{RadiusMM: 15, SpinRPM: 214, PrestonNMMM: 0.0025}
	const cells, radius = 720, 60
	m := must(NewModel(flat(surface.Centred(161, 161, 1, 1), 0), nil, pad))
	for _, turnS := range []float64{1, 30} {
		circle := make(dwell.Program, cells+1)
		for i := range circle {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / cells)
			circle[i] = dwell.Cell{XMM: radius * cos, YMM: radius * sin, DwellS: turnS / cells}
		}
		e := m.NewExposure()
		e.addProgram(circle)
		removal := m.Removal(e)
		for _, y := range []float64{52, 60, 68} {
			want := 0.0
			for _, c := range circle {
				// Preston's law: the revolution carries the pad, and adds to its spin.
				dx, dy, turn := -c.XMM, y-c.YMM, 2*math.Pi/turnS
				if both := turn + pad.SpinRadS(); math.Hypot(dx, dy) <= pad.RadiusMM {
					want += c.DwellS * pad.PrestonNMMM * math.Hypot(turn*c.XMM+both*dx, turn*c.YMM+both*dy)
				}
			}
			if got := removal.Sample(0, y); math.Abs(got/want-1) > 0.025 {
				t.Errorf("a turn in %g s cuts %g nm at %g mm, want %g", turnS, got, y, want)
			}
		}
	}
}

func TestAdjointIsTheTranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	op := newOperator(must(NewModel(flat(surface.Centred(90, 70, 0.3, 0.3), 0), nil, lopsided())), 2)
	program := standing(rng, 200, 50)
	dwellS, pulled := make([]float64, len(program)), make([]float64, len(program))
	for i := range program {
		program[i].Stroke, dwellS[i] = int32(i/5), program[i].DwellS
	}
	op.setCells(program)
	removal, probe := make([]float64, len(op.bins)), make([]float64, len(op.bins))
	for n := range probe {
		probe[n] = rng.Float64()
	}
	op.applyWhole(removal, dwellS)
	op.adjoint(pulled, probe)
	if a, b := floats.Dot(removal, probe), floats.Dot(dwellS, pulled); math.Abs(a/b-1) > 1e-10 {
		t.Errorf("%g against %g", a, b)
	}
}

func TestNonNegativeMeetsTheOptimalityConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		n := 1 + rng.IntN(25)
		a, pull := mat.NewDense(n, n+2, nil), make([]float64, n)
		a.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, a)
		for i := range pull {
			pull[i] = rng.NormFloat64()
		}
		var normal mat.Dense
		normal.Mul(a, a.T())
		x := nonNegative(&normal, pull)
		for i := range x {
			if slope := floats.Dot(normal.RawRowView(i), x) - pull[i]; x[i] < 0 || slope < -1e-8 || x[i]*slope > 1e-8 {
				t.Fatalf("x[%d] = %g with slope %g", i, x[i], slope)
			}
		}
	}
}
