package configs

import (
	"cmp"
	"fmt"
	"math"

	"polishd/dwell/input"
	"polishd/trajectory"
)

// axes are a machine's joints; an absent one is nil.
type axes struct {
	X *linearAxis `yaml:"x"`
	Y *linearAxis `yaml:"y"`
	Z *linearAxis `yaml:"z"`
	A *rotaryAxis `yaml:"a"`
	C *rotaryAxis `yaml:"c"`
}

// linearAxis and rotaryAxis are trajectory.Limits, with the unit in each key.
// NaN, which no file can give, marks a key that was left out.
type linearAxis struct {
	Min   float64 `yaml:"min_mm"`
	Max   float64 `yaml:"max_mm"`
	Speed float64 `yaml:"speed_mm_s"`
	Accel float64 `yaml:"accel_mm_s2"`
	Jerk  float64 `yaml:"jerk_mm_s3"`
}

type rotaryAxis struct {
	Min   float64 `yaml:"min_deg"`
	Max   float64 `yaml:"max_deg"`
	Speed float64 `yaml:"speed_deg_s"`
	Accel float64 `yaml:"accel_deg_s2"`
	Jerk  float64 `yaml:"jerk_deg_s3"`
}

var unset = math.NaN()

func (a *linearAxis) SetDefaults() { *a = linearAxis{unset, unset, unset, unset, unset} }
func (a *rotaryAxis) SetDefaults() { *a = rotaryAxis{math.Inf(-1), math.Inf(1), unset, unset, unset} }

func (a *linearAxis) Validate() error {
	return cmp.Or(checkTravel(a.Min, a.Max, "mm"), checkRates(trajectory.Limits(*a), "mm"))
}

func (a *rotaryAxis) Validate() error {
	switch {
	case math.IsInf(a.Min, 0) && math.IsInf(a.Max, 0):
		return checkRates(trajectory.Limits(*a), "deg")
	case math.IsInf(a.Min, 0) || math.IsInf(a.Max, 0):
		return input.BadKey("", "the travel has one end only", "give both min_deg and max_deg, or neither for an endless axis")
	}
	return cmp.Or(checkTravel(a.Min, a.Max, "deg"), checkRates(trajectory.Limits(*a), "deg"))
}

const maxPosition = 100_000

func checkTravel(least, most float64, unit string) error {
	err := cmp.Or(within("min_"+unit, least, -maxPosition, maxPosition), within("max_"+unit, most, -maxPosition, maxPosition))
	if err == nil && least >= most {
		return input.BadKey("max_"+unit, fmt.Sprintf("%g is not above min_%s, %g", most, unit, least), "give the two ends of the travel, the lower as min_"+unit)
	}
	return err
}

func checkRates(l trajectory.Limits, unit string) error {
	return cmp.Or(
		within("speed_"+unit+"_s", l.Speed, 0.001, 1e5),
		within("accel_"+unit+"_s2", l.Accel, 0.001, 1e7),
		within("jerk_"+unit+"_s3", l.Jerk, 0.001, 1e9))
}

func (a *axes) Validate() error {
	switch {
	case a.X == nil || a.Y == nil:
		return input.BadKey("", "every machine needs x and y", "give each its min_mm, max_mm, speed_mm_s, accel_mm_s2 and jerk_mm_s3")
	case (a.A != nil || a.C != nil) && (a.A == nil || a.C == nil || a.Z == nil):
		return input.BadKey("", "a rotary table needs z, a and c together", "add the missing axes, or delete a and c")
	}
	return nil
}

func (a *axes) limits() (limits [trajectory.Axes]trajectory.Limits) {
	for axis, l := range [...]*trajectory.Limits{
		trajectory.X: (*trajectory.Limits)(a.X), trajectory.Y: (*trajectory.Limits)(a.Y), trajectory.Z: (*trajectory.Limits)(a.Z),
		trajectory.A: (*trajectory.Limits)(a.A), trajectory.C: (*trajectory.Limits)(a.C),
	} {
		if l != nil {
			limits[axis] = *l
		}
	}
	return limits
}
