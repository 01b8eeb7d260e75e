package controller

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/drivers"
	"polishd/safety"
	"polishd/trajectory"
)

func (c *Controller) start(r request) {
	job, status := c.job, c.machine.Stage.Status()
	from, err := job.firstPlace(r.Command)
	record := &journal.Record{
		Profile: c.machine.Profile, Program: job.Job.Program, Part: job.Job.Part, SpinRPM: job.Job.SpinRPM,
		Events: slices.Clone(c.preamble),
	}
	record.Header = journal.Header{
		Job: job.name, Path: job.path, Hash: job.hash, Started: time.Now(), FirstCell: from.Cell, Geometry: c.geometry(),
	}
	record.Checkpoint = journal.Checkpoint{
		At: record.Started, Outcome: journal.Unfinished, Done: from, Bound: from,
		Pos: status.Pos, Token: status.Token, PassesFinished: job.PassesBefore(from.Cell), Modelled: status.Modelled,
	}
	c.vet(r, func(ctx context.Context) error {
		if err != nil {
			return err
		}
		return c.machine.recheck(ctx, job, from, status.Pos, "load it again")
	}, func() {
		var writer *journal.Writer
		// An origin chosen under an earlier profile must not come back with that profile.
		origin := journal.Origin{Profile: c.profilePlacement, Chosen: c.setup().Placement}
		c.begin(nil, func(context.Context) (err error) {
			if err = origin.Write(c.machine.StateDir); err == nil {
				writer, err = journal.Begin(c.machine.StateDir, record)
			}
			return err
		}, func(err error) {
			if err == nil {
				c.run, c.preamble = newRun(record, writer), nil
			}
			c.vetted(r, err, func() { c.warmUp(r) })
		})
	})
}

func (c *Controller) resume(r request) {
	job, run, at := c.job, c.run, c.machine.Stage.Status().Pos
	from := run.checkpoint.Done
	c.vet(r, func(ctx context.Context) error {
		if err := c.machine.recheck(ctx, job, from, at, "put the original back, or discard the run"); err != nil {
			return err
		}
		return run.sync(ctx, neededSyncWait)
	}, func() { c.warmUp(r) })
}

// recheck makes sure that a job's file is what was loaded, and that the way from
// where the stage stands now is clear.
func (m *Machine) recheck(ctx context.Context, job *loaded, from trajectory.Place, at trajectory.Vector, remedy string) error {
	saved, err := m.open(job.name, job.path)
	if err != nil {
		return fmt.Errorf("the job can no longer be read (%w); %s", err, remedy)
	}
	if saved.Hash() != job.hash {
		return fmt.Errorf("the job %q has changed since it was loaded; %s", job.name, remedy)
	}
	return m.checkWay(ctx, job, from, at)
}

func (m *Machine) checkWay(ctx context.Context, job *loaded, from trajectory.Place, at trajectory.Vector) error {
	// The dwell error was judged over the whole job. A short remainder must not be stranded by it.
	rules := m.Rules
	rules.MaxDwellErrorPct = math.Inf(1)
	_, err := safety.Preflight(ctx, job.Route, rules, from, at, nil)
	return err
}

// warmUp starts the source, with the tool off the part, and then cuts.
func (c *Controller) warmUp(r request) {
	c.answer(r, nil)
	c.message = message{}
	source := c.machine.Source
	if source == nil {
		c.cut()
		return
	}
	c.withdraw(func() {
		c.sourceOn = true
		demand := drivers.Demand{SpinRPM: c.job.Job.SpinRPM}
		c.begin(braking, func(ctx context.Context) error { return source.Start(ctx, demand) }, c.proceed(sourceProcess, c.cut))
	})
}

// cut streams all the work that is left.
func (c *Controller) cut() {
	route, from := c.job.Route, c.run.checkpoint.Done
	l := c.newLeg(route.Plan(from, c.machine.Stage.Status().Pos), route)
	l.permit, l.elapsedS, l.watchdog.Cuts = newPermit(c.run.writer, from), c.run.checkpoint.ElapsedS, route
	c.extendBound(l, time.Now())
	c.onPart = true
	c.follow(l, braking, c.settle)
	c.fire(done)
	c.announcePasses()
}

func (c *Controller) extendBound(l *leg, now time.Time) {
	c.run.checkpoint.Bound = l.permit.renew(c.job.Job.Program, c.run.checkpoint.Bound)
	c.run.save(now)
}

// track takes a report on the cut under way into the checkpoint.
func (c *Controller) track(status drivers.Status, now time.Time) error {
	l, cp := c.leg, &c.run.checkpoint
	if !l.began.Load() {
		return nil
	}
	l.permit.clock(status.ElapsedS, status.At)
	passesBefore := cp.PassesFinished
	if status.Worked {
		if status.Done.Cell > cp.Bound.Cell || status.Done.Cell < cp.Done.Cell-1 {
			return fmt.Errorf("the stage reports cell %d, but its work lies between cells %d and %d",
				status.Done.Cell+1, cp.Done.Cell+1, cp.Bound.Cell+1)
		}
		if status.Done.Cell >= cp.Done.Cell {
			c.reach(status.Done)
		}
	}
	cp.Pos, cp.Token, cp.Modelled, cp.ElapsedS = status.Pos, status.Token, status.Modelled, l.elapsedS+status.ElapsedS
	if l.permit.due() || now.Sub(c.run.savedAt) >= saveEvery || cp.PassesFinished > passesBefore {
		c.extendBound(l, now)
	}
	return nil
}

// reach records that the work has come to a place.
func (c *Controller) reach(place trajectory.Place) {
	cp := &c.run.checkpoint
	cp.Done, cp.Progress = place, c.job.progress(place)
	// With nobody to hear it, the end of a pass is left for the next daemon to announce.
	if c.publisher != nil {
		cp.PassesFinished = c.job.PassesBefore(place.Cell)
	}
}

// closeCut narrows the bound to what a leg that ended with err can have cut.
func (c *Controller) closeCut(l *leg, err error) {
	cp := &c.run.checkpoint
	c.run.unsynced = true
	if isFault(err) {
		if _, cp.Bound = l.permit.furthest(); cp.Bound.Before(cp.Done) {
			cp.Bound = cp.Done
		}
		return
	}
	if err == nil {
		c.reach(c.job.Route.End())
		c.onPart = false
		// A stop that came in the last instant still gets its state; resume then completes.
		if c.phase == api.Running {
			cp.Outcome = journal.Complete
		}
	}
	cp.Bound = cp.Done
}

// firstPlace is where a start or a dry run begins.
func (j *loaded) firstPlace(cmd api.Command) (trajectory.Place, error) {
	switch report := j.Report; {
	case cmd.FromPass != 0 && cmd.FromCell != 0:
		return trajectory.Place{}, errors.New("give from_pass or from_cell, not both")
	case cmd.FromPass < 0 || cmd.FromPass > report.Passes:
		return trajectory.Place{}, fmt.Errorf("the job has passes 1 to %d, and no pass %d", report.Passes, cmd.FromPass)
	case cmd.FromCell < 0 || cmd.FromCell > report.Cells:
		return trajectory.Place{}, fmt.Errorf("the job has cells 1 to %d, and no cell %d", report.Cells, cmd.FromCell)
	case cmd.FromPass > 0:
		first, _ := j.PassCells(cmd.FromPass - 1)
		return trajectory.Place{Cell: first}, nil
	}
	return trajectory.Place{Cell: max(cmd.FromCell-1, 0)}, nil
}
