package dwell

import "math"

// Part is the shape of the optic. The zero value is a flat of unknown size.
type Part struct {
	DiameterMM float64 `yaml:"diameter_mm,omitempty"`
	// RadiusMM is the vertex radius: positive is concave, negative convex, 0 flat.
	RadiusMM float64 `yaml:"radius_mm,omitempty"`
	Conic    float64 `yaml:"conic,omitempty"`
}

// SagMM is the height at rhoMM from the vertex; NaN beyond the conic's edge.
func (p Part) SagMM(rhoMM float64) float64 {
	if p.RadiusMM == 0 {
		return 0
	}
	return rhoMM * rhoMM / p.RadiusMM / (1 + p.root(rhoMM))
}

// Slope is the derivative of SagMM.
func (p Part) Slope(rhoMM float64) float64 {
	if p.RadiusMM == 0 {
		return 0
	}
	return rhoMM / p.RadiusMM / p.root(rhoMM)
}

func (p Part) root(rhoMM float64) float64 {
	u := rhoMM / p.RadiusMM
	return math.Sqrt(1 - (1+p.Conic)*u*u)
}
