package controller

import (
	"context"
	"fmt"

	"polishd/controller/journal"
	"polishd/drivers"
	"polishd/dwell"
	"polishd/trajectory"
)

// recoverRun asks the stage what it did after the last checkpoint.
func (c *Controller) recoverRun(then func(error)) {
	cp, route := c.run.checkpoint, c.job.Route
	last := drivers.Checkpoint{Done: cp.Done, Bound: cp.Bound, Pos: cp.Pos, Token: cp.Token}
	var found drivers.Recovery
	c.begin(nil, func(ctx context.Context) (err error) {
		found, err = c.machine.Stage.Recover(ctx, route, last)
		return err
	}, func(err error) {
		if err == nil {
			c.accept(found)
		}
		then(err)
	})
}

// accept goes on from the most that can have been cut: glass left on can still be
// taken off, and glass cut twice cannot be put back.
func (c *Controller) accept(found drivers.Recovery) {
	cp, program, status := &c.run.checkpoint, c.job.Job.Program, c.machine.Stage.Status()
	least, most := clamp(found.Least, cp), clamp(found.Most, cp)
	if most == cp.Bound && most != cp.Done && most.Along == 1 && program[most.Cell].DwellS > most.SpentS {
		most = placeOfBound(program, cp.Done, most)
	}
	unseenS, uncertainS := workS(program, cp.Done, most), workS(program, least, most)
	for cell := cp.Done.Cell; cell <= most.Cell && cell < len(program) && most != cp.Done; cell++ {
		countedS := program[cell].DwellS
		if cell == most.Cell {
			countedS = most.SpentS
		}
		c.run.writer.Give(cell, max(0, countedS-c.run.writer.GivenS(cell, cell+1)))
	}
	c.reach(most)
	cp.Bound, cp.ElapsedS, cp.UncertainS = most, cp.ElapsedS+unseenS, cp.UncertainS+uncertainS
	c.positionLost = c.positionLost || !status.Homed
	c.notePosition(status)

	c.message = c.interruption(uncertainS, least.Cell+1, min(most.Cell+1, len(program)))
	c.note(journal.Event{Kind: journal.Recovery, Source: sourceStage, Text: c.message.notice, UncertainS: uncertainS})
}

// interruption words a recovery that left uncertainS in doubt, between two cells.
func (c *Controller) interruption(uncertainS float64, firstCell, lastCell int) message {
	const countsAsCut = "it counts as cut, so the part may stay high there"
	m := message{notice: "the run was interrupted, and ", remedy: "resume, or discard the run"}
	switch totalS := c.run.checkpoint.UncertainS; {
	case uncertainS > 0:
		m.notice += fmt.Sprintf("%.2f s of dwell in cells %d to %d may not have been cut; %s", uncertainS, firstCell, lastCell, countsAsCut)
	case totalS > 0:
		// Under systemd the doubt was found by safe-stop, whose words no operator sees.
		m.notice += fmt.Sprintf("%.2f s of its dwell may not have been cut, in the cells that its history names; %s", totalS, countsAsCut)
	case c.beamIsLoose():
		m.notice += "the work done until the stop is known"
	default:
		m.notice += "the work done is known"
	}
	if c.positionLost {
		m.notice += "; the stage has lost its position"
		m.remedy = c.machine.Homing.remedy() + ", then resume"
	}
	if c.beamIsLoose() {
		m.notice += "; the beam has no shutter and is not parked, and what it cuts where it stands is in no record"
		m.remedy = switchBeamOff + m.remedy
	}
	return m
}

// placeOfBound finds a place for a bound inside a long cell, which limits only its time.
// It spreads the dwell that was left evenly over the path that was left.
func placeOfBound(program dwell.Program, done, bound trajectory.Place) trajectory.Place {
	if done.Cell < bound.Cell {
		done = trajectory.Place{Cell: bound.Cell}
	}
	if bound.SpentS <= done.SpentS {
		return done
	}
	// The cells at a stroke's ends stop at their own point. Where the tool stands, Along follows the time.
	cell, first, last := bound.Cell, done.Along, 1.0
	moves := func(from int) bool {
		return program[from].XMM != program[from+1].XMM || program[from].YMM != program[from+1].YMM
	}
	switch starts, ends := program.StartsStroke(cell), program.EndsStroke(cell); {
	case starts && !ends && moves(cell):
		first = max(first, 0.5)
	case ends && !starts && moves(cell-1):
		last = max(first, 0.5)
	}
	bound.Along = first + (last-first)*(bound.SpentS-done.SpentS)/(program[cell].DwellS-done.SpentS)
	return bound
}

// clamp keeps a driver's finding within what the journal knows for certain.
func clamp(p trajectory.Place, cp *journal.Checkpoint) trajectory.Place {
	switch {
	case cp.Done == cp.Bound, p.Cell < cp.Done.Cell:
		return cp.Done
	case p.Cell == cp.Done.Cell:
		// In a slow cell a position is coarser than a time, and must not take any of it back.
		p.Along, p.SpentS = max(p.Along, cp.Done.Along), max(p.SpentS, cp.Done.SpentS)
	case p.Cell > cp.Bound.Cell:
		return cp.Bound
	}
	return p
}

// workS is the dwell asked between two places.
func workS(program dwell.Program, from, to trajectory.Place) float64 {
	if to.Cell < from.Cell {
		return 0
	}
	return max(0, program[from.Cell:to.Cell].TotalS()-from.SpentS+to.SpentS)
}
