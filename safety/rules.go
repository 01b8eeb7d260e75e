// Package safety says no. Preflight vets a whole job before anything moves, and a
// Checker vets each piece again on its way to the driver, with none of the
// planner's arithmetic. Watchdogs and interlocks guard the run itself.
package safety

import (
	"math"

	"polishd/dwell/input"
	"polishd/trajectory/kinematics"
)

// Rules are a machine's limits on a job, beyond those of its axes.
type Rules struct {
	// MaxDwellErrorPct is the most that the planned times may differ from those asked, over a job.
	MaxDwellErrorPct float64
	KeepOut          []Zone
	// MaxStandS is the longest that the tool may cut within half a millimetre of
	// one point; 0 sets no limit.
	MaxStandS float64
}

// Zone is a circle or a rectangle that the tool point must not enter, such as a
// clamp. It is fixed to the stage, or to the face of a rotary table, and does
// not follow the part's placement. Make it larger by the tool's radius.
type Zone struct {
	// Name appears in refusals. Required.
	Name string `yaml:"name"`
	// XMM is the x of its centre. Default 0.
	XMM float64 `yaml:"x_mm"`
	// YMM is the y of its centre. Default 0.
	YMM float64 `yaml:"y_mm"`
	// RadiusMM makes it a circle. Give either this or both sizes.
	RadiusMM float64 `yaml:"radius_mm"`
	// SizeXMM is a rectangle's length along x.
	SizeXMM float64 `yaml:"size_x_mm"`
	// SizeYMM is a rectangle's length along y.
	SizeYMM float64 `yaml:"size_y_mm"`
	// TopMM is the height, over the part's vertex, above which the tool may pass. Default: it never may.
	TopMM *float64 `yaml:"top_mm"`
}

// Validate requires a name and one shape.
func (z Zone) Validate() error {
	circle := z.RadiusMM > 0 && z.SizeXMM == 0 && z.SizeYMM == 0
	rectangle := z.RadiusMM == 0 && z.SizeXMM > 0 && z.SizeYMM > 0
	switch {
	case z.Name == "":
		return input.BadKey("name", "the zone has no name", "give it one, for refusals to quote")
	case !circle && !rectangle:
		return input.BadKey("radius_mm", "the zone is neither a circle nor a rectangle",
			"give radius_mm, or size_x_mm and size_y_mm, above 0")
	}
	return nil
}

// clearanceMM is how far p is from the zone, and negative inside it.
func (z *Zone) clearanceMM(p kinematics.Point) float64 {
	dx, dy := math.Abs(p.XMM-z.XMM)-z.SizeXMM/2, math.Abs(p.YMM-z.YMM)-z.SizeYMM/2
	d := math.Hypot(max(dx, 0), max(dy, 0)) + min(max(dx, dy), 0) - z.RadiusMM
	if z.TopMM != nil {
		d = max(d, p.ZMM-*z.TopMM)
	}
	return d
}
