package controller

import (
	"errors"
	"fmt"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
)

// maxPreamble bounds the set-up events that are kept for the next run's journal.
const maxPreamble = 200

var errOvertaken = errors.New("a stop came before it took effect")

func (c *Controller) handle(r request) {
	c.heardAt = time.Now()
	if err := c.refusal(r.Command, c.heardAt); err != nil {
		c.answer(r, fmt.Errorf("%w (the state is %s)", err, c.phase))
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
	if r.By == "" || r.By == r.Source {
		return r.Source
	}
	return fmt.Sprintf("%s (%s)", r.Source, r.By)
}

func (r request) describe() string {
	switch {
	case r.Verb == api.Load:
		return fmt.Sprintf("load %.200q", r.Job)
	case r.Verb == api.Jog:
		return fmt.Sprintf("jog %.20q by %g", r.Axis, r.Distance)
	case r.Verb == api.Origin:
		text := string(r.Verb)
		if r.Here {
			text += " here"
		}
		return text + field("x_mm", r.XMM) + field("y_mm", r.YMM) + field("rotation_deg", r.RotationDeg)
	case r.Here:
		return fmt.Sprintf("%s here", r.Verb)
	case r.FromPass != 0:
		return fmt.Sprintf("%s from pass %d", r.Verb, r.FromPass)
	case r.FromCell != 0:
		return fmt.Sprintf("%s from cell %d", r.Verb, r.FromCell)
	}
	return string(r.Verb)
}

func field(name string, value *float64) string {
	if value == nil {
		return ""
	}
	return fmt.Sprintf(" %s %g", name, *value)
}
