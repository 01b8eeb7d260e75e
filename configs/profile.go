package configs

import (
	"bytes"
	"io"

	"polishd/controller"
	"polishd/controller/access"
	"polishd/controller/hmi"
	"polishd/controller/mqtt"
	"polishd/drivers/grbl"
	"polishd/drivers/pump"
	"polishd/drivers/pvt"
	"polishd/dwell/input"
	"polishd/dwell/recipe"
	"polishd/safety"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

// Process is how a machine removes glass.
type Process string

// The processes: ion-beam figuring, fluid-jet polishing and active-feed polishing with a pad.
const (
	IBF Process = "ibf"
	Jet Process = "jet"
	AFP Process = "afp"
)

// Driver is the protocol of a motion controller.
type Driver string

// The drivers.
const (
	Grbl   Driver = "grbl"
	Modbus Driver = "modbus"
)

// Profile describes one machine. docs/profile.md has each key's default and limits.
type Profile struct {
	// Name is the machine's level in its MQTT topics.
	Name             string           `yaml:"name"`
	Process          Process          `yaml:"process"`
	Axes             axes             `yaml:"axes"`
	PathToleranceMM  float64          `yaml:"path_tolerance_mm"`
	MaxDwellErrorPct float64          `yaml:"max_dwell_error_pct"`
	MaxStandS        float64          `yaml:"max_stand_s"`
	KeepOut          []safety.Zone    `yaml:"keep_out"`
	Part             mounting         `yaml:"part"`
	Kinematics       kinematics.Table `yaml:"kinematics"`
	// Park is where a machine with no shutter waits, in machine coordinates.
	Park   *kinematics.Point `yaml:"park"`
	Motion Motion            `yaml:"motion"`
	// Pump is nil but on a jet.
	Pump       *pump.Settings      `yaml:"pump"`
	Interlocks []Interlock         `yaml:"interlocks"`
	Control    controller.Settings `yaml:",inline"`
	MQTT       mqtt.Settings       `yaml:"mqtt"`
	HTTP       hmi.Settings        `yaml:"http"`
	Accounts   access.Accounts     `yaml:"accounts"`
	JobsDir    input.Path          `yaml:"jobs_dir"`
	StateDir   input.Path          `yaml:"state_dir"`

	// Text is the file, as UTF-8.
	Text []byte `yaml:"-"`
	// Written tells which keys the file has, and their lines.
	Written input.Keys `yaml:"-"`
}

// Motion is the motion controller. Only the settings of its Driver are filled in.
type Motion struct {
	Driver Driver        `yaml:"driver"`
	Grbl   grbl.Settings `yaml:",inline" when:"driver=grbl"`
	PVT    pvt.Settings  `yaml:",inline" when:"driver=modbus"`
}

// mounting is how the part is held.
type mounting struct {
	kinematics.Placement `yaml:",inline"`
	// ClearanceMM is how far a pad lifts from the part.
	ClearanceMM float64 `yaml:"clearance_mm"`
}

// LoadProfile reads and checks a machine's profile.
func LoadProfile(path string) (*Profile, error) {
	data, err := input.ReadFile(path, input.MaxYAMLBytes)
	if err != nil {
		return nil, err
	}
	return parseProfile(path, data)
}

func parseProfile(file string, data []byte) (*Profile, error) {
	text, err := io.ReadAll(input.Text(bytes.NewReader(data)))
	if err != nil {
		return nil, input.FileError(file, err)
	}
	p := &Profile{Text: text}
	if err := input.DecodeYAML(file, data, p); err != nil {
		return nil, orMixedUp(err, input.DecodeYAML(file, data, &recipe.Recipe{}), file, "a recipe, not a machine's profile")
	}
	return p, nil
}

// SetDefaults fills in the keys that may be left out.
func (p *Profile) SetDefaults() {
	p.PathToleranceMM, p.MaxDwellErrorPct, p.Part.ClearanceMM = 0.02, 2, 2
	p.JobsDir, p.StateDir = "jobs", "state"
}

// Setup is the machine as the planner and the drivers see it.
func (p *Profile) Setup() trajectory.Setup {
	s := trajectory.Setup{
		Limits: p.Axes.limits(), PathToleranceMM: p.PathToleranceMM,
		Placement: p.Part.Placement, Table: p.Kinematics, Park: p.Park,
	}
	if p.Process == AFP {
		s.ClearanceMM = p.Part.ClearanceMM
	}
	if p.Pump != nil {
		s.Headroom = p.Pump.Headroom()
	}
	return s
}

// Rules are the limits that every job and jog must keep.
func (p *Profile) Rules() safety.Rules {
	return safety.Rules{MaxDwellErrorPct: p.MaxDwellErrorPct, KeepOut: p.KeepOut, MaxStandS: p.MaxStandS}
}

// Unwritten lists the keys that describe the hardware and are still at the
// simulator's defaults. While there are any, nothing but the simulator is moved.
func (p *Profile) Unwritten() []string {
	var keys []string
	add := func(section string, names ...string) {
		for _, name := range names {
			keys = append(keys, section+"."+name)
		}
	}
	if p.Motion.Driver == Grbl {
		add("motion", p.Motion.Grbl.Unwritten()...)
	} else {
		add("motion", p.Motion.PVT.Unwritten()...)
	}
	if p.Setup().Rotary() {
		for _, name := range []string{"pivot_x_mm", "pivot_y_mm", "pivot_z_mm", "c_offset_mm", "vertex_height_mm", "tool_length_mm"} {
			if !p.Written.Has("kinematics." + name) {
				add("kinematics", name)
			}
		}
	}
	if p.Pump != nil {
		add("pump", p.Pump.Unwritten()...)
	}
	return keys
}
