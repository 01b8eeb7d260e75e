package surface

import (
	"math"
	"testing"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func slope(x, y float64) float64 { return 3 + 2*x - 5*y }

// disc samples a function on a disc about the origin.
func disc(points int, radiusMM float64, f func(x, y float64) float64) *Map {
	pitch := 2 * radiusMM / float64(points-1)
	return FromFunc(Centred(points, points, pitch, pitch), func(x, y float64) float64 {
		if math.Hypot(x, y) > radiusMM+edgeMM {
			return math.NaN()
		}
		return f(x, y)
	})
}

func TestSampleInterpolatesAndKeepsGaps(t *testing.T) {
	m := FromFunc(Grid{5, 4, 0.5, 2, 10, -3}, slope)
	for _, p := range []point{{10, -3}, {12, 3}, {10.7, 0.3}} {
		near(t, "sample", m.Sample(p.x, p.y), slope(p.x, p.y), 1e-12)
	}
	m.NM[1*5+2] = math.NaN()
	for _, p := range []point{{9.9, 0}, {11, 3.1}, {11.1, -1.2}, {math.NaN(), 0}} {
		if z := m.Sample(p.x, p.y); valid(z) {
			t.Errorf("%v has height %g", p, z)
		}
	}
	near(t, "beside the gap", m.Sample(10.5, -1), slope(10.5, -1), 1e-12)
}

func TestTransformsMoveAFeatureWhereTheySay(t *testing.T) {
	m := FromFunc(Grid{41, 21, 0.25, 0.5, -2, -4}, slope)
	sin, cos := math.Sincos(math.Pi / 6)
	for name, c := range map[string]struct {
		m  *Map
		to point
	}{
		"flip x": {m.FlippedX(), point{-3, 1}}, "flip y": {m.FlippedY(), point{3, -1}},
		"90": {m.Rotated(90), point{-1, 3}}, "-90": {m.Rotated(-90), point{1, -3}}, "540": {m.Rotated(540), point{-3, -1}},
		"30": {m.Rotated(30), point{3*cos - sin, 3*sin + cos}}, "shift": {m.Shifted(1, -2), point{4, -1}},
		"magnify": {m.Magnified(2), point{6, 2}}, "negate twice": {m.Times(-1).Times(-1), point{3, 1}},
		"crop": {m.Cropped(Box{2, 0, 4, 2}), point{3, 1}}, "bin": {m.Binned(2, 3), point{3, 1}},
		"minus": {m.Times(2).Minus(FromFunc(Centred(30, 30, 1, 1), slope)), point{3, 1}},
	} {
		near(t, name, c.m.Sample(c.to.x, c.to.y), slope(3, 1), 1e-9)
	}
	if turned := m.Rotated(270); turned.Stats().Points != m.Len() || turned.PitchXMM != 0.5 {
		t.Errorf("a quarter turn resampled the map: %+v", turned.Grid)
	}
}

func TestStatsAndBearing(t *testing.T) {
	m := &Map{Centred(3, 2, 1, 1), []float64{5, 1, math.NaN(), 3, 2, 4}}
	if got, want := m.Stats(), (Stats{5, 1, 5, 3, math.Sqrt2}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	near(t, "RMS about zero", m.Stats().RMSAboutZeroNM(), math.Sqrt(11), 1e-12)
	for pct, want := range map[float64]float64{0: 5, 25: 4, 62.5: 2.5, 100: 1} {
		near(t, "bearing height", m.Bearing().HeightNM(pct), want, 1e-12)
	}
}

func TestFreeTermsGoAndNothingElse(t *testing.T) {
	// On a disc, coma is orthogonal to all four terms.
	coma := func(x, y float64) float64 { return 10 * (3*(x*x+y*y) - 2) * x }
	m := disc(201, 1, func(x, y float64) float64 { return coma(x, y) + slope(x, y) + 7*(x*x+y*y) + 4*x*y }).Shifted(500, 20)
	all := Terms{Astigmatism, Power, Tilt, Piston}
	near(t, "what is not coma", m.Without(all).Minus(disc(201, 1, coma).Shifted(500, 20)).Stats().RMSAboutZeroNM(), 0, 0.02)
	near(t, "RMS without piston", m.Without(Terms{Piston}).Stats().RMSAboutZeroNM(), m.Stats().RMSNM, 1e-9)
	if n := len(Terms{Piston, Tilt, Tilt}.Basis([]float64{0, 1, 2}, []float64{4, 4, 4})); n != 2 {
		t.Errorf("piston and tilt on a line span %d dimensions, want 2", n)
	}
}

func TestLevellingFitsOnlyInsideTheRegion(t *testing.T) {
	m := FromFunc(Centred(41, 41, 1, 1), func(x, y float64) float64 { return slope(x, y) + 100*max(0, x-15) })
	region, err := Aperture{Shape: Circle, DiameterMM: 20}.On(m)
	if err != nil {
		t.Fatal(err)
	}
	level := m.Levelled(Terms{Piston, Tilt}, region)
	near(t, "inside", level.Sample(5, 5), 0, 1e-9)
	near(t, "outside", level.Sample(18, -12), 300, 1e-9)
}

func TestGeneratedSurfaces(t *testing.T) {
	grid := Centred(128, 128, 0.5, 0.5)
	g := Generated{Kind: Random, SizeMM: 64, PeriodMM: 8, RMSNM: 40, MeanNM: 5, Seed: 3}
	m := g.Map(grid)
	near(t, "RMS", m.Stats().RMSNM, 40, 1e-9)
	near(t, "mean", m.Stats().MeanNM, 5, 1e-9)
	near(t, "same seed", m.Minus(g.Map(grid)).Stats().PVNM(), 0, 0)
	if g.Seed++; m.Minus(g.Map(grid)).Stats().RMSNM < 10 {
		t.Error("another seed gave the same surface")
	}
	bands := m.PSD()
	near(t, "RMS below the shortest period", bands[11].IntegratedRMSNM, bands[len(bands)-1].IntegratedRMSNM, 0.01)
	wavy := Generated{Kind: Bisinusoid, SizeMM: 10, PeriodMM: 5, AmplitudeNM: 100, MeanNM: 700}.Map(Centred(5, 5, 2.5, 2.5))
	near(t, "valley", wavy.Sample(0, 0), 500, 1e-9)
	near(t, "peak", wavy.Sample(2.5, -2.5), 900, 1e-9)
}

func TestPSDFindsARippleAndItsRMS(t *testing.T) {
	ripple := func(x, y float64) float64 { return 50 + 10*math.Sin(2*math.Pi*0.4*(0.6*x+0.8*y)) }
	annulus := disc(211, 20, ripple)
	region, _ := Aperture{Shape: Annulus, DiameterMM: 40, InnerDiameterMM: 10}.On(annulus)
	for name, m := range map[string]*Map{
		"disc": disc(211, 20, ripple), "annulus": annulus.Inside(region), "unequal pitches": FromFunc(Centred(150, 97, 0.25, 0.4), ripple),
	} {
		bands, top := m.PSD(), Band{}
		for _, b := range bands {
			if b.DensityNM2MM2 > top.DensityNM2MM2 {
				top = b
			}
		}
		near(t, name+": frequency", top.FrequencyPerMM, 0.4, 0.026)
		near(t, name+": RMS", bands[len(bands)-1].IntegratedRMSNM, 10/math.Sqrt2, 0.1)
		near(t, name+": RMS at low frequencies", bands[5].IntegratedRMSNM, 0, 0.3)
	}
	if bands := New(Centred(8, 8, 1, 1)).PSD(); bands != nil {
		t.Errorf("no data has the spectrum %v", bands)
	}
}
