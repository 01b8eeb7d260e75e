package controller

import (
	"slices"
	"time"

	"polishd/controller/api"
)

// trigger is a command's verb, or one of the events below.
type trigger string

const (
	// done: a passing state's work has ended.
	done trigger = "done"
	// refused: its checks said no, and nothing moved.
	refused trigger = "refused"
	failed  trigger = "failed"
)

// Two destinations depend on the past.
const (
	stay api.Phase = "(stay)"
	// back is the stopped state that the passing state came from.
	back api.Phase = "(back)"
)

type phases []api.Phase

func (set phases) has(p api.Phase) bool { return slices.Contains(set, p) }

var (
	withoutRun = phases{api.Idle, api.Ready, api.Complete}
	inRun      = phases{api.Held, api.Aborted, api.Interrupted}
	stopped    = slices.Concat(withoutRun, inRun)
	settingUp  = phases{api.Homing, api.Jogging, api.DryRunning}
	faulted    = phases{api.Faulting, api.Fault}
	// braking are the states in which no more work may begin.
	braking = phases{api.Holding, api.Aborting, api.Stopping, api.Faulting}
)

// transition is one row of the table. A nil from is any state.
type transition struct {
	on   trigger
	from phases
	to   api.Phase
	// orElse replaces to when there is nothing to be in that state with: no
	// unfinished run or, for ready, no job.
	orElse api.Phase
}

// transitions is the whole state machine. The first row that fits is taken.
var transitions = []transition{
	{on: trigger(api.Load), from: withoutRun, to: api.Loading},
	{on: trigger(api.Origin), from: withoutRun, to: api.Loading},
	{on: trigger(api.Start), from: phases{api.Ready}, to: api.Starting},
	{on: trigger(api.DryRun), from: phases{api.Ready}, to: api.DryRunning},
	{on: trigger(api.Resume), from: inRun, to: api.Starting},
	{on: trigger(api.Home), from: stopped, to: api.Homing},
	{on: trigger(api.Jog), from: stopped, to: api.Jogging},
	{on: trigger(api.Discard), from: stopped, to: api.Stopping},
	{on: trigger(api.Reset), from: phases{api.Fault}, to: api.Connecting},
	{on: trigger(api.Ping), to: stay},

	{on: trigger(api.Hold), from: phases{api.Running, api.Starting}, to: api.Holding},
	{on: trigger(api.Hold), from: settingUp, to: api.Stopping},
	{on: trigger(api.Hold), from: append(phases{api.Held}, braking...), to: stay},
	{on: trigger(api.Abort), from: append(phases{api.Idle, api.Aborted, api.Aborting}, faulted...), to: stay},
	{on: trigger(api.Abort), to: api.Aborting},
	{on: failed, from: faulted, to: stay},
	{on: failed, to: api.Faulting},

	{on: done, from: phases{api.Connecting}, to: api.Interrupted, orElse: api.Idle},
	{on: done, from: phases{api.Loading}, to: api.Ready, orElse: api.Idle},
	{on: done, from: phases{api.Starting}, to: api.Running},
	{on: done, from: phases{api.Running}, to: api.Complete},
	{on: done, from: phases{api.Holding}, to: api.Held, orElse: back},
	{on: done, from: phases{api.Aborting}, to: api.Aborted, orElse: api.Idle},
	{on: done, from: phases{api.Faulting}, to: api.Fault},
	{on: done, from: append(phases{api.Stopping}, settingUp...), to: back},
	{on: refused, from: append(phases{api.Loading, api.Starting}, settingUp...), to: back},
}

// next is the state that a trigger leads to; ok is false if it has no place in this one.
func (c *Controller) next(on trigger) (to api.Phase, ok bool) {
	for _, t := range transitions {
		if t.on != on || t.from != nil && !c.in(t.from) {
			continue
		}
		to = t.to
		if t.orElse != "" && (to == api.Ready && c.job == nil || to != api.Ready && !c.hasRun()) {
			to = t.orElse
		}
		switch to {
		case stay:
			return c.phase, true
		case back:
			return c.origin, true
		default:
			return to, true
		}
	}
	return c.phase, false
}

// fire takes a transition and reports whether the state changed.
func (c *Controller) fire(on trigger) bool {
	to, _ := c.next(on)
	if to == c.phase {
		return false
	}
	if c.in(stopped) {
		c.origin = c.phase
	}
	if to == api.Idle {
		c.job = nil
		c.dropRun()
	}
	c.phase = to
	c.machine.Log.Info("state", "state", to)
	c.publish(time.Now())
	return true
}

func (c *Controller) in(set phases) bool { return set.has(c.phase) }
