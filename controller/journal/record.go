// Package journal keeps the record of each run, so that it survives a crash.
//
// A run is one bbolt file in STATE_DIR/runs, named by its number. It holds the
// whole program, the profile, the latest checkpoint, the exposure given to each
// cell, and every command and fault. One file a run means that damage costs one
// record, and a file is open only during a commit, so history can be read while
// the daemon runs. Only the newest run can be unfinished.
package journal

import (
	"time"

	"polishd/dwell"
	"polishd/trajectory"
)

// Header is what is fixed when a run begins.
type Header struct {
	// Job is the job's name in jobs_dir, unless Path gives its place elsewhere.
	Job  string `json:"job"`
	Path string `json:"path,omitempty"`
	// Hash is the job's, by dwell.Job.Hash.
	Hash    string    `json:"hash"`
	Cells   int       `json:"cells"`
	Passes  int       `json:"passes"`
	AskedS  float64   `json:"asked_s"`
	Started time.Time `json:"started"`
	// FirstCell, counted from 0, is where the operator chose to begin.
	FirstCell int `json:"first_cell"`
	// Geometry has, by profile key, each value that says where the tool cuts.
	Geometry map[string]string `json:"geometry"`
}

// Outcome is how a run ended.
type Outcome string

// The outcomes.
const (
	Unfinished Outcome = "unfinished"
	Complete   Outcome = "complete"
	Discarded  Outcome = "discarded"
	// Damaged is given to a record that cannot be read.
	Damaged Outcome = "damaged"
)

// Checkpoint is how far a run has come.
type Checkpoint struct {
	At      time.Time `json:"at"`
	Outcome Outcome   `json:"outcome"`
	// Done was certainly cut, and nothing past Bound was ever sent.
	Done  trajectory.Place `json:"done"`
	Bound trajectory.Place `json:"bound"`
	// Pos and Token are the stage's, for its recovery.
	Pos          trajectory.Vector `json:"pos"`
	Token        []byte            `json:"token,omitempty"`
	PositionLost bool              `json:"position_lost,omitempty"`

	PassesFinished int     `json:"passes_finished"`
	Progress       float64 `json:"progress"`
	ElapsedS       float64 `json:"elapsed_s"`
	// UncertainS is dwell that was counted as cut without evidence.
	UncertainS float64 `json:"uncertain_s"`
	// Modelled is set when the times given come from a model of the device.
	Modelled bool `json:"modelled"`
}

// Kind sorts events.
type Kind string

// The kinds of event.
const (
	// Command is a command, accepted or refused.
	Command Kind = "command"
	// Stop is an interruption in good order: a hold or an abort.
	Stop  Kind = "stop"
	Fault Kind = "fault"
	// Recovery is what was worked out after the host lost sight of the device.
	Recovery Kind = "recovery"
)

// Event is one thing that happened.
type Event struct {
	At   time.Time `json:"at"`
	Kind Kind      `json:"kind"`
	// Source is who or what caused it.
	Source string `json:"source"`
	Text   string `json:"text"`
	// Cell, counted from 1, is where the work stood; 0 before the run began.
	Cell int `json:"cell"`
	// UncertainS of the dwell just before Cell was counted as cut without evidence.
	UncertainS float64 `json:"uncertain_s,omitempty"`
}

// Summary is a run at a glance.
type Summary struct {
	// ID is the run's number.
	ID string `json:"id"`
	Header
	Checkpoint
	// Damage is why a Damaged record cannot be read.
	Damage string `json:"damage,omitempty"`
}

// Record is all that is known of a run.
type Record struct {
	Summary
	// Profile is the text of the machine's profile when the run began.
	Profile string
	Program dwell.Program
	Part    dwell.Part
	SpinRPM float64
	// GivenS is each cell's exposure, in seconds at the nominal rate.
	GivenS []float64
	Events []Event
}

// AsJob is the job that the run cuts.
func (r *Record) AsJob() *dwell.Job {
	return &dwell.Job{Name: r.Job, File: r.Job, Program: r.Program, Part: r.Part, SpinRPM: r.SpinRPM}
}
