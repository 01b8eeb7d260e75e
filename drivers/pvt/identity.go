package pvt

import (
	"fmt"
	"math"

	"polishd/trajectory"
)

const (
	minWatchdogS, maxWatchdogS = 0.5, 5
	// minQueueS is the least that the queue must hold above the braking reserve.
	minQueueS = 0.5
)

// check compares a controller with the profile.
func (id identity) check(s Settings, limits [trajectory.Axes]trajectory.Limits, recordS float64) error {
	switch {
	case id.version != mapVersion:
		return fmt.Errorf("it has version %d of the register map, and this polishd speaks version %d", id.version, mapVersion)
	case id.windows < 2 || id.windows > maxWindows:
		return fmt.Errorf("it has %d record windows; the map allows 2 to %d", id.windows, maxWindows)
	case id.watchdogS < minWatchdogS || id.watchdogS > maxWatchdogS:
		return fmt.Errorf("its heartbeat timeout is %g s; set it between %g and %g s", id.watchdogS, minWatchdogS, float64(maxWatchdogS))
	case float64(id.capacity)*recordS < id.reserveS+minQueueS:
		return fmt.Errorf("its queue of %d records lasts %.2f s, and must last %.2f s; enlarge it, or raise motion.record_s",
			id.capacity, float64(id.capacity)*recordS, id.reserveS+minQueueS)
	case s.Homes() && !id.homes:
		return fmt.Errorf("it has no homing cycle; set motion.homing to false")
	}
	for a := range trajectory.Axes {
		if err := checkAxis(limits[a], id.limits[a], recordS); err != nil {
			return fmt.Errorf("axis %s: %w", a, err)
		}
	}
	return nil
}

func checkAxis(profile, device trajectory.Limits, recordS float64) error {
	const rounding = 1 / limitPerUnit
	switch {
	case !profile.Present() && !device.Present():
		return nil
	case !device.Present():
		return fmt.Errorf("the profile has it, and the controller does not")
	case !profile.Present():
		return fmt.Errorf("the controller has it, and the profile does not")
	case profile.Min < device.Min-rounding || profile.Max > device.Max+rounding:
		return fmt.Errorf("the profile's travel, %g to %g, exceeds the controller's, %g to %g", profile.Min, profile.Max, device.Min, device.Max)
	case profile.Speed*velocityPerUnit > math.MaxInt32 || profile.Speed*recordS*countsPerUnit > math.MaxInt32:
		return fmt.Errorf("a record of %g s cannot hold a speed of %g; lower that, or motion.record_s", recordS, profile.Speed)
	}
	for _, l := range []struct {
		name            string
		profile, device float64
	}{{"speed", profile.Speed, device.Speed}, {"acceleration", profile.Accel, device.Accel}, {"jerk", profile.Jerk, device.Jerk}} {
		if l.profile > l.device+rounding {
			return fmt.Errorf("the profile's %s, %g, exceeds the controller's, %g", l.name, l.profile, l.device)
		}
	}
	return nil
}
