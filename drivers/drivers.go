// Package drivers says what the controller needs of a machine: a Stage that
// moves the tool and gates the process, and for some machines a Source that
// feeds it. The packages below this one speak to the real devices.
//
// The device owns the clock. A driver fills its queue and learns progress from
// its reports. Status and Reading never block and are safe from any goroutine;
// the other methods are called one at a time, and each wait in them has a deadline.
package drivers

import (
	"context"
	"errors"
	"time"

	"polishd/trajectory"
)

// ErrStarved means that the driver braked, in good order, because Run.Permit kept
// it waiting until the device's queue ran low.
var ErrStarved = errors.New("the device's queue ran low")

// Stage is a motion device.
type Stage interface {
	// Connect opens the link, anew if it was open, and checks the device against
	// the profile. It moves nothing, and destroys no evidence of earlier work.
	// From then on Status stays fresh, at rest too, until a fault or Close.
	Connect(ctx context.Context) error
	// Recover works out what the device did after the host lost sight of a run.
	// It waits for the device to come to rest, and moves nothing.
	Recover(ctx context.Context, route *trajectory.Route, last Checkpoint) (Recovery, error)
	// Clear shuts the process off, stops the device, empties its queue and clears
	// its latched faults. It fails while a fault's cause remains.
	Clear(ctx context.Context) error
	// Home runs the device's homing cycle. Cancelling ctx stops it.
	Home(ctx context.Context) error
	// Follow streams a motion that starts at Status().Pos. Cancelling ctx brakes
	// along the path at once, ahead of all that is queued, and Follow then returns
	// ctx's error. With that, nil (the end was reached) or ErrStarved, the device
	// is at rest with the gate shut and its queue empty, and Status is exact. Any
	// other error is a fault; the gate is then shut if the device can be reached.
	Follow(ctx context.Context, run Run) error
	Status() Status
	Close() error
}

// Run is one motion from rest to rest, and the driver's ties to its owner.
// The functions never block.
type Run struct {
	// Motion is already vetted piece by piece. An error from it is a fault.
	Motion trajectory.Motion
	// Route is the job being cut; nil for a jog.
	Route *trajectory.Route
	// Permit reports whether work up to a place may be sent to the device. A driver
	// asks just before it sends, and asks again later if refused.
	Permit func(trajectory.Place) bool
	// Vet checks, in order, the pieces that a driver sends in place of Motion's.
	Vet func(*trajectory.Piece) error
	// Gave adds exposure, in seconds at the nominal rate, that a cell has really had.
	Gave func(cell int, exposureS float64)
	// Rate is the source's removal rate over its nominal value; nil without a source.
	Rate func() float64
}

// Status is the latest that a stage has reported.
type Status struct {
	// At is the wall time of the report.
	At time.Time
	// Fault is why the stage cannot be used until Connect and Clear; nil if it can.
	Fault error
	// Simulated is set when the device says that it is polishd's simulator.
	Simulated bool
	// Homed is whether Pos can be trusted.
	Homed   bool
	Pos     trajectory.Vector
	FeedMMS float64
	// Moving is set while the device executes queued work, a standing dwell included.
	Moving  bool
	Cutting bool
	// Done is the work done. It means nothing until Worked is set, which Follow
	// clears when it begins and sets once the process has been on.
	Done   trajectory.Place
	Worked bool
	// ElapsedS is the device's time since Follow began, and QueuedS what it has yet to run.
	ElapsedS, QueuedS float64
	// Modelled is set where times come from a model of a device that has no clock.
	Modelled bool
	// Pins holds a letter for each of the device's input pins that is active.
	Pins string
	// Token is the driver's own note for Recover. The journal keeps the latest.
	Token []byte
}

// Checkpoint is what the journal knew of a run when the host lost sight of it.
type Checkpoint struct {
	// Done was certainly cut, and nothing past Bound was ever sent.
	Done, Bound trajectory.Place
	// Pos and Token are from the Status that gave Done.
	Pos   trajectory.Vector
	Token []byte
}

// Recovery brackets the work really done. The two are equal when the device
// gave full evidence; with none they are the checkpoint's Done and Bound.
type Recovery struct {
	Least, Most trajectory.Place
}

// Source is what feeds the process: a pump, or a pad's spindle.
type Source interface {
	// Connect opens the link and checks the device. It starts nothing.
	Connect(ctx context.Context) error
	// Start returns once the source is fit to cut with. It may be called while on.
	Start(ctx context.Context, demand Demand) error
	// Stop shuts the source down. It may be called at any time after Connect.
	Stop(ctx context.Context) error
	// Clear stops the source and clears its fault, or fails while the cause remains.
	Clear(ctx context.Context) error
	Reading() Reading
	Close() error
}

// Demand is what a job asks of its source.
type Demand struct {
	// SpinRPM 0 leaves the speed to the profile.
	SpinRPM float64
}

// Reading is the latest state of a source.
type Reading struct {
	// Fault is latched until Clear. The source has already tried to shut itself down.
	Fault error
	// Real is set once a source with a link of its own is found not to be polishd's simulator.
	Real bool
	// Rate is the removal rate over its nominal value.
	Rate float64
	// PressureBar and SpinRPM are nil on a source that has no such quantity.
	PressureBar, SpinRPM *float64
}

// Input is one signal that an interlock watches.
type Input interface {
	// Read returns the last good value and its wall time, without blocking.
	Read() (value float64, at time.Time)
}

// Halter is a Stage that goes on through its queue without a host.
type Halter interface {
	// Halt brakes it along the path and shuts its gate, keeping the evidence for Recover.
	Halt(ctx context.Context) error
}
