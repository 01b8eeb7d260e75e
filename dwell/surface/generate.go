package surface

import (
	"fmt"
	"math"
	"math/rand/v2"

	"polishd/dwell/input"
)

// Pattern is a kind of generated surface.
type Pattern string

// The generated surfaces.
const (
	// Random is a smooth error whose power falls with frequency, as a polished part's does.
	Random Pattern = "random"
	// Bisinusoid is mean − amplitude × (cos 2πx/period + cos 2πy/period).
	Bisinusoid Pattern = "bisinusoid"
)

// Generated describes a made-up surface, for trials without a measurement.
type Generated struct {
	// Kind is random or bisinusoid.
	Kind Pattern `yaml:"kind"`
	// SizeMM is the side of the square map, centred on the origin.
	SizeMM float64 `yaml:"size_mm"`
	// PeriodMM is the bisinusoid's period, or the shortest one in a random surface.
	PeriodMM float64 `yaml:"period_mm"`
	// AmplitudeNM is that of each of the bisinusoid's two waves.
	AmplitudeNM float64 `yaml:"amplitude_nm,omitempty"`
	// RMSNM is a random surface's RMS over the whole map.
	RMSNM float64 `yaml:"rms_nm,omitempty"`
	// MeanNM is the height that the surface varies about. Default 0.
	MeanNM float64 `yaml:"mean_nm,omitempty"`
	// Seed picks the random surface. Default 0.
	Seed uint64 `yaml:"seed,omitempty"`
}

// Validate checks that the kind has its sizes.
func (g *Generated) Validate() error {
	if err := input.OneOf("kind", &g.Kind, Random, Bisinusoid); err != nil {
		return err
	}
	const maxPeriods, maxNM = 500, 1e9
	switch {
	case !(g.SizeMM >= 1e-3 && g.SizeMM < maxSizeMM):
		return input.BadKey("size_mm", "the map needs a size", "give the side of its square")
	case !(g.PeriodMM >= g.SizeMM/maxPeriods && g.PeriodMM < maxSizeMM):
		return input.BadKey("period_mm", fmt.Sprintf("the period must be at least 1/%d of size_mm", maxPeriods), "")
	case g.Kind == Random && !(g.RMSNM > 0 && g.RMSNM < maxNM && g.AmplitudeNM == 0):
		return input.BadKey("rms_nm", "a random surface needs rms_nm above 0, and no amplitude_nm", "")
	case g.Kind == Bisinusoid && !(g.AmplitudeNM > 0 && g.AmplitudeNM < maxNM && g.RMSNM == 0):
		return input.BadKey("amplitude_nm", "a bisinusoid needs amplitude_nm above 0, and no rms_nm", "")
	case !(math.Abs(g.MeanNM) < maxNM):
		return input.BadKey("mean_nm", "the height is out of range", "")
	}
	return nil
}

// Map makes the surface on a grid. The same settings give the same surface.
func (g Generated) Map(grid Grid) *Map {
	if g.Kind == Bisinusoid {
		k := 2 * math.Pi / g.PeriodMM
		return FromFunc(grid, func(x, y float64) float64 { return g.MeanNM - g.AmplitudeNM*(math.Cos(k*x)+math.Cos(k*y)) })
	}
	const waves = 48
	rng := rand.New(rand.NewPCG(g.Seed, 0))
	m := &Map{grid, make([]float64, grid.Len())}
	longestMM := max(g.SizeMM, 2*g.PeriodMM)
	for range waves {
		periodMM := g.PeriodMM * math.Pow(longestMM/g.PeriodMM, rng.Float64())
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		m.addWave(periodMM, 2*math.Pi*cos/periodMM, 2*math.Pi*sin/periodMM, 2*math.Pi*rng.Float64())
	}
	s := m.Stats()
	for k, z := range m.NM {
		m.NM[k] = g.MeanNM + (z-s.MeanNM)*g.RMSNM/s.RMSNM
	}
	return m
}

func (m *Map) addWave(amplitudeNM, kx, ky, phase float64) {
	sinX, cosX := make([]float64, m.Columns), make([]float64, m.Columns)
	for i := range sinX {
		sinX[i], cosX[i] = math.Sincos(kx * m.X(i))
	}
	for j := range m.Rows {
		sin, cos := math.Sincos(ky*m.Y(j) + phase)
		row := m.Row(j)
		for i := range row {
			row[i] += amplitudeNM * (cosX[i]*cos - sinX[i]*sin)
		}
	}
}
