package surface

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

func TestZernikeMatchesTheClosedForms(t *testing.T) {
	const x, y = 0.3, -0.5
	const r2 = x*x + y*y
	want := []float64{1, 2 * y, 2 * x, math.Sqrt(6) * 2 * x * y, math.Sqrt(3) * (2*r2 - 1), math.Sqrt(6) * (x*x - y*y),
		math.Sqrt(8) * (3*x*x - y*y) * y, math.Sqrt(8) * (3*r2 - 2) * y, math.Sqrt(8) * (3*r2 - 2) * x}
	// A count that stops part way through an order must not change the terms before it.
	for n := range len(want) + 1 {
		got := make([]float64, n)
		Zernike(got, x, y)
		for k := range got {
			near(t, ZernikeName(k), got[k], want[k], 1e-12)
		}
	}
	if name := ZernikeName(24); name != "Z(6, 0)" {
		t.Errorf("term 24 is %s", name)
	}
}

func TestZernikeIsOrthonormalToHighOrder(t *testing.T) {
	const terms, rings, spokes = 231, 22, 42
	radii, weights := make([]float64, rings), make([]float64, rings)
	quad.Legendre{}.FixedLocations(radii, weights, 0, 1)
	gram, z := mat.NewSymDense(terms, nil), make([]float64, terms)
	for k, r := range radii {
		for s := range spokes {
			sin, cos := math.Sincos(2 * math.Pi * float64(s) / spokes)
			Zernike(z, r*cos, r*sin)
			gram.SymRankOne(gram, 2*r*weights[k]/spokes, mat.NewVecDense(terms, z))
		}
	}
	for k := range terms {
		gram.SetSym(k, k, gram.At(k, k)-1)
	}
	near(t, "distance from the identity", mat.Norm(gram, 1), 0, 1e-10)
}

func TestFitZernike(t *testing.T) {
	z := make([]float64, 25)
	m := disc(151, 12, func(x, y float64) float64 {
		Zernike(z, x/12, y/12)
		return 30*z[4] - 8*z[7] + 2*z[24]
	}).Shifted(5, -7)
	fit, err := m.FitZernike(15)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "radius", fit.RadiusMM, 12, 1e-9)
	for k, c := range fit.CoefficientsNM {
		near(t, ZernikeName(k), c, map[int]float64{4: 30, 7: -8}[k], 0.03)
	}
	near(t, "the rest", fit.ResidualRMSNM, 2, 0.03)
	if _, err := FromFunc(Centred(200, 4, 1, 1), slope).FitZernike(15); !errors.Is(err, errNotDisc) {
		t.Errorf("a strip gave %v", err)
	}
}

func BenchmarkZernike200(b *testing.B) {
	z := make([]float64, 200)
	for b.Loop() {
		Zernike(z, 0.3, -0.5)
	}
}
