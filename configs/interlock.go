package configs

import (
	"fmt"
	"strings"

	"polishd/drivers/modbus"
	"polishd/dwell/input"
	"polishd/safety"
)

const maxInterlocks = 64

// Interlock is a rule and the input that it judges: either Pin or Modbus.
type Interlock struct {
	safety.Interlock `yaml:",inline"`
	// Pin is a capital letter of Grbl's Pn: report. It reads 1 while that pin is not reported.
	Pin    string                `yaml:"pin"`
	Modbus *modbus.InputSettings `yaml:"modbus"`
}

// Validate checks the rule, and that it has one input.
func (i *Interlock) Validate() error {
	i.Pin = strings.ToUpper(i.Pin)
	switch {
	case (i.Pin == "") == (i.Modbus == nil):
		return input.BadKey("", "an interlock watches exactly one input", "give it either pin or modbus")
	case i.Pin != "" && (len(i.Pin) != 1 || i.Pin < "A" || i.Pin > "Z"):
		return input.BadKey("pin", fmt.Sprintf("%.20q is not a pin", i.Pin), "write its letter in Grbl's Pn: report, such as D for the door")
	case i.Pin != "" && (i.Min != nil || i.Max != nil):
		return input.BadKey("pin", "a pin is on or off, so it has no range", "delete min and max")
	}
	return i.Interlock.Validate()
}

func (p *Profile) checkInterlocks() error {
	if len(p.Interlocks) > maxInterlocks {
		return input.BadKey("interlocks", fmt.Sprintf("there are more than %d", maxInterlocks), "combine some in the PLC")
	}
	for n, i := range p.Interlocks {
		key := fmt.Sprintf("interlocks[%d]", n)
		if i.Pin != "" && p.Motion.Driver != Grbl {
			return input.BadKey(key+".pin", "only a Grbl board has pins", "use modbus to name the input")
		}
		for _, earlier := range p.Interlocks[:n] {
			if strings.EqualFold(earlier.Name, i.Name) {
				return input.BadKey(key+".name", fmt.Sprintf("two interlocks are named %.60q", i.Name), "rename one")
			}
		}
	}
	return nil
}
