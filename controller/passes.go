package controller

import (
	"polishd/controller/api"
	"polishd/controller/journal"
)

// announcePasses publishes the events of passes. A pass is finished only once the
// journal says so, or it might be finished again after a crash.
func (c *Controller) announcePasses() {
	r := c.run
	if r == nil || c.job == nil || c.publisher == nil {
		return
	}
	known, _ := r.writer.Committed()
	if r.checkpoint.Outcome == journal.Complete && c.step == nil {
		// The journal has had its time, and a failed disk does not make the part less finished.
		known = r.checkpoint
	}
	for ; r.passesFinished < known.PassesFinished; r.passesFinished++ {
		c.announceStart()
		c.announce(r.passesFinished, api.PassFinished)
	}
	if c.phase == api.Running && r.passesFinished < r.header.Passes {
		c.announceStart()
	}
}

func (c *Controller) announceStart() {
	if r := c.run; r.passesStarted == r.passesFinished {
		r.passesStarted++
		c.announce(r.passesFinished, api.PassStarted)
	}
}

func (c *Controller) announce(pass int, event api.PassEvent) {
	message := api.Pass{Pass: pass + 1, Passes: c.run.header.Passes, Event: event, PlannedS: c.job.Report.PassS[pass]}
	if event == api.PassFinished {
		message.ActualS = c.run.writer.GivenS(c.job.PassCells(pass))
	}
	c.machine.Log.Info("pass", "pass", message.Pass, "event", event)
	c.publisher.PublishPass(message)
}
