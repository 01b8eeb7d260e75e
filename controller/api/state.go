package api

import "slices"

// Phase is the daemon's state.
type Phase string

// The states in which the machine stands still.
const (
	Idle        Phase = "idle"
	Ready       Phase = "ready"
	Held        Phase = "held"
	Aborted     Phase = "aborted"
	Interrupted Phase = "interrupted"
	Complete    Phase = "complete"
	Fault       Phase = "fault"
)

// The states that end by themselves.
const (
	Connecting Phase = "connecting"
	Loading    Phase = "loading"
	Starting   Phase = "starting"
	Running    Phase = "running"
	Holding    Phase = "holding"
	Aborting   Phase = "aborting"
	Faulting   Phase = "faulting"
	Homing     Phase = "homing"
	Jogging    Phase = "jogging"
	DryRunning Phase = "dry-running"
	Stopping   Phase = "stopping"
)

// Stands reports whether the state lasts until a command or a fault ends it.
func (p Phase) Stands() bool {
	return slices.Contains([]Phase{Idle, Ready, Held, Aborted, Interrupted, Complete, Fault}, p)
}

// State is the payload of the state topic. It is published on every change, ten
// times a second in motion and twice a second otherwise.
type State struct {
	Phase   Phase  `json:"state"`
	Process string `json:"process"`
	Job     string `json:"job"`
	// Run is the run's name in the history.
	Run string `json:"run,omitempty"`
	// Pass and Cell count from 1, and are 0 without a job.
	Pass     int     `json:"pass"`
	Passes   int     `json:"passes"`
	Cell     int     `json:"cell"`
	Cells    int     `json:"cells"`
	Progress float64 `json:"progress"`
	// XMM and YMM are the tool point on the part.
	XMM        float64 `json:"x_mm"`
	YMM        float64 `json:"y_mm"`
	FeedMMS    float64 `json:"feed_mm_s"`
	ElapsedS   float64 `json:"elapsed_s"`
	RemainingS float64 `json:"remaining_s"`
	// Seq rises with every message of one daemon.
	Seq   uint64  `json:"seq"`
	UnixS float64 `json:"unix_s"`

	PressureBar *float64 `json:"pressure_bar,omitempty"`
	SpinRPM     *float64 `json:"spin_rpm,omitempty"`
	// Fault is the cause in the fault state. Notice is why the daemon held or was
	// interrupted, or what else an operator should know. Remedy is what to do next.
	Fault  string `json:"fault,omitempty"`
	Notice string `json:"notice,omitempty"`
	Remedy string `json:"remedy,omitempty"`
	// UncertainS is dwell that was counted as cut without evidence.
	UncertainS float64 `json:"uncertain_s,omitempty"`

	Cutting   bool `json:"cutting"`
	Homed     bool `json:"homed"`
	Simulated bool `json:"simulated"`
	// Axes has each joint's position by name.
	Axes       map[string]float64 `json:"axes,omitempty"`
	Origin     Placement          `json:"origin"`
	Interlocks []Interlock        `json:"interlocks,omitempty"`
	// Blocked says, for each command that would be refused now, why.
	Blocked map[Verb]string `json:"blocked,omitempty"`
}

// Placement is where the part's centre lies on the machine, and how it is turned.
type Placement struct {
	XMM         float64 `json:"x_mm"`
	YMM         float64 `json:"y_mm"`
	RotationDeg float64 `json:"rotation_deg"`
}

// Interlock is the state of one named input.
type Interlock struct {
	Name string `json:"name"`
	OK   bool   `json:"ok"`
	// Cause is why it is tripped.
	Cause string `json:"cause,omitempty"`
}

// PassEvent says what happened to a pass.
type PassEvent string

// The events of a pass.
const (
	PassStarted  PassEvent = "started"
	PassFinished PassEvent = "finished"
)

// Pass is the payload of the pass topic. Its times are those with the process on.
type Pass struct {
	Pass     int       `json:"pass"`
	Passes   int       `json:"passes"`
	Event    PassEvent `json:"event"`
	PlannedS float64   `json:"planned_s"`
	ActualS  float64   `json:"actual_s"`
}

// Publisher tells the world. Neither method blocks.
type Publisher interface {
	PublishState(State)
	PublishPass(Pass)
}
