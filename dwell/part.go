package dwell

import (
	"fmt"
	"math"

	"polishd/dwell/input"
)

// Part is the shape of the optic. The zero value is a flat of unknown size.
type Part struct {
	DiameterMM float64 `yaml:"diameter_mm,omitempty"`
	// RadiusMM is the vertex radius: positive is concave, negative convex, 0 flat.
	RadiusMM float64 `yaml:"radius_mm,omitempty"`
	Conic    float64 `yaml:"conic,omitempty"`
}

// Validate refuses a shape that cannot exist.
func (p Part) Validate() error {
	switch {
	case !(p.DiameterMM >= 0 && p.DiameterMM <= 2*maxCoordinateMM):
		return input.BadKey("diameter_mm", fmt.Sprintf("%g is out of range", p.DiameterMM), "give the part's diameter in millimetres")
	case p.RadiusMM == 0 && p.Conic != 0:
		return input.BadKey("conic", "a flat has no conic constant", "give radius_mm too, or delete conic")
	case p.RadiusMM != 0 && !(p.root(p.DiameterMM/2) > 0):
		return input.BadKey("radius_mm", fmt.Sprintf("a surface of radius %g mm and conic %g turns vertical before a diameter of %g mm", p.RadiusMM, p.Conic, p.DiameterMM),
			"give the vertex radius of curvature, not half the diameter")
	}
	return nil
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
