package safety

import (
	"fmt"
	"math"
	"strings"
	"time"

	"polishd/dwell/input"
)

// Action is what a tripped interlock does to a moving machine.
type Action string

// The actions. A hold is an ordered stop, so a pad retracts and a shutterless
// beam parks; on a fault nothing moves after the braking.
const (
	ActionHold  Action = "hold"
	ActionFault Action = "fault"
)

// Interlock is a rule about one named input. With no range the input is a bit
// that must be 1, so that a cut wire trips it.
type Interlock struct {
	// Name is shown to the operator. Required.
	Name string `yaml:"name"`
	// Min and Max bound a healthy value. Either may be left out.
	Min *float64 `yaml:"min"`
	Max *float64 `yaml:"max"`
	// Invert makes 0 the healthy value of a bit. Default false.
	Invert bool `yaml:"invert"`
	// Action is hold or fault. Default fault.
	Action Action `yaml:"action"`
	// StaleS is the age past which a reading counts as tripped. Default 2.
	StaleS float64 `yaml:"stale_s"`
	// OnlyCutting lets homing, jogs and dry runs ignore the input, as for a vacuum
	// that is not there during set-up. Default false.
	OnlyCutting bool `yaml:"only_cutting"`
}

// SetDefaults fills in what a profile may leave out.
func (i *Interlock) SetDefaults() {
	i.Action, i.StaleS = ActionFault, 2
}

// Validate refuses a rule that could never trip, or never clear.
func (i *Interlock) Validate() error {
	if err := input.OneOf("action", &i.Action, ActionHold, ActionFault); err != nil {
		return err
	}
	switch {
	case strings.TrimSpace(i.Name) == "":
		return input.BadKey("name", "an interlock needs a name", "add one, such as name: door")
	case !(i.StaleS >= 0.2 && i.StaleS <= 60):
		return input.BadKey("stale_s", fmt.Sprintf("%g s is out of range", i.StaleS), "use 0.2 to 60")
	case i.Min != nil && i.Max != nil && *i.Min > *i.Max:
		return input.BadKey("min", "min is above max", "swap them")
	case i.Invert && i.ranged():
		return input.BadKey("invert", "invert is for a bit, and min and max for a number", "remove one or the other")
	}
	return nil
}

func (i *Interlock) ranged() bool { return i.Min != nil || i.Max != nil }

// Healthy is a value that does not trip the rule, for a simulator to serve.
func (i *Interlock) Healthy() float64 {
	switch {
	case i.Min != nil && i.Max != nil:
		return (*i.Min + *i.Max) / 2
	case i.Min != nil:
		return *i.Min + math.Abs(*i.Min)/10
	case i.Max != nil:
		return *i.Max - math.Abs(*i.Max)/10
	case i.Invert:
		return 0
	}
	return 1
}

// Tripped says why a reading taken at readAt trips the rule; "" if it does not.
func (i *Interlock) Tripped(value float64, readAt, now time.Time) string {
	switch {
	case readAt.IsZero():
		return "it has not been read"
	case now.Sub(readAt).Seconds() > i.StaleS:
		return fmt.Sprintf("it has not been read for over %g s", i.StaleS)
	case math.IsNaN(value) || math.IsInf(value, 0):
		return "its reading is not a number"
	case i.Min != nil && value < *i.Min:
		return fmt.Sprintf("it reads %.4g, below %g", value, *i.Min)
	case i.Max != nil && value > *i.Max:
		return fmt.Sprintf("it reads %.4g, above %g", value, *i.Max)
	case !i.ranged() && (value != 0) == i.Invert:
		return "its signal has tripped"
	}
	return ""
}
