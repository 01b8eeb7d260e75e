package controller

import (
	"context"
	"fmt"
	"time"

	"polishd/controller/api"
	"polishd/drivers"
	"polishd/safety"
)

// Interlock is a rule and the signal that it watches.
type Interlock struct {
	Rule  safety.Interlock
	Input drivers.Input
}

func (i *Interlock) cause(now time.Time) string {
	value, at := i.Input.Read()
	return i.Rule.Tripped(value, at, now)
}

func (i *Interlock) check(now time.Time) error {
	if cause := i.cause(now); cause != "" {
		return fmt.Errorf("interlock %s: %s", i.Rule.Name, cause)
	}
	return nil
}

// awaitClear gives an input that was just reconnected the time to be read.
func (i *Interlock) awaitClear(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for i.check(time.Now()) != nil && ctx.Err() == nil {
		time.Sleep(tickEvery)
	}
	return i.check(time.Now())
}

// tripped finds a tripped interlock, one that faults before one that holds.
func (c *Controller) tripped(cutting bool, now time.Time) (worst *Interlock, cause error) {
	for k := range c.machine.Interlocks {
		i := &c.machine.Interlocks[k]
		if i.Rule.OnlyCutting && !cutting || worst != nil && i.Rule.Action != safety.ActionFault {
			continue
		}
		if err := i.check(now); err != nil {
			worst, cause = i, err
		}
	}
	return worst, cause
}

// watchInterlocks acts while anything moves, or is kept ready to cut.
func (c *Controller) watchInterlocks(now time.Time) {
	cutting := c.in(phases{api.Starting, api.Running, api.Holding, api.Held})
	if !cutting && c.leg == nil && !c.in(settingUp) {
		return
	}
	interlock, cause := c.tripped(cutting, now)
	switch {
	case interlock == nil:
	case interlock.Rule.Action == safety.ActionFault:
		c.faultedBy = interlock
		c.fail(sourceInterlock, cause)
	case c.in(settingUp) || !c.hasRun():
		c.holdFor(sourceInterlock, cause.Error(), "clear the interlock, then give the command again")
	default:
		c.holdFor(sourceInterlock, cause.Error(), "clear the interlock, then resume")
	}
}

func (c *Controller) interlockStates(now time.Time) []api.Interlock {
	var states []api.Interlock
	for k := range c.machine.Interlocks {
		i := &c.machine.Interlocks[k]
		cause := i.cause(now)
		states = append(states, api.Interlock{Name: i.Rule.Name, OK: cause == "", Cause: cause})
	}
	return states
}
