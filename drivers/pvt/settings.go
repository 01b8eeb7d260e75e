package pvt

import (
	"fmt"

	"polishd/drivers/modbus"
	"polishd/dwell/input"
)

// Settings are the profile's motion key for a controller on Modbus TCP.
type Settings struct {
	modbus.Endpoint `yaml:",inline"`
	// Homing is whether the controller has a homing cycle; without one, its position
	// is trusted from power-up. A hardware key. Default false.
	Homing *bool `yaml:"homing"`
	// QueueS is how long the host may stall without an underrun, in seconds of wall time. Default 1.5.
	QueueS float64 `yaml:"queue_s"`
	// RecordS is the length of a record. Default: the longest, from 0.002 to 0.02,
	// that uses a tenth of path_tolerance_mm at the linear axes' full acceleration.
	RecordS float64 `yaml:"record_s"`
	// Spindle describes the pad's spindle.
	Spindle SpindleSettings `yaml:"spindle"`
}

// SpindleSettings describe the spindle of a five-axis machine.
type SpindleSettings struct {
	// RPM is the speed for a job that names none. Default 200.
	RPM float64 `yaml:"rpm"`
	// MaxRPM is the most that a job may ask for. Default 3000.
	MaxRPM float64 `yaml:"max_rpm"`
	// TolerancePct is how far the speed may stray for a quarter of a second before it is a fault. Default 5.
	TolerancePct float64 `yaml:"tolerance_pct"`
}

// SetDefaults fills in the keys that may be left out.
func (s *Settings) SetDefaults() {
	*s = Settings{QueueS: 1.5}
	s.Endpoint.SetDefaults()
	s.Spindle.SetDefaults()
}

// SetDefaults fills in the keys that may be left out.
func (s *SpindleSettings) SetDefaults() {
	*s = SpindleSettings{RPM: 200, MaxRPM: 3000, TolerancePct: 5}
}

// Validate checks the keys.
func (s *Settings) Validate() error {
	if err := s.Endpoint.Validate(); err != nil {
		return err
	}
	_, serial := s.Target()
	switch {
	case serial:
		return input.BadKey("url", "a serial line is too slow for motion records", "reach the controller over tcp://")
	case s.RegisterBase > 1:
		return input.BadKey("register_base", "the motion map has plain numbers", "use 0, or 1 if the controller counts from 1")
	case s.Check != nil:
		return input.BadKey("check", "the motion map has a constant of its own", "leave it out")
	case !(s.QueueS >= 0.2 && s.QueueS <= 10):
		return input.BadKey("queue_s", fmt.Sprintf("%g is out of range", s.QueueS), "use 0.2 to 10")
	case s.RecordS != 0 && !(s.RecordS >= minRecordS && s.RecordS <= maxRecordS):
		return input.BadKey("record_s", fmt.Sprintf("%g is out of range", s.RecordS), "use 0.002 to 0.02, or leave it out")
	}
	return nil
}

// Validate checks the keys.
func (s *SpindleSettings) Validate() error {
	switch {
	case !(s.MaxRPM > 0 && s.MaxRPM <= 1e6):
		return input.BadKey("max_rpm", fmt.Sprintf("%g is out of range", s.MaxRPM), "give the spindle's top speed")
	case !(s.RPM > 0 && s.RPM <= s.MaxRPM):
		return input.BadKey("rpm", fmt.Sprintf("%g is out of range", s.RPM), fmt.Sprintf("use above 0, up to max_rpm (%g)", s.MaxRPM))
	case !(s.TolerancePct > 0 && s.TolerancePct <= 50):
		return input.BadKey("tolerance_pct", fmt.Sprintf("%g is out of range", s.TolerancePct), "use above 0, up to 50")
	}
	return nil
}

// Unwritten lists the hardware keys that were left at the simulator's defaults.
func (s Settings) Unwritten() []string {
	if s.Homing == nil {
		return []string{"homing"}
	}
	return nil
}

// Homes reports whether the controller has a homing cycle.
func (s Settings) Homes() bool { return s.Homing != nil && *s.Homing }
