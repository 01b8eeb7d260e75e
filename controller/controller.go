// Package controller is the daemon's core: one goroutine that owns the run.
//
// Commands and events move it through a transition table. Whatever may wait (a
// device, the disk, the planner) runs as a step on another goroutine, one step at
// a time, and hands its result back to the loop. So the loop is always free to
// cancel a step, which is how hold, abort and every fault stop the machine.
package controller

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"polishd/controller/api"
	"polishd/controller/job"
	"polishd/controller/journal"
	"polishd/drivers"
	"polishd/safety"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

const tickEvery = 20 * time.Millisecond

// Machine is what a controller drives, and the rules that it keeps.
type Machine struct {
	Process  string
	Settings Settings
	Rules    safety.Rules
	// Profile is the profile's text, for the journal.
	Profile string
	// Scales has, by profile key, the driver's own values that say where the tool cuts.
	Scales map[string]string
	// Unwritten lists the hardware keys left at the simulator's defaults.
	Unwritten []string

	Stage  drivers.Stage
	Homing Homing
	// Source is nil on a machine whose gate is all that polishd switches.
	Source     drivers.Source
	Interlocks []Interlock
	Jobs       *job.Store
	// StateDir must be locked by journal.Lock.
	StateDir string

	// Log and Observe must not block. Observe may be nil.
	Log     *slog.Logger
	Observe func(queuedS, latenessS, timingErrorPct float64)
}

// Controller runs one machine. All but its inbox and its pulse belong to Run's goroutine.
type Controller struct {
	machine Machine
	inbox   inbox
	results chan func()
	pulse   atomic.Int64

	phase api.Phase
	// origin is the stopped state that the present passing state came from.
	origin api.Phase
	step   *step
	leg    *leg

	// booted: the state folder has been read. attached: the devices are connected and cleared.
	booted, attached bool
	positionLost     bool
	sourceOn         bool
	// onPart: a motion over the part has stopped short, and the tool has not withdrawn.
	onPart bool
	// profilePlacement is the part's place before any origin command.
	profilePlacement kinematics.Placement

	job      *loaded
	run      *run
	obstacle *obstacle
	// owing has the writers of ended runs that the disk has yet to take.
	owing []*journal.Writer
	// preamble has the events since the last run, for the next one's journal.
	preamble []journal.Event

	message   message
	faultedBy *Interlock
	heardAt   time.Time
	closing   bool

	publisher           api.Publisher
	seq                 uint64
	publishedInterlocks []api.Interlock
	publishedAt         time.Time
}

// message is what the operator is told besides the state.
type message struct{ fault, notice, remedy string }

// New touches no device. Commands may be submitted at once, and wait for Run.
func New(m Machine) *Controller {
	return &Controller{
		machine:          m,
		inbox:            inbox{ready: make(chan struct{}, 1)},
		results:          make(chan func(), 1),
		phase:            api.Connecting,
		profilePlacement: m.Jobs.Setup().Placement,
	}
}

// Run is the control loop. When ctx ends it aborts whatever moves, and returns the
// last state once the machine is safe and the journal written.
func (c *Controller) Run(ctx context.Context, publisher api.Publisher) api.State {
	c.publisher = publisher
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	c.publish(time.Now())
	c.attach(func(error) {})
	for quit := ctx.Done(); !c.closing || c.step != nil; {
		select {
		case <-c.inbox.ready:
			for _, r := range c.inbox.take() {
				c.handle(r)
			}
		case resume := <-c.results:
			resume()
		case due := <-ticker.C:
			c.tick(due, time.Now())
		case <-quit:
			quit, c.closing = nil, true
			c.shutDown()
		}
	}
	c.inbox.close()
	defer c.closeJournal()
	return c.state(time.Now())
}

// SafeStop does what a daemon does on starting, and no more: it stops whatever still
// moves, records the work done, and clears the devices. It returns how they stand.
func SafeStop(m Machine) api.State {
	ended, end := context.WithCancel(context.Background())
	end()
	return New(m).Run(ended, nil)
}

// LastTick is when the loop last came round, for a watchdog outside it.
func (c *Controller) LastTick() time.Time { return started.Add(time.Duration(c.pulse.Load())) }

// started anchors the pulse to the monotonic clock.
var started = time.Now()

func (c *Controller) shutDown() {
	if c.step != nil && c.phase != api.Connecting || c.phase == api.Held {
		c.stop(trigger(api.Abort), "daemon", "the daemon is shutting down")
	}
}

func (c *Controller) setup() trajectory.Setup { return c.machine.Jobs.Setup() }
