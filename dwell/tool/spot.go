package tool

import (
	"errors"
	"fmt"
	"math"

	"polishd/dwell/surface"
)

// Spot is a measured tool of any shape, hollow or lopsided. It interpolates
// bilinearly, and removes nothing beyond its grid.
type Spot struct {
	rates                 *surface.Map
	reachMM, peak, volume float64
}

// NewSpot makes a tool from a map of the depth that it removes in one second,
// with the tool point at the origin. Points with no data remove nothing.
func NewSpot(rates *surface.Map) (*Spot, error) {
	s := &Spot{rates: rates.Clone()}
	for k, rate := range s.rates.NM {
		if math.IsNaN(rate) || rate == 0 {
			s.rates.NM[k] = 0
			continue
		}
		x, y := rates.XY(k)
		s.reachMM = max(s.reachMM, math.Hypot(math.Abs(x)+rates.PitchXMM, math.Abs(y)+rates.PitchYMM))
		s.peak = max(s.peak, rate)
		s.volume += rate * edgeShare(k%rates.Columns, rates.Columns) * edgeShare(k/rates.Columns, rates.Rows)
	}
	s.volume *= rates.PitchXMM * rates.PitchYMM
	if !(s.volume > 0) {
		return nil, errors.New("the spot removes nothing; give rates that are positive where material is removed")
	}
	return s, nil
}

// edgeShare is the trapezoid rule's weight.
func edgeShare(i, n int) float64 {
	if i == 0 || i == n-1 {
		return 0.5
	}
	return 1
}

// Rates is the depth removed in one second at each offset. The caller must not change it.
func (s *Spot) Rates() *surface.Map { return s.rates }

// RimPct is the mean rate along the edge of the grid, against the peak.
func (s *Spot) RimPct() float64 {
	sum, points := 0.0, 0.0
	for k, rate := range s.rates.NM {
		if edgeShare(k%s.rates.Columns, s.rates.Columns)*edgeShare(k/s.rates.Columns, s.rates.Rows) < 1 {
			sum, points = sum+rate, points+1
		}
	}
	return 100 * sum / points / s.peak
}

// CSV is the table that a recipe's tool file holds.
func (s *Spot) CSV() []byte {
	table := []byte("x_mm,y_mm,rate_nm_s\n")
	for k, rate := range s.rates.NM {
		x, y := s.rates.XY(k)
		table = fmt.Appendf(table, "%.7f,%.7f,%.6g\n", x, y, rate)
	}
	return table
}

// RateNMS implements Tool.
func (s *Spot) RateNMS(dxMM, dyMM float64) float64 {
	if rate := s.rates.Sample(dxMM, dyMM); !math.IsNaN(rate) {
		return rate
	}
	return 0
}

// ReachMM implements Tool.
func (s *Spot) ReachMM() float64 { return s.reachMM }

// PeakNMS implements Tool.
func (s *Spot) PeakNMS() float64 { return s.peak }

// VolumeNMMM2S implements Tool.
func (s *Spot) VolumeNMMM2S() float64 { return s.volume }
