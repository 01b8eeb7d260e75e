package controller

import (
	"sync"
	"time"

	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/trajectory"
)

// leadS is how far, in wall time, the journal's bound runs ahead of what the driver
// asks to send. It is the longest stall of the disk that goes unnoticed, and also
// what is lost, beyond the device's queue, when a device forgets what it did.
const leadS = 2

// permit keeps a driver within the bound that is on the disk.
type permit struct {
	writer *journal.Writer

	mu sync.Mutex
	// asked is the furthest place that the driver wanted, and sent the furthest it was allowed.
	asked, sent trajectory.Place

	// The rest belongs to the loop. Once asked passes renewAt, a new bound is due.
	renewAt trajectory.Place
	// pace is the device's seconds in one of ours: 1, but for a simulator.
	pace         float64
	paceAt       time.Time
	paceElapsedS float64
}

func newPermit(writer *journal.Writer, from trajectory.Place) *permit {
	return &permit{writer: writer, asked: from, sent: from, renewAt: from, pace: 1}
}

// within ignores Along, which does not advance in a standing dwell.
func within(p, bound trajectory.Place) bool {
	return p.Cell < bound.Cell || p.Cell == bound.Cell && p.SpentS <= bound.SpentS
}

func (p *permit) allows(place trajectory.Place) bool {
	committed, _ := p.writer.Committed()
	ok := within(place, committed.Bound)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.asked.Before(place) {
		p.asked = place
	}
	if ok && p.sent.Before(place) {
		p.sent = place
	}
	return ok
}

func (p *permit) furthest() (asked, sent trajectory.Place) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.asked, p.sent
}

// due reports whether the driver is closing on the bound.
func (p *permit) due() bool {
	asked, _ := p.furthest()
	return !within(asked, p.renewAt)
}

// renew moves a bound on, to the lead ahead of the driver.
func (p *permit) renew(program dwell.Program, bound trajectory.Place) trajectory.Place {
	asked, _ := p.furthest()
	p.renewAt = advance(program, asked, p.pace*leadS/3)
	if next := advance(program, asked, p.pace*leadS); !within(next, bound) {
		return next
	}
	return bound
}

// clock learns the pace from the device's own time.
func (p *permit) clock(elapsedS float64, at time.Time) {
	const window = 50 * time.Millisecond
	if span := at.Sub(p.paceAt); span >= window {
		// It rises at once and falls slowly, so that one late report does not shorten the lead.
		p.pace = max(1, 0.9*p.pace, (elapsedS-p.paceElapsedS)/span.Seconds())
		p.paceAt, p.paceElapsedS = at, elapsedS
	}
}

// advance is the bound that lies workS of dwell past a place. It falls between two
// cells, unless one cell alone is much longer than that.
func advance(program dwell.Program, from trajectory.Place, workS float64) trajectory.Place {
	// A cell with no dwell still takes the machine some time.
	const shortestS = 0.005
	leftS := workS + from.SpentS
	for cell := from.Cell; cell < len(program); cell++ {
		dwellS := max(program[cell].DwellS, shortestS)
		if dwellS > leftS+workS {
			return trajectory.Place{Cell: cell, Along: 1, SpentS: leftS}
		}
		// A cell that overran its dwell does not use up the lead.
		if leftS = max(leftS-dwellS, 0); cell == from.Cell {
			leftS = min(leftS, workS)
		}
		if leftS == 0 {
			return trajectory.Place{Cell: cell + 1}
		}
	}
	return trajectory.Place{Cell: len(program)}
}
