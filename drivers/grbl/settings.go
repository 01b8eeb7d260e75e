package grbl

import (
	"fmt"

	"polishd/dwell/input"
)

// Gate is how the beam is switched.
type Gate string

const (
	// GateLaser is a shutter on the spindle output, with the firmware in laser mode.
	GateLaser Gate = "laser"
	// GateNone is a machine whose beam is always on. It needs a place to park.
	GateNone Gate = "none"
)

// Settings are the keys under motion for the grbl driver.
type Settings struct {
	// Port is the serial device, best a name under /dev/serial/by-id. Required.
	Port input.Path `yaml:"port"`
	// Baud is the line's speed. Default 115200.
	Baud int `yaml:"baud"`
	// StepsPerMM must equal the firmware's $100 to $102. Default 800.
	StepsPerMM float64 `yaml:"steps_per_mm"`
	// JunctionDeviationMM must equal the firmware's $11. Default 0.01.
	JunctionDeviationMM float64 `yaml:"junction_deviation_mm"`
	// Gate is laser or none. Default laser, but only the simulator is moved until it is written out.
	Gate Gate `yaml:"gate"`
	// Homing is whether the stage has homing switches, and must agree with the firmware's $22.
	// Default false, but only the simulator is moved until it is written out.
	Homing *bool `yaml:"homing"`
}

// SetDefaults gives the keys their defaults.
func (s *Settings) SetDefaults() {
	s.Baud, s.StepsPerMM, s.JunctionDeviationMM = 115200, 800, 0.01
}

// Validate refuses values that no board could have.
func (s *Settings) Validate() error {
	switch {
	case s.Port == "":
		return input.BadKey("port", "is missing", "name the board's serial device, such as /dev/ttyUSB0")
	case s.Baud < 9600 || s.Baud > 4_000_000:
		return input.BadKey("baud", fmt.Sprintf("%d is not between 9600 and 4000000", s.Baud), "Grbl uses 115200")
	case !(s.StepsPerMM >= 10 && s.StepsPerMM <= 20_000):
		return input.BadKey("steps_per_mm", fmt.Sprintf("%g is not between 10 and 20000", s.StepsPerMM), "copy the firmware's $100")
	case !(s.JunctionDeviationMM >= 0.001 && s.JunctionDeviationMM <= 1):
		return input.BadKey("junction_deviation_mm", fmt.Sprintf("%g is not between 0.001 and 1", s.JunctionDeviationMM), "copy the firmware's $11")
	case s.Gate != "":
		return input.OneOf("gate", &s.Gate, GateLaser, GateNone)
	}
	return nil
}

// Unwritten lists the hardware keys that were left at the simulator's defaults.
func (s Settings) Unwritten() []string {
	var keys []string
	if s.Gate == "" {
		keys = append(keys, "gate")
	}
	if s.Homing == nil {
		keys = append(keys, "homing")
	}
	return keys
}

// Shuttered reports whether the beam can be switched off.
func (s Settings) Shuttered() bool { return s.Gate != GateNone }

// Homes reports whether the stage has a homing cycle.
func (s Settings) Homes() bool { return s.Homing != nil && *s.Homing }
