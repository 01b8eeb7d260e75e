package pvt

import (
	"math"

	"polishd/drivers"
	"polishd/trajectory"
)

const (
	// leastOverS is more than the rounding of a device's clock.
	leastOverS = 0.002
	// mostSkipMM is well inside any pad.
	mostSkipMM = 2
)

// ledger turns the device's progress through its records into work done.
type ledger struct {
	run     drivers.Run
	id      uint32
	recordS float64
	// start is the report from before the run.
	start report
	// pending is the slices that have not run to their end.
	pending []slice
	done    trajectory.Place
	// rate is the source's at the last report.
	rate float64
	// workUS is the device's time with the process on, from start to the last report.
	workUS uint64
	// overS is the time that a braking pad has worked beyond what its records asked.
	overS float64
}

// enter accounts for what ran since the last report.
func (l *ledger) enter(r report, status *drivers.Status) {
	if r.run != l.id {
		return
	}
	rate := l.meanRate()
	workUS := r.work.totalUS - l.start.work.totalUS
	cell, exposureS, unplannedS := 0, 0.0, float64(workUS-l.workUS)/microsPerS
	for len(l.pending) > 0 {
		part, whole := l.take(r)
		if part.cutting && part.from.Cell != cell {
			l.give(cell, exposureS)
			cell, exposureS = part.from.Cell, 0
		}
		if part.cutting {
			exposureS += rate * (part.endS - part.startS)
			unplannedS -= part.endS - part.startS
		}
		if !whole {
			break
		}
	}
	// A pad works on while it brakes, and takes longer over its records than they last.
	if braked := r.state != stateRunning && !r.finished; braked && exposureS > 0 {
		exposureS += rate * max(0, unplannedS)
		l.overS += unplannedS
	}
	l.give(cell, exposureS)
	if r.state == stateIdle && l.overS > leastOverS && l.run.Route != nil {
		l.skipOver(r)
	}

	l.workUS = workUS
	status.Done, status.Token = l.done, newToken(r).bytes()
	status.Worked = workUS != 0
	status.ElapsedS, status.QueuedS = r.clockS-l.start.clockS, 0
	if r.state == stateLoading || r.state == stateRunning {
		status.QueuedS = max(0, float64(r.accepted-r.seq)*l.recordS-r.intoS)
	}
}

// take removes and returns as much of the first pending slice as has run.
func (l *ledger) take(r report) (part slice, whole bool) {
	first := &l.pending[0]
	part = *first
	switch {
	case part.seq < r.seq || part.seq == r.seq && part.endS <= r.intoS:
		l.pending, l.done = l.pending[1:], part.to
		return part, true
	case part.seq > r.seq || part.startS >= r.intoS:
		return slice{}, false
	}
	l.done = between(part.from, part.to, (r.intoS-part.startS)/(part.endS-part.startS))
	part.endS, first.startS, first.from = r.intoS, r.intoS, l.done
	return part, false
}

// skipOver counts up to overS more of the stroke as done. The pad is wider than that
// stretch, so what it took too much while braking makes up for it.
func (l *ledger) skipOver(r report) {
	route, joints := l.run.Route, r.pos.vector()
	rest := route.ToolPoint(joints)
	for _, part := range l.pending {
		if l.overS <= 0 || !part.cutting || part.seq >= r.accepted {
			break
		}
		next, lengthS := part.to, part.endS-part.startS
		if l.overS < lengthS {
			next = between(part.from, part.to, l.overS/lengthS)
		}
		if at := route.ToolPoint(route.Joints(next, joints)); math.Hypot(at.XMM-rest.XMM, at.YMM-rest.YMM) > mostSkipMM {
			break
		}
		l.done, l.overS = next, l.overS-lengthS
	}
	l.overS = 0
}

// meanRate is the source's rate since the last call.
func (l *ledger) meanRate() float64 {
	if l.run.Rate == nil {
		return 1
	}
	before := l.rate
	l.rate = l.run.Rate()
	// A source that has just been told to stop reads 0, but was cutting until now.
	if before == 0 || l.rate == 0 {
		return max(before, l.rate)
	}
	return (before + l.rate) / 2
}

func (l *ledger) give(cell int, exposureS float64) {
	if exposureS > 0 && l.run.Gave != nil {
		l.run.Gave(cell, exposureS)
	}
}
