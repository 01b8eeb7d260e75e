package pump

import (
	"fmt"

	"polishd/drivers/modbus"
	"polishd/dwell/input"
)

// Registers describe a pump as data: a pressure controller, or a drive.
type Registers struct {
	// Control starts and stops the pump. Required.
	Control *Control `yaml:"control"`
	// Demand takes the pressure or speed asked for, in every cycle of the loop. Required.
	Demand *Demand `yaml:"demand"`
	// Pressure is the measured pressure, scaled to bar. Required.
	Pressure *modbus.Point `yaml:"pressure"`
	// Status is the pump's status word. Default none.
	Status *Status `yaml:"status"`
	// Heartbeat takes a changing number about six times a second while the pump is on.
	// Default none: the demand feeds the pump's watchdog.
	Heartbeat *modbus.Point `yaml:"heartbeat"`
	// Echo is where the pump repeats the heartbeat. Default none.
	Echo *modbus.Point `yaml:"echo"`
	// Watchdog is the silence after which the pump stops itself, scaled to seconds.
	// It is read on connecting, never written. Required without a heartbeat.
	Watchdog *modbus.Point `yaml:"watchdog"`
}

// Control is a pump's control word or coil.
type Control struct {
	modbus.Point `yaml:",inline"`
	// Start is the words that start the pump, in order. Each is written once. Required.
	Start []Step `yaml:"start"`
	// Stop is the word that stops it. Default 0.
	Stop uint16 `yaml:"stop"`
	// Reset is the word that clears its fault; the stop word follows. Default none.
	Reset *uint16 `yaml:"reset"`
}

// Step is one word of a start. The last step's condition must hold while the pump runs.
type Step struct {
	// Write is the control word.
	Write uint16 `yaml:"write"`
	// Mask picks the bits of the status word that confirm the step. Default 0: none.
	Mask uint16 `yaml:"mask"`
	// Until is the value that those bits must reach. Default 0.
	Until uint16 `yaml:"until"`
}

// Demand is the register that sets a pump's effort, in a unit of its own such as bar or Hz.
type Demand struct {
	modbus.Point `yaml:",inline"`
	// Nominal is the demand that gives about setpoint_bar. Required.
	Nominal float64 `yaml:"nominal"`
	// Max is the most that is ever asked. Required.
	Max float64 `yaml:"max"`
	// Exponent is the power of the demand that pressure follows: 1 (the default)
	// for a pressure controller, 2 for a pump's speed against a fixed nozzle.
	Exponent float64 `yaml:"exponent"`
}

// Status is a pump's status word.
type Status struct {
	modbus.Point `yaml:",inline"`
	// FaultMask picks the bits that mean a fault. Default 0: none.
	FaultMask uint16 `yaml:"fault_mask"`
}

// SetDefaults fills in the keys that may be left out.
func (d *Demand) SetDefaults() {
	*d = Demand{Exponent: 1}
	d.Point.SetDefaults()
}

// Validate checks the keys.
func (d *Demand) Validate() error {
	if err := d.Point.Validate(); err != nil {
		return err
	}
	switch {
	case !(d.Nominal > 0):
		return input.BadKey("nominal", fmt.Sprintf("is %g", d.Nominal), "give the demand that yields about setpoint_bar")
	case !(d.Max > d.Nominal):
		return input.BadKey("max", fmt.Sprintf("%g leaves the loop no room", d.Max), fmt.Sprintf("set it above nominal (%g)", d.Nominal))
	case !d.Fits(0) || !d.Fits(d.Max):
		return input.BadKey("max", fmt.Sprintf("the register cannot hold 0 to %g", d.Max), "check its type and scale")
	case !(d.Exponent >= 0.5 && d.Exponent <= 3):
		return input.BadKey("exponent", fmt.Sprintf("is %g", d.Exponent), "give a value from 0.5 to 3")
	}
	return nil
}

// Validate checks the keys.
func (c *Control) Validate() error {
	if err := c.Point.Validate(); err != nil {
		return err
	}
	if len(c.Start) == 0 || c.Start[len(c.Start)-1].Write == c.Stop {
		return input.BadKey("start", "does not start the pump", "list the words that do, such as [{write: 1}]")
	}
	if !c.Fits(float64(c.Stop)) || c.Reset != nil && !c.Fits(float64(*c.Reset)) {
		return input.BadKey("type", fmt.Sprintf("%s cannot hold the stop or reset word", c.Point), "check its table and type")
	}
	for _, step := range c.Start {
		if step.Until&^step.Mask != 0 || !c.Fits(float64(step.Write)) {
			return input.BadKey("start", fmt.Sprintf("the step that writes %#x can never be done", step.Write),
				"keep until within mask, and write within the register")
		}
	}
	return nil
}

