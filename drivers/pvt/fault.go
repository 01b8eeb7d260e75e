package pvt

import (
	"errors"
	"fmt"
	"strings"

	"polishd/trajectory"
)

var (
	errNotConnected  = errors.New("the motion controller is not connected")
	errNonsense      = errors.New("the motion controller's status makes no sense")
	errRebooted      = errors.New("the motion controller has rebooted")
	errFrozen        = errors.New("the motion controller answers, but its clock has stopped; is its program running?")
	errStoppedItself = errors.New("the motion controller stopped without being told to; is a second host connected?")
)

type faultCode uint16

const (
	faultNone faultCode = iota
	faultUnderrun
	faultHeartbeat
	faultFollowing
	faultDrive
	faultRecord
	faultSpindle
	faultSafety
	faultHoming
)

var faultNames = map[faultCode]string{
	faultUnderrun:  "underrun: its queue ran low",
	faultHeartbeat: "lost heartbeat",
	faultFollowing: "following error",
	faultDrive:     "drive fault",
	faultRecord:    "a record beyond its limits",
	faultSpindle:   "spindle fault",
	faultSafety:    "open safety chain",
	faultHoming:    "not homed, or homing failed",
}

// deviceFault is the fault that a controller has latched.
type deviceFault struct {
	code faultCode
	axes uint16
}

func (f deviceFault) Error() string {
	name, known := faultNames[f.code]
	if !known {
		name = fmt.Sprintf("fault %d of its own", f.code)
	}
	var axes []string
	for a := range trajectory.Axes {
		if f.axes>>a&1 != 0 {
			axes = append(axes, a.String())
		}
	}
	if axes != nil {
		name += " on axis " + strings.Join(axes, ", ")
	}
	return "the motion controller reports " + name
}

// abandoned reports whether the fault is only what follows when a host goes away.
func (f deviceFault) abandoned() bool { return f.code == faultUnderrun || f.code == faultHeartbeat }
