package controller

import (
	"context"
	"errors"
	"math"

	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/drivers"
	"polishd/trajectory"
)

// Where a stop or a fault came from, if not from a command.
const (
	sourceStage     = "stage"
	sourceProcess   = "process"
	sourceInterlock = "interlock"
	sourceWatchdog  = "watchdog"
	sourceJournal   = "journal"
	sourcePanel     = "panel"
)

var remedies = map[string]string{
	sourceStage:     "check the stage, its power and its cable, then reset",
	sourceProcess:   "check the pump or spindle and its link, then reset",
	sourceInterlock: "remove the cause, then reset",
	sourceWatchdog:  "find out why the machine did not do as told, then reset",
	sourceJournal:   "mend state_dir, then reset",
}

// isFault tells a failure from the ways in which a step ends in good order.
func isFault(err error) bool {
	return err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, drivers.ErrStarved)
}

// stop is a hold or an abort.
func (c *Controller) stop(on trigger, source, why string) {
	to, stops := c.stopsIn(on)
	if !stops {
		return
	}
	// The device comes first; telling the world can wait those microseconds.
	c.brakeFor(to)
	if c.phase == api.DryRunning && c.message == (message{}) {
		c.message = message{notice: "the dry run was stopped", remedy: "run it again to see the whole path"}
	}
	c.note(journal.Event{Kind: journal.Stop, Source: source, Text: why})
	c.fire(on)
	if c.step == nil {
		c.settle()
	}
}

// stopsIn is the state that a hold or an abort leads to, if it changes anything.
func (c *Controller) stopsIn(on trigger) (to api.Phase, stops bool) {
	to, _ = c.next(on)
	// A run whose last cell is cut is only winding down, and must end as complete.
	return to, to != c.phase && (c.phase != api.Running || c.run.unfinished())
}

// holdFor is a hold that the daemon orders itself.
func (c *Controller) holdFor(source, why, remedy string) {
	if _, stops := c.stopsIn(trigger(api.Hold)); stops {
		c.message = message{notice: why, remedy: remedy}
		c.stop(trigger(api.Hold), source, why)
	}
}

// fail stops everything for a cause found outside a step.
func (c *Controller) fail(source string, cause error) {
	if c.recordFault(source, cause) && c.step == nil {
		c.settle()
	}
}

// recordFault latches the first cause, and reports whether this was it.
func (c *Controller) recordFault(source string, cause error) bool {
	if c.in(faulted) {
		c.machine.Log.Warn("after the fault", "source", source, "text", cause)
		return false
	}
	c.brakeFor(api.Faulting)
	c.message = message{fault: cause.Error(), remedy: remedies[source]}
	if c.beamIsLoose() {
		c.message.remedy = switchBeamOff + c.message.remedy
	}
	c.note(journal.Event{Kind: journal.Fault, Source: source, Text: cause.Error()})
	return c.fire(failed)
}

const switchBeamOff = "switch the beam off now, since it has no shutter; "

// beamIsLoose reports whether a beam with no shutter may be anywhere but at its park.
func (c *Controller) beamIsLoose() bool {
	const slackMM = 0.1
	park, status := c.setup().Park, c.machine.Stage.Status()
	return park != nil && (c.leg != nil || !c.homed(status) ||
		math.Hypot(status.Pos[trajectory.X]-park.XMM, status.Pos[trajectory.Y]-park.YMM) > slackMM)
}

func (c *Controller) brakeFor(to api.Phase) {
	if c.step != nil && c.step.brakeOn.has(to) {
		c.step.cancel()
	}
}

// settle takes a machine whose motion has ended to its stopped state, a step at a
// time. It looks afresh after each, since a hold may have become an abort or a fault.
func (c *Controller) settle() {
	goal, _ := c.next(done)
	again := func(source string) func(error) { return c.proceed(source, c.settle) }
	switch {
	case c.onPart && goal != api.Fault:
		c.withdraw(c.settle)
	case c.sourceOn && goal != api.Held:
		c.sourceOn = false
		c.begin(nil, c.machine.Source.Stop, again(sourceProcess))
	case !c.attached && c.obstacle == nil && goal != api.Fault:
		c.clearDevices(again(sourceStage))
	case c.run != nil && c.run.unsynced:
		c.syncJournal(c.settle)
	default:
		c.onPart = false
		c.announcePasses()
		c.fire(done)
	}
}

// withdraw takes a pad or a shutterless beam off the part. Only a fault cuts it short.
func (c *Controller) withdraw(next func()) {
	c.onPart = false
	motion := c.job.Route.Withdraw(c.machine.Stage.Status().Pos)
	if motion == nil {
		next()
		return
	}
	c.follow(c.newLeg(motion, c.job.Route), faulted, next)
}