// Validate checks that the map is whole.
func (r *Registers) Validate() error {
	const example = "see the examples in docs/modbus.md"
	switch {
	case r.Control == nil:
		return input.BadKey("control", "is missing", example)
	case r.Demand == nil:
		return input.BadKey("demand", "is missing", example)
	case r.Pressure == nil:
		return input.BadKey("pressure", "is missing", example)
	case r.Heartbeat == nil && r.Watchdog == nil:
		return input.BadKey("watchdog", "nothing shows that the pump stops if polishd dies", "name its timeout's register, or a heartbeat")
	case r.Heartbeat == nil && r.Echo != nil:
		return input.BadKey("echo", "has no heartbeat to repeat", "add heartbeat, or leave echo out")
	case r.Heartbeat != nil && !r.Heartbeat.Fits(maxBeat):
		return input.BadKey("heartbeat", "cannot hold a counter", "use a holding register with no scale")
	}
	for _, step := range r.Control.Start {
		if step.Mask != 0 && r.Status == nil {
			return input.BadKey("status", "is missing, but a start step waits for it", example)
		}
	}
	return nil
}

// validateMap checks the registers against the devices that hold them.
func (s *Settings) validateMap() error {
	r := s.Registers
	if err := r.Validate(); err != nil {
		return err
	}
	if s.Check == nil {
		return input.BadKey("check", "is missing, so a wrong word order or register base would go unseen",
			"name a register of known value, such as {address: 10, equals: 500}")
	}
	type named struct {
		key     string
		point   *modbus.Point
		written bool
	}
	points := []named{{"control", &r.Control.Point, true}, {"demand", &r.Demand.Point, true},
		{"heartbeat", r.Heartbeat, true}, {"echo", r.Echo, false}, {"watchdog", r.Watchdog, false}}
	if r.Status != nil {
		points = append(points, named{"status", &r.Status.Point, false})
	}
	for _, n := range points {
		key, p := "registers."+n.key, n.point
		if p == nil {
			continue
		}
		if n.written && (p.Bit != nil || p.Table != modbus.HoldingRegisters && p.Table != modbus.Coils) {
			return input.BadKey(key, fmt.Sprintf("%s cannot be written", p), "use a whole holding register, or a coil")
		}
		if err := s.Holds(key+".address", *p); err != nil {
			return err
		}
	}
	return s.PressureEndpoint().Holds("registers.pressure.address", *r.Pressure)
}

// PressureEndpoint is the device that holds the pressure register.
func (s Settings) PressureEndpoint() modbus.Endpoint {
	if s.Transducer != nil {
		return *s.Transducer
	}
	return s.Endpoint
}

// Map is the register map in force: the profile's, or else the simulator's.
func (s Settings) Map() Registers {
	if s.Registers != nil {
		return *s.Registers
	}
	point := func(table modbus.Table, address int, kind modbus.Type, scale float64) *modbus.Point {
		if s.RegisterBase > 1 {
			address += map[modbus.Table]int{modbus.InputRegisters: 30000, modbus.HoldingRegisters: 40000}[table]
		}
		return &modbus.Point{Table: table, Address: address, Type: kind, Scale: scale}
	}
	const in, out = modbus.InputRegisters, modbus.HoldingRegisters
	return Registers{
		Control:   &Control{Point: *point(out, 10, modbus.Uint16, 1), Start: []Step{{Write: 1, Mask: 1, Until: 1}}, Reset: new(uint16(2))},
		Heartbeat: point(out, 11, modbus.Uint16, 1),
		Demand:    &Demand{Point: *point(out, 12, modbus.Float32, 1), Nominal: s.SetpointBar, Max: s.MaxBar, Exponent: 1},
		Status:    &Status{Point: *point(in, 10, modbus.Uint16, 1), FaultMask: 2},
		Echo:      point(in, 11, modbus.Uint16, 1),
		Pressure:  point(in, 12, modbus.Float32, 1),
		Watchdog:  point(in, 14, modbus.Uint16, 0.001),
	}
}
