// Package tool models what a tool removes while it stands at one point: an ion
// beam's Gaussian, a cone, a measured spot, or a spinning pad. It also fits a
// tool to the map of a trial spot.
package tool

import "math"

// Tool is a removal function. Offsets run from the tool point to the glass.
type Tool interface {
	// RateNMS is the depth removed each second at an offset.
	RateNMS(dxMM, dyMM float64) float64
	// ReachMM is the distance beyond which the rate is zero.
	ReachMM() float64
	// PeakNMS is the highest rate.
	PeakNMS() float64
	// VolumeNMMM2S is the rate's integral over the area, in nm·mm²/s.
	VolumeNMMM2S() float64
}

// MM3PerMin is a tool's volume rate in the unit that opticians quote.
func MM3PerMin(t Tool) float64 { return t.VolumeNMMM2S() * 60e-6 }

// gaussianReach is in standard deviations. The tail left out holds 4e-5 of the
// volume; at 4 it would be 3e-4, or 0.2 nm of a 700 nm cut.
const gaussianReach = 4.5

// Gaussian is the spot of an ion beam, and of many jets.
type Gaussian struct{ TopNMS, SigmaMM float64 }

// RateNMS implements Tool.
func (g Gaussian) RateNMS(dxMM, dyMM float64) float64 {
	q := (dxMM*dxMM + dyMM*dyMM) / (g.SigmaMM * g.SigmaMM)
	if q > gaussianReach*gaussianReach {
		return 0
	}
	return g.TopNMS * math.Exp(-q/2)
}

// ReachMM implements Tool.
func (g Gaussian) ReachMM() float64 { return gaussianReach * g.SigmaMM }

// PeakNMS implements Tool.
func (g Gaussian) PeakNMS() float64 { return g.TopNMS }

// VolumeNMMM2S implements Tool.
func (g Gaussian) VolumeNMMM2S() float64 { return 2 * math.Pi * g.SigmaMM * g.SigmaMM * g.TopNMS }

// Cone falls evenly from its centre to nothing at its radius.
type Cone struct{ TopNMS, RadiusMM float64 }

// ConeLike is the cone with a tool's peak rate and volume rate.
func ConeLike(t Tool) Cone {
	if c, ok := t.(Cone); ok {
		return c
	}
	return Cone{t.PeakNMS(), math.Sqrt(3 * t.VolumeNMMM2S() / (math.Pi * t.PeakNMS()))}
}

// RateNMS implements Tool.
func (c Cone) RateNMS(dxMM, dyMM float64) float64 {
	return c.TopNMS * max(0, 1-math.Sqrt(dxMM*dxMM+dyMM*dyMM)/c.RadiusMM)
}

// ReachMM implements Tool.
func (c Cone) ReachMM() float64 { return c.RadiusMM }

// PeakNMS implements Tool.
func (c Cone) PeakNMS() float64 { return c.TopNMS }

// VolumeNMMM2S implements Tool.
func (c Cone) VolumeNMMM2S() float64 { return math.Pi * c.RadiusMM * c.RadiusMM * c.TopNMS / 3 }

// Pad is a spinning disc under even pressure. By Preston's law it removes in
// proportion to the distance slid. As a Tool it stands on a part at rest.
type Pad struct {
	RadiusMM, SpinRPM float64
	// PrestonNMMM is the depth removed for each millimetre of sliding.
	PrestonNMMM float64
}

// SpinRadS is the spin in radians a second.
func (p Pad) SpinRadS() float64 { return p.SpinRPM * math.Pi / 30 }

// RateNMS implements Tool, for a part that stands still.
func (p Pad) RateNMS(dxMM, dyMM float64) float64 {
	squareMM2 := dxMM*dxMM + dyMM*dyMM
	if squareMM2 > p.RadiusMM*p.RadiusMM {
		return 0
	}
	return p.PrestonNMMM * p.SpinRadS() * math.Sqrt(squareMM2)
}

// ReachMM implements Tool.
func (p Pad) ReachMM() float64 { return p.RadiusMM }

// PeakNMS implements Tool.
func (p Pad) PeakNMS() float64 { return p.PrestonNMMM * p.SpinRadS() * p.RadiusMM }

// VolumeNMMM2S implements Tool.
func (p Pad) VolumeNMMM2S() float64 { return 2 * math.Pi * p.RadiusMM * p.RadiusMM * p.PeakNMS() / 3 }
