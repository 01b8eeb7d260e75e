package tool

import (
	"fmt"
	"slices"

	"polishd/dwell/input"
	"polishd/dwell/metrology"
)

// Shape is a kind of modelled tool.
type Shape string

// The modelled tools. A measured one has a file instead.
const (
	GaussianShape Shape = "gaussian"
	ConeShape     Shape = "cone"
	PadShape      Shape = "pad"
)

var shapeKeys = map[Shape][]string{
	GaussianShape: {"peak_nm_s", "sigma_mm"},
	ConeShape:     {"peak_nm_s", "radius_mm"},
	PadShape:      {"radius_mm", "spin_rpm", "preston_nm_mm"},
}

// Settings is the recipe's tool key: a shape with its sizes, or a file.
type Settings struct {
	// Shape is gaussian, cone or pad.
	Shape Shape `yaml:"shape,omitempty"`
	// File is a measured spot: a table x_mm,y_mm,rate_nm_s of the rate at each
	// offset from the tool point.
	File input.Path `yaml:"file,omitempty"`
	// PeakNMS is the rate at the centre of a Gaussian or a cone.
	PeakNMS float64 `yaml:"peak_nm_s,omitempty"`
	// SigmaMM is a Gaussian's standard deviation: its full width at half height over 2.355.
	SigmaMM float64 `yaml:"sigma_mm,omitempty"`
	// RadiusMM is that of a cone or a pad.
	RadiusMM float64 `yaml:"radius_mm,omitempty"`
	// SpinRPM is a pad's speed.
	SpinRPM float64 `yaml:"spin_rpm,omitempty"`
	// PrestonNMMM is the depth that a pad removes for each millimetre of sliding.
	PrestonNMMM float64 `yaml:"preston_nm_mm,omitempty"`
}

// Validate checks that the tool has its own keys, and none of another's.
func (s *Settings) Validate() error {
	what := "a tool from a file"
	switch {
	case (s.Shape == "") == (s.File == ""):
		return input.BadKey("", "give either shape or file", "for example {shape: gaussian, peak_nm_s: 8, sigma_mm: 1.7}")
	case s.Shape != "":
		if err := input.OneOf("shape", &s.Shape, GaussianShape, ConeShape, PadShape); err != nil {
			return err
		}
		what = "a " + string(s.Shape)
	}
	for _, n := range []struct {
		key              string
		value, low, high float64
	}{
		{"peak_nm_s", s.PeakNMS, 1e-6, 1e7}, {"sigma_mm", s.SigmaMM, 1e-3, 1e3}, {"radius_mm", s.RadiusMM, 1e-3, 1e4},
		{"spin_rpm", s.SpinRPM, 1e-3, 1e5}, {"preston_nm_mm", s.PrestonNMMM, 1e-9, 1e4},
	} {
		switch needed := slices.Contains(shapeKeys[s.Shape], n.key); {
		case needed && n.value != 0 && !(n.value >= n.low && n.value <= n.high):
			return input.BadKey(n.key, fmt.Sprintf("%g is out of range", n.value), fmt.Sprintf("give %g to %g, in the key's unit", n.low, n.high))
		case needed && n.value == 0:
			return input.BadKey(n.key, fmt.Sprintf("%s needs this key, from %g to %g", what, n.low, n.high), "'polishd calibrate' measures a tool")
		case !needed && n.value != 0:
			return input.BadKey(n.key, what+" does not use this key", "remove it")
		}
	}
	return nil
}

// Load makes the tool that valid settings describe.
func (s Settings) Load() (Tool, error) {
	switch s.Shape {
	case GaussianShape:
		return Gaussian{s.PeakNMS, s.SigmaMM}, nil
	case ConeShape:
		return Cone{s.PeakNMS, s.RadiusMM}, nil
	case PadShape:
		return Pad{s.RadiusMM, s.SpinRPM, s.PrestonNMMM}, nil
	}
	rates, err := metrology.ReadRates(string(s.File))
	if err != nil {
		return nil, err
	}
	spot, err := NewSpot(rates)
	if err != nil {
		return nil, &input.Error{File: string(s.File), Cause: err.Error()}
	}
	if b := rates.Bounds(); b.MinXMM >= 0 || b.MinYMM >= 0 || b.MaxXMM <= 0 || b.MaxYMM <= 0 {
		return nil, &input.Error{File: string(s.File), Cause: "the table does not surround (0, 0)",
			Remedy: "give x_mm and y_mm as offsets from the tool point"}
	}
	return spot, nil
}
