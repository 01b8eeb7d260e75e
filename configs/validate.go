package configs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"

	"polishd/dwell/input"
	"polishd/trajectory"
)

const maxZones = 256

// A name must pass unchanged as a topic level, a file name and a unit's instance.
var safeName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// Validate makes the checks that no single section can.
func (p *Profile) Validate() error {
	for _, check := range []func() error{p.checkOwnKeys, p.checkProcess, p.checkGeometry, p.checkPark, p.checkInterlocks, p.checkAccess} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// Validate puts the driver's name in lower case.
func (m *Motion) Validate() error { return input.OneOf("driver", &m.Driver, Grbl, Modbus) }

func within(key string, value, least, most float64) error {
	remedy := fmt.Sprintf("give a value from %g to %g", least, most)
	switch {
	case math.IsNaN(value):
		return input.BadKey(key, "missing", remedy)
	case value < least || value > most:
		return input.BadKey(key, fmt.Sprintf("%g is out of range", value), remedy)
	}
	return nil
}

func (p *Profile) checkOwnKeys() error {
	switch {
	case p.Name == "":
		return input.BadKey("name", "missing", "name the machine, such as ibf1")
	case !safeName.MatchString(p.Name):
		return input.BadKey("name", fmt.Sprintf("%.70q cannot be part of an MQTT topic here", p.Name), "use up to 64 of A-Z, a-z, 0-9, dots, dashes and underscores, starting with a letter or a digit")
	case p.JobsDir == "":
		return input.BadKey("jobs_dir", "is empty", "name a folder, or delete the key")
	case p.StateDir == "":
		return input.BadKey("state_dir", "is empty", "name a folder, or delete the key")
	case p.MaxStandS != 0 && p.MaxStandS < 0.1:
		return input.BadKey("max_stand_s", fmt.Sprintf("%g is out of range", p.MaxStandS), "give 0.1 or more, or 0 for no limit")
	case len(p.KeepOut) > maxZones:
		return input.BadKey("keep_out", fmt.Sprintf("there are more than %d zones", maxZones), "cover neighbours with one larger zone")
	}
	return cmp.Or(
		input.OneOf("process", &p.Process, IBF, Jet, AFP),
		within("path_tolerance_mm", p.PathToleranceMM, 0.0001, 10),
		within("max_dwell_error_pct", p.MaxDwellErrorPct, 0.001, 1e6))
}

func (p *Profile) checkProcess() error {
	rotary := p.Setup().Rotary()
	switch {
	case p.Process == Jet && p.Pump == nil:
		return input.BadKey("process", "a jet needs a pump", "add pump, with its url, setpoint_bar and max_bar")
	case p.Process != Jet && p.Pump != nil:
		return input.BadKey("pump", "only a jet has a pump", "delete it, or write process: jet")
	case p.Process == Jet && p.Motion.Driver == Grbl:
		return input.BadKey("motion.driver", "a jet's feed follows its pressure, which the grbl driver cannot do", "use modbus")
	case p.Process == AFP && !rotary:
		return input.BadKey("axes", "afp needs five axes", "add z, a and c")
	case rotary && p.Motion.Driver == Grbl:
		return input.BadKey("motion.driver", "the grbl driver moves x, y and z only", "use modbus, or delete axes a and c")
	}
	for _, key := range []string{"part.clearance_mm", "motion.spindle"} {
		if p.Process != AFP && p.Written.Has(key) {
			return input.BadKey(key, "this is for a pad, which only afp has", "delete it")
		}
	}
	return nil
}

func (p *Profile) checkGeometry() error {
	table, rotary := p.Kinematics, p.Setup().Rotary()
	for _, k := range []struct {
		key     string
		mm      float64
		applies bool
	}{
		{"part.x_mm", p.Part.XMM, true}, {"part.y_mm", p.Part.YMM, true},
		{"kinematics.pivot_x_mm", table.PivotXMM, rotary}, {"kinematics.pivot_y_mm", table.PivotYMM, rotary},
		{"kinematics.pivot_z_mm", table.PivotZMM, rotary}, {"kinematics.c_offset_mm", table.COffsetMM, rotary},
		{"kinematics.vertex_height_mm", table.VertexHeightMM, p.Axes.Z != nil}, {"kinematics.tool_length_mm", table.ToolLengthMM, p.Axes.Z != nil},
	} {
		if k.mm != 0 && !k.applies {
			return input.BadKey(k.key, "this machine lacks the axes that it describes", "delete it; part.x_mm and part.y_mm place the part")
		}
		if err := within(k.key, k.mm, -maxPosition, maxPosition); err != nil {
			return err
		}
	}
	return cmp.Or(within("part.rotation_deg", p.Part.RotationDeg, -360, 360), within("part.clearance_mm", p.Part.ClearanceMM, 0.01, 1000))
}

func (p *Profile) checkPark() error {
	shutterless := p.Motion.Driver == Grbl && !p.Motion.Grbl.Shuttered()
	switch {
	case shutterless && p.Park == nil:
		return input.BadKey("motion.gate", "a beam with no shutter needs a place to wait", "add park, with an x_mm and y_mm well off the part")
	case !shutterless && p.Park != nil:
		return input.BadKey("park", "only a machine with no shutter parks", "delete it, or write gate: none under motion")
	case !shutterless:
		return nil
	}
	limits := p.Axes.limits()
	for axis, mm := range [...]float64{trajectory.X: p.Park.XMM, trajectory.Y: p.Park.YMM, trajectory.Z: p.Park.ZMM} {
		key, l := "park."+trajectory.Axis(axis).String()+"_mm", limits[axis]
		if l.Present() && !p.Written.Has(key) {
			mm = unset
		}
		if err := within(key, mm, l.Min, l.Max); err != nil {
			return err
		}
	}
	return nil
}

func (p *Profile) checkAccess() error {
	return cmp.Or(under("mqtt", p.MQTT.CheckAccess(p.Accounts)), under("http", p.Accounts.CheckListen(p.HTTP.Listen)))
}

// under makes the key of a section's error start at the top of the profile.
func under(section string, err error) error {
	if e := (*input.Error)(nil); errors.As(err, &e) {
		return input.BadKey(section+"."+e.Key, e.Cause, e.Remedy)
	}
	return err
}
