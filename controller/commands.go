package controller

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
)

// maxPreamble bounds the set-up events that are kept for the next run's journal.
const maxPreamble = 200

var errOvertaken = errors.New("a stop came before it took effect")

func (c *Controller) handle(r request) {
	c.heardAt = time.Now()
	if err := c.refusal(r.Verb, c.heardAt); err != nil {
		c.answer(r, err)
		return
	}
	switch r.Verb {
	case api.Ping:
		r.reply(nil)
		return
	case api.Hold, api.Abort:
		c.stop(trigger(r.Verb), r.source(), string(r.Verb))
		r.reply(nil)
		return
	default:
	}
	c.fire(trigger(r.Verb))
	actions[r.Verb](c, r)
}

// actions begin the work of the passing state that their command leads to.
// Each answers its request, once it knows.
var actions = map[api.Verb]func(*Controller, request){
	api.Load:    (*Controller).load,
	api.Origin:  (*Controller).moveOrigin,
	api.Start:   (*Controller).start,
	api.Resume:  (*Controller).resume,
	api.DryRun:  (*Controller).dryRun,
	api.Home:    (*Controller).home,
	api.Jog:     (*Controller).jog,
	api.Discard: (*Controller).discard,
	api.Reset:   (*Controller).reset,
}

// refusal says why a command cannot be given now.
func (c *Controller) refusal(verb api.Verb, now time.Time) error {
	if _, ok := c.next(trigger(verb)); !ok {
		return c.outOfPlace(verb)
	}
	if c.closing && !verb.Stops() {
		return errClosing
	}
	switch verb {
	case api.Start, api.Resume, api.DryRun, api.Jog, api.Home:
		return c.motionRefusal(verb, now)
	case api.Reset:
		// An input that comes through a lost stage cannot be read until reset reconnects it.
		if c.faultedBy != nil && c.machine.Stage.Status().Fault == nil {
			return c.faultedBy.check(now)
		}
	default:
	}
	return nil
}

func (c *Controller) motionRefusal(verb api.Verb, now time.Time) error {
	status := c.machine.Stage.Status()
	switch {
	case c.obstacle != nil:
		return fmt.Errorf("%w; %s", c.obstacle.cause, c.obstacle.remedy)
	case !status.Simulated && len(c.machine.Unwritten) > 0:
		return fmt.Errorf("this device is not the simulator, and the profile leaves %s at the simulator's defaults; write them out",
			strings.Join(c.machine.Unwritten, ", "))
	case verb != api.Home && !c.homed(status):
		return errors.New("the stage's position is not known; home it first")
	}
	_, err := c.tripped(verb == api.Start || verb == api.Resume, now)
	return err
}

// answer replies to a command and records it.
func (c *Controller) answer(r request, err error) {
	text := r.describe()
	if err != nil {
		text += " refused: " + err.Error()
	}
	c.note(journal.Event{Kind: journal.Command, Source: r.source(), Text: text})
	r.reply(err)
}

// note puts an event in the log and in the journal.
func (c *Controller) note(e journal.Event) {
	e.At = time.Now()
	if c.run.unfinished() {
		e.Cell = min(c.run.checkpoint.Done.Cell+1, c.run.header.Cells)
		c.run.writer.Note(e)
	} else {
		c.preamble = append(c.preamble[max(0, len(c.preamble)-maxPreamble+1):], e)
	}
	log := c.machine.Log.Info
	if e.Kind == journal.Fault {
		log = c.machine.Log.Error
	}
	log(string(e.Kind), "source", e.Source, "text", e.Text, "cell", e.Cell)
}

func (r request) source() string {
	if r.By == "" {
		return r.Source
	}
	return fmt.Sprintf("%s (%s)", r.Source, r.By)
}

func (r request) describe() string {
	switch {
	case r.Verb == api.Load:
		return fmt.Sprintf("load %q", r.Job)
	case r.Verb == api.Jog:
		return fmt.Sprintf("jog %q by %g", r.Axis, r.Distance)
	case r.FromPass != 0:
		return fmt.Sprintf("%s from pass %d", r.Verb, r.FromPass)
	case r.FromCell != 0:
		return fmt.Sprintf("%s from cell %d", r.Verb, r.FromCell)
	}
	return string(r.Verb)
}
