package controller

import (
	"context"
	"math"
	"time"

	"polishd/controller/journal"
)

const (
	// saveEvery is how often the checkpoint is committed while the tool cuts.
	saveEvery = 500 * time.Millisecond
	// stopSyncWait is how long a stop waits for the disk before it is announced anyway.
	stopSyncWait = 2 * time.Second
	// neededSyncWait is how long a resume or a recovery waits, which fail without the disk.
	neededSyncWait = 10 * time.Second

	journalRemedy = "make room on the disk or mend it, and leave the daemon running until then: it keeps the record in memory"
)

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

// dropRun lets go of the run. A writer that the disk has refused goes on trying, or the
// run would come back as unfinished.
func (c *Controller) dropRun() {
	if c.run == nil {
		return
	}
	if _, err := c.run.writer.Committed(); err != nil {
		c.owing = append(c.owing, c.run.writer)
	} else {
		c.run.writer.Close()
	}
	c.run = nil
}

func (c *Controller) closeJournal() {
	c.dropRun()
	for _, writer := range c.owing {
		writer.Close()
	}
}

// sync waits, for so long at most, until the record is on the disk.
func (r *run) sync(ctx context.Context, patience time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return r.writer.Sync(ctx)
}

// commit is a step that saves the checkpoint and waits for the disk.
func (c *Controller) commit(patience time.Duration, then func(error)) {
	run := c.run
	run.unsynced = false
	run.save(time.Now())
	c.begin(nil, func(ctx context.Context) error { return run.sync(ctx, patience) }, then)
}

// syncJournal goes on whether or not the checkpoint reaches the disk. If not, the operator is told.
func (c *Controller) syncJournal(next func()) {
	c.commit(stopSyncWait, func(err error) {
		if err != nil && c.message == (message{}) {
			c.message = message{notice: err.Error(), remedy: journalRemedy}
		}
		next()
	})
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
