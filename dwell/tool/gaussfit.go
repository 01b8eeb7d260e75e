package tool

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"polishd/dwell/surface"
)

// The unknowns of a Gaussian on a tilted plane, with positions about the first guess of its centre.
const (
	atPeak = iota
	atSigma
	atX
	atY
	atLevel
	atSlopeX
	atSlopeY
	unknowns
)

type sample struct{ x, y, z float64 }

// fitGaussian refines a guess from the spot's width by damped Gauss-Newton steps.
func (f *Fit) fitGaussian(depth *surface.Map, radiusMM, seconds float64) error {
	var samples, inner []sample
	for k, z := range depth.NM {
		if x, y := depth.XY(k); !math.IsNaN(z) {
			s := sample{x - f.XMM, y - f.YMM, z}
			samples = append(samples, s)
			if math.Hypot(s.x, s.y) < min(radiusMM, f.WidthMM) {
				inner = append(inner, s)
			}
		}
	}
	if len(inner) < unknowns {
		return errNoSpot
	}
	p := [unknowns]float64{atPeak: depth.Stats().MaxNM, atSigma: f.WidthMM / 2.355}
	cost := misfit(p, samples)
	for range 50 {
		step, next, better := gaussNewton(p, samples), p, cost
		for share := 1.0; share > 1e-3 && !(better < cost); share /= 2 {
			floats.AddScaledTo(next[:], p[:], share, step)
			better = misfit(next, samples)
		}
		if !(better < cost*(1-1e-9)) {
			break
		}
		p, cost = next, better
	}
	f.Gaussian = Gaussian{p[atPeak] / seconds, math.Abs(p[atSigma])}
	noise := min(f.NoiseNM*f.NoiseNM, cost)
	f.MisfitPct = 100 * math.Sqrt(max(misfit(p, inner)-noise, 0)) / math.Abs(p[atPeak])
	if f.IsGaussian() {
		f.XMM, f.YMM = f.XMM+p[atX], f.YMM+p[atY]
	}
	return nil
}

// gaussianAt is the model's height, and its derivative by each unknown.
func gaussianAt(p [unknowns]float64, s sample) (float64, [unknowns]float64) {
	u, v := (s.x-p[atX])/p[atSigma], (s.y-p[atY])/p[atSigma]
	bell := math.Exp(-(u*u + v*v) / 2)
	k := p[atPeak] * bell / p[atSigma]
	return p[atPeak]*bell + p[atLevel] + p[atSlopeX]*s.x + p[atSlopeY]*s.y,
		[unknowns]float64{bell, k * (u*u + v*v), k * u, k * v, 1, s.x, s.y}
}

// misfit is the mean square error.
func misfit(p [unknowns]float64, samples []sample) float64 {
	sum := 0.0
	for _, s := range samples {
		z, _ := gaussianAt(p, s)
		sum += (s.z - z) * (s.z - z)
	}
	return sum / float64(len(samples))
}

// gaussNewton is the least-squares step; zero where the data does not fix one.
func gaussNewton(p [unknowns]float64, samples []sample) []float64 {
	jacobian, errs := mat.NewDense(len(samples), unknowns, nil), mat.NewVecDense(len(samples), nil)
	for k, s := range samples {
		z, slopes := gaussianAt(p, s)
		jacobian.SetRow(k, slopes[:])
		errs.SetVec(k, s.z-z)
	}
	var normal mat.SymDense
	normal.SymOuterK(1, jacobian.T())
	var rhs, step mat.VecDense
	rhs.MulVec(jacobian.T(), errs)
	if err := step.SolveVec(&normal, &rhs); err != nil {
		return make([]float64, unknowns)
	}
	return step.RawVector().Data
}
