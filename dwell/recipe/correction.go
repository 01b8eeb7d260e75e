package recipe

import (
	"fmt"
	"math"

	"polishd/dwell/input"
	"polishd/dwell/tool"
)

// Correction is how the real tool differed from its description in an earlier run,
// as polishd compare finds it.
type Correction struct {
	// RateFactor is the real removal rate over the tool's. Default 1.
	RateFactor float64 `yaml:"rate_factor" json:"rate_factor"`
	// OffsetXMM and OffsetYMM are where the tool really cuts, minus where it is sent. Default 0.
	OffsetXMM float64 `yaml:"offset_x_mm" json:"offset_x_mm"`
	OffsetYMM float64 `yaml:"offset_y_mm" json:"offset_y_mm"`
}

// SetDefaults corrects nothing.
func (c *Correction) SetDefaults() { c.RateFactor = 1 }

// Validate refuses a factor that no calibration would give.
func (c *Correction) Validate() error {
	if !(c.RateFactor >= 0.01 && c.RateFactor <= 100) {
		return input.BadKey("rate_factor", fmt.Sprintf("%g is out of range", c.RateFactor), "give 0.01 to 100, where 1 changes nothing")
	}
	return nil
}

func (c Correction) apply(t tool.Tool) (tool.Tool, error) {
	const mostReaches = 4
	offset := math.Hypot(c.OffsetXMM, c.OffsetYMM)
	pad, isPad := t.(tool.Pad)
	switch {
	case c == Correction{RateFactor: 1}:
		return t, nil
	case isPad && offset != 0:
		return nil, input.BadKey("correction", "under a pad the part turns, so an offset has no fixed direction on it",
			"keep only rate_factor, and centre the part in the machine's profile")
	case isPad:
		pad.PrestonNMMM *= c.RateFactor
		return pad, nil
	case !(offset <= mostReaches*t.ReachMM()):
		return nil, input.BadKey("correction", fmt.Sprintf("an offset of %g mm is many times the tool's size", offset),
			"set the part's origin in the machine's profile instead")
	}
	return corrected{t, c}, nil
}

type corrected struct {
	tool tool.Tool
	Correction
}

// RateNMS implements tool.Tool.
func (c corrected) RateNMS(dxMM, dyMM float64) float64 {
	return c.RateFactor * c.tool.RateNMS(dxMM-c.OffsetXMM, dyMM-c.OffsetYMM)
}

// ReachMM implements tool.Tool.
func (c corrected) ReachMM() float64 { return c.tool.ReachMM() + math.Hypot(c.OffsetXMM, c.OffsetYMM) }

// PeakNMS implements tool.Tool.
func (c corrected) PeakNMS() float64 { return c.RateFactor * c.tool.PeakNMS() }

// VolumeNMMM2S implements tool.Tool.
func (c corrected) VolumeNMMM2S() float64 { return c.RateFactor * c.tool.VolumeNMMM2S() }
