// Package api is the daemon's public vocabulary: its states, its commands, and
// the JSON payloads of its MQTT topics.
package api

// Verb names a command.
type Verb string

// The commands.
const (
	Load    Verb = "load"
	Start   Verb = "start"
	Hold    Verb = "hold"
	Abort   Verb = "abort"
	Resume  Verb = "resume"
	Reset   Verb = "reset"
	Discard Verb = "discard"
	Home    Verb = "home"
	Jog     Verb = "jog"
	// Origin places the part on the machine.
	Origin Verb = "origin"
	// DryRun follows the loaded job with the process off.
	DryRun Verb = "dry-run"
	// Ping tells the daemon that an operator's panel is alive.
	Ping Verb = "ping"
)

// Verbs lists every command.
func Verbs() []Verb {
	return []Verb{Load, Start, Hold, Abort, Resume, Reset, Discard, Home, Jog, Origin, DryRun, Ping}
}

// Stops reports whether the command may never be dropped or delayed.
func (v Verb) Stops() bool { return v == Abort || v == Hold }

// Plans reports whether the command's answer follows a pre-flight, which for a large job takes many seconds.
func (v Verb) Plans() bool {
	return v == Load || v == Origin || v == Start || v == Resume || v == DryRun
}

// Command is the payload of the cmd topic.
type Command struct {
	ID           string  `json:"id,omitempty"`
	Verb         Verb    `json:"command"`
	ExpiresUnixS float64 `json:"expires_unix_s,omitempty"`
	// By is who the sender says it is, for the journal.
	By string `json:"by,omitempty"`

	// Job is a name inside jobs_dir, for load.
	Job string `json:"job,omitempty"`
	// FromPass or FromCell, counted from 1, make start and dry-run skip earlier work.
	FromPass int `json:"from_pass,omitempty"`
	FromCell int `json:"from_cell,omitempty"`

	// Axis and Distance, in that axis's unit, are for jog.
	Axis     string  `json:"axis,omitempty"`
	Distance float64 `json:"distance,omitempty"`

	// XMM, YMM and RotationDeg are for origin; one left out keeps its value.
	// Here takes x and y from where the tool stands. For home, it says that a stage
	// with no switches stands on its origin mark.
	XMM         *float64 `json:"x_mm,omitempty"`
	YMM         *float64 `json:"y_mm,omitempty"`
	RotationDeg *float64 `json:"rotation_deg,omitempty"`
	Here        bool     `json:"here,omitempty"`

	// Source is the way that it came in, set by the receiver.
	Source string `json:"-"`
}

// Ack is the payload of the ack topic. OK means accepted; the state shows the effect.
type Ack struct {
	ID    string `json:"id"`
	OK    bool   `json:"ok"`
	Error string `json:"error"`
}

// Commander takes commands.
type Commander interface {
	// Submit never blocks. It calls answer once, from any goroutine; answer must not block.
	Submit(cmd Command, answer func(Ack))
}
