package controller

import (
	"math"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
)

// saveEvery is how often the checkpoint is committed while the tool cuts.
const saveEvery = 500 * time.Millisecond

// run is one job being cut into one part, across all its interruptions.
type run struct {
	id     string
	header journal.Header
	writer *journal.Writer
	// checkpoint is ahead of the disk's by up to saveEvery.
	checkpoint journal.Checkpoint
	savedAt    time.Time
	// unsynced: the checkpoint must reach the disk before a stop is announced.
	unsynced bool

	// passesStarted and passesFinished count the events published.
	passesStarted, passesFinished int
	// The timing error so far, over the cells before scored.
	scored          int
	errorS, scoredS float64
}

func newRun(record *journal.Record, writer *journal.Writer) *run {
	cp := record.Checkpoint
	return &run{
		id: record.ID, header: record.Header, writer: writer, checkpoint: cp,
		passesStarted: cp.PassesFinished, passesFinished: cp.PassesFinished, scored: record.FirstCell,
	}
}

func (r *run) unfinished() bool { return r != nil && r.checkpoint.Outcome == journal.Unfinished }

func (r *run) save(now time.Time) {
	r.checkpoint.At, r.savedAt = now, now
	r.writer.Save(r.checkpoint)
}

// hasRun reports whether a part may be half done.
func (c *Controller) hasRun() bool { return c.run.unfinished() || c.obstacle != nil }

func (c *Controller) dropRun() {
	if c.run != nil {
		c.run.writer.Close()
		c.run = nil
	}
}

// announcePasses publishes the events of passes. A pass is finished only once the
// journal says so, or it might be finished again after a crash.
func (c *Controller) announcePasses() {
	r := c.run
	if r == nil || c.job == nil || c.publisher == nil {
		return
	}
	known, _ := r.writer.Committed()
	if r.checkpoint.Outcome == journal.Complete {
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

// timingErrorPct is the dwell error of the cells that are wholly done.
func (c *Controller) timingErrorPct() float64 {
	r := c.run
	if r == nil || c.job == nil {
		return 0
	}
	// The cell just left may not have all its exposure yet.
	for ; r.scored < r.checkpoint.Done.Cell-1; r.scored++ {
		askedS := c.job.Job.Program[r.scored].DwellS
		r.errorS += math.Abs(r.writer.GivenS(r.scored, r.scored+1) - askedS)
		r.scoredS += askedS
	}
	if r.scoredS == 0 {
		return 0
	}
	return 100 * r.errorS / r.scoredS
}
