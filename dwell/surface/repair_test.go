package surface

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func wave(x, y float64) float64 { return 50*math.Sin(x/8) + 30*math.Cos(y/6+x/20) }

func TestExtensionContinuesAPlaneExactly(t *testing.T) {
	for _, m := range []*Map{disc(61, 10, slope), FromFunc(Grid{90, 3, 0.2, 0.7, 40, 5}, slope)} {
		out := m.Extended(6)
		if got := out.Stats().Points; got != out.Len() || out.X0MM > m.X0MM-6 {
			t.Fatalf("%d of %d points have data, from x = %g", got, out.Len(), out.X0MM)
		}
		near(t, "departure from the plane", out.Minus(FromFunc(out.Grid, slope)).Stats().PVNM(), 0, 1e-5)
	}
	near(t, "a map with no data", New(Centred(4, 4, 1, 1)).Extended(1).Sample(2, 2), 0, 0)
}

func TestExtensionDoesNotRollTheEdge(t *testing.T) {
	m := disc(201, 20, wave)
	out := m.Extended(8)
	near(t, "change to the data", m.Minus(out).Stats().PVNM(), 0, 1e-9)
	var offNM, kinkNM float64
	for k, z := range out.NM {
		i, j := k%out.Columns, k/out.Columns
		if x, y := out.XY(k); math.Hypot(x, y) < 21 {
			offNM = max(offNM, math.Abs(z-wave(x, y)))
		}
		if bend := out.At(i-1, j) + out.At(i+1, j) + out.At(i, j-1) + out.At(i, j+1) - 4*z; valid(bend) {
			kinkNM = max(kinkNM, math.Abs(bend))
		}
	}
	// Holding the edge's height would be off by 8 nm at 1 mm, with a kink of 1.6 nm.
	near(t, "error within 1 mm of the edge", offNM, 0, 1.5)
	near(t, "sharpest kink", kinkNM, 0, 0.4)
}

func TestExtensionDoesNotAmplifyNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	s := disc(201, 20, func(_, _ float64) float64 { return rng.NormFloat64() }).Extended(10).Stats()
	near(t, "RMS of unit noise, extended", s.RMSNM, 0, 1)
	near(t, "PV", s.PVNM(), 0, 12)
}

func TestSpikesAreFoundAndStepsAreNot(t *testing.T) {
	m := disc(101, 20, func(x, y float64) float64 { return 200*x + wave(x, y) + 5000*math.Floor(y/100) })
	if spikes := m.Spikes(m.SpikeLimitNM()); spikes != nil {
		t.Fatalf("a steep, stepped map has spikes at %v", spikes)
	}
	want := []int{20*101 + 40, 70*101 + 60, 70*101 + 61}
	for n, k := range want {
		m.NM[k] += []float64{-3000, 3000, 3000}[n]
	}
	if got := m.Spikes(m.SpikeLimitNM()); !slices.Equal(got, want) {
		t.Errorf("spikes at %v, want %v", got, want)
	}
	near(t, "points dropped", float64(m.Stats().Points-m.Despiked(1000).Stats().Points), 3, 0)
}

func TestDropoutsAreFilledAndEdgesTrimmed(t *testing.T) {
	m := disc(201, 20, func(x, y float64) float64 {
		// A dropout, an obscuration and a chip.
		if math.Hypot(x-10, y) < 1 || math.Hypot(x, y) < 4 || math.Hypot(x+20, y) < 3 {
			return math.NaN()
		}
		return wave(x, y)
	})
	filled, trimmed := m.DropoutsFilled(), m.Trimmed(1)
	near(t, "the dropout", filled.Sample(10, 0), wave(10, 0), 1)
	for name, c := range map[string]struct {
		z    float64
		kept bool
	}{
		"the obscuration": {filled.Sample(0, 0), false}, "the chip": {filled.Sample(-19, 0), false},
		"near the edge": {trimmed.Sample(0, 19.4), false}, "inside the edge": {trimmed.Sample(0, 18.6), true},
		"near the chip": {trimmed.Sample(-16.6, 0), false}, "near the dropout": {trimmed.Sample(11.4, 0), true},
	} {
		if valid(c.z) != c.kept {
			t.Errorf("%s has height %g", name, c.z)
		}
	}
	near(t, "a full grid, trimmed", float64(FromFunc(Centred(10, 8, 1, 1), slope).Trimmed(2).Stats().Points), 6*4, 0)
}

func BenchmarkExtend1024(b *testing.B) {
	m := disc(1024, 100, wave)
	for b.Loop() {
		m.Extended(10)
	}
}

func BenchmarkPSD1024(b *testing.B) {
	m := disc(1024, 100, wave)
	for b.Loop() {
		m.PSD()
	}
}
