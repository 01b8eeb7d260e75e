package controller

import (
	"context"
	"fmt"
	"time"

	"polishd/controller/api"
	"polishd/drivers"
	"polishd/safety"
)

// tick is the loop's regular round: it looks at every device, and tells the world.
func (c *Controller) tick(due, now time.Time) {
	c.pulse.Store(int64(now.Sub(started)))
	status := c.machine.Stage.Status()
	if c.attached && !c.in(faulted) && c.phase != api.Connecting {
		c.watchInterlocks(now)
		c.watchSource()
		c.watchStage(status, now)
		c.watchRun(now)
	}
	c.announcePasses()
	c.publishIfDue(now)
	if c.machine.Observe != nil {
		c.machine.Observe(status.QueuedS, now.Sub(due).Seconds(), c.timingErrorPct())
	}
}

func (c *Controller) watchSource() {
	if source := c.machine.Source; source != nil {
		if fault := source.Reading().Fault; fault != nil {
			c.fail(sourceProcess, fault)
		}
	}
}

func (c *Controller) watchStage(status drivers.Status, now time.Time) {
	if status.Fault != nil {
		c.fail(sourceStage, status.Fault)
		return
	}
	sighting := safety.Sighting{At: status.At, Pos: status.Pos, Moving: status.Moving, Cutting: status.Cutting, Cell: status.Done.Cell}
	switch l := c.leg; {
	case l != nil:
		sighting.Cutting = status.Cutting && (status.Worked || l.permit == nil)
		err := l.watchdog.Check(sighting, now)
		if err == nil && l.permit != nil {
			err = c.track(status, now)
		}
		if err != nil {
			c.fail(sourceWatchdog, err)
		}
	case c.step == nil:
		atRest := safety.Watchdog{Setup: c.setup()}
		if err := atRest.Check(sighting, now); err != nil && c.recordFault(sourceWatchdog, err) {
			// No motion of ours is there to be cancelled, so the stage is told outright.
			c.positionLost = c.positionLost || status.Moving
			c.begin(nil, func(ctx context.Context) error { return c.machine.Stage.Clear(ctx) }, c.proceed(sourceStage, c.settle))
		}
	}
}

func (c *Controller) watchRun(now time.Time) {
	if c.phase != api.Running || !c.run.unfinished() {
		return
	}
	if _, err := c.run.writer.Committed(); err != nil {
		c.holdFor(sourceJournal, err.Error(), journalRemedy)
	}
	if timeoutS := c.machine.Settings.PanelTimeoutS; timeoutS > 0 && now.Sub(c.heardAt).Seconds() > timeoutS {
		c.holdFor(sourcePanel, fmt.Sprintf("no operator's panel has been heard for %g s", timeoutS), "open the page or the panel, then resume")
	}
}
