package controller

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"polishd/controller/job"
	"polishd/controller/journal"
	"polishd/trajectory"
)

// obstacle is why an unfinished run cannot go on. Until it is gone, or the run is
// discarded, nothing moves and the device keeps its evidence.
type obstacle struct {
	cause  error
	remedy string
	// damaged is set when the run's record is what stands in the way.
	damaged *journal.DamagedError
}

// boot reads the state folder: the part's origin, and a run that was left unfinished.
func (c *Controller) boot(then func(error)) {
	var (
		record  *journal.Record
		writer  *journal.Writer
		damaged *journal.DamagedError
	)
	profilePlacement := c.profilePlacement
	c.begin(nil, func(context.Context) error {
		placement, err := journal.ReadOrigin(c.machine.StateDir, profilePlacement)
		if err != nil {
			return err
		}
		c.machine.Jobs.Place(placement)
		record, writer, err = journal.Reopen(c.machine.StateDir)
		return err
	}, func(err error) {
		if errors.As(err, &damaged) {
			const remedy = "the file is left as it is; restore it and restart the daemon, or measure the part and discard the run"
			c.obstacle, err = &obstacle{err, remedy, damaged}, nil
		}
		c.booted = err == nil
		if record == nil {
			then(err)
			return
		}
		c.reopen(record, writer, func() { then(nil) })
	})
}

// reopen takes up a run from the journal's own copy of its job, so that the work
// done can be found whatever has become of the job's file.
func (c *Controller) reopen(record *journal.Record, writer *journal.Writer, next func()) {
	c.run, c.positionLost = newRun(record, writer), record.PositionLost
	if record.Done != (trajectory.Place{Cell: record.FirstCell}) {
		// An earlier daemon announced the pass that is under way.
		c.run.passesStarted++
	}
	const remedy = "restore the profile and restart the daemon, or discard the run"
	if changes := changedKeys(record.Geometry, c.geometry()); changes != "" {
		c.obstacle = &obstacle{cause: fmt.Errorf("the geometry has changed since the run began: %s", changes), remedy: remedy}
		next()
		return
	}
	// The way past any keep-out zone is checked on resuming, from where the stage then stands.
	setup, rules := c.setup(), c.machine.Rules
	rules.KeepOut = nil
	found := &loaded{name: record.Job, path: record.Path, hash: record.Hash}
	c.begin(nil, func(ctx context.Context) (err error) {
		found.Prepared, err = job.Plan(ctx, record.AsJob(), setup, rules, record.Pos)
		return err
	}, func(err error) {
		if err != nil {
			c.obstacle = &obstacle{cause: fmt.Errorf("the run's job no longer suits the profile: %w", err), remedy: remedy}
		} else {
			c.job = found
		}
		next()
	})
}

func changedKeys(then, now map[string]string) string {
	var changes []string
	for _, key := range slices.Sorted(maps.Keys(then)) {
		if then[key] != now[key] {
			changes = append(changes, fmt.Sprintf("%s was %q and is %q", key, then[key], now[key]))
		}
	}
	return strings.Join(changes, ", ")
}
