package grbl

import (
	"math"

	"polishd/trajectory"
)

const (
	// tickLine is the shortest dwell that the firmware has. One line for each tick
	// lets a hold act at once, and each answer counts one tick as given.
	tickLine    = "G4P0.05\n"
	barrierLine = "G4P0\n"
	// pulseS keeps a pulse, with its M5, inside the smallest receive buffer.
	pulseS = 0.2
	// fineS is the error in a cell's time that is not worth a nudge.
	fineS = 0.002
)

// pace is how long the lines of a pulse really take: tickS a tick, and moveLagS what
// a move adds while the stage waits for it to be read.
type pace struct{ tickS, moveLagS float64 }

// An AVR's figures were measured on Grbl 1.1h, in an emulator, polled as the driver polls.
var avrPace, halPace = pace{tickS: 0.0515, moveLagS: 0.002}, pace{tickS: 0.05}

// pulses does a block that is too slow for a move. Each pulse opens the shutter,
// stands for some ticks, steps on, and shuts it. If the block settles its cell,
// the time that no whole tick can give goes into a nudge: a step out and back.
func (e *encoder) pulses(b *block, settles bool) {
	m := e.machine
	count := int(math.Ceil(b.wantS / pulseS))
	first := len(e.lines)
	e.owedS += b.wantS
	for k := 1; k <= count; k++ {
		var moves []move
		if to := m.snap(b.from.plus(float64(k)/float64(count), b.to.sub(b.from))); to != e.at {
			moves = append(moves, m.move(e.at, to))
		}
		wantS := e.owedS / float64(count-k+1)
		ticks, missS := m.fitPulse(wantS, moves)
		nudges := k == count && settles && math.Abs(missS) > fineS
		if nudges && ticks > 0 && missS < m.briefestNudgeS() {
			ticks--
		}
		e.pulse(ticks, moves)
		if nudges {
			e.nudge()
		}
	}
	if settles {
		e.owedS = 0
	}
	e.apportion(first, b.shares)
}

// fitPulse sets the feeds of moves that each start and end at rest, and returns
// the ticks that bring their time up to wantS, and the time that is still missing.
func (m *machine) fitPulse(wantS float64, moves []move) (ticks int, missS float64) {
	wantS -= float64(len(moves)) * m.moveLagS
	leastS, mostS := 0.0, 0.0
	for i := range moves {
		mv := &moves[i]
		mv.feed = mv.fastest
		leastS, mostS = leastS+mv.durationS(), mostS+mv.lengthMM/mv.slowest
	}
	ticks = int(max(0, min(math.Ceil((wantS-mostS)/m.tickS), math.Floor((wantS-leastS)/m.tickS))))
	missS = wantS - float64(ticks)*m.tickS
	for i := range moves {
		mv := &moves[i]
		mv.feed = mv.feedFor(max(missS/float64(len(moves)-i), 0), 0, 0)
		missS -= mv.durationS()
	}
	return ticks, missS
}

// nudgeFrom is one step toward the middle of the travel, and back.
func (m *machine) nudgeFrom(at point) []move {
	out := at
	for a := range axes {
		if l := m.limits[a]; l.Present() {
			out[a] += math.Copysign(m.stepMM, (l.Min+l.Max)/2-out[a])
			break
		}
	}
	out = m.snap(out)
	return []move{m.move(at, out), m.move(out, at)}
}

func (m *machine) briefestNudgeS() float64 {
	_, missS := m.fitPulse(0, m.nudgeFrom(point{}))
	return -missS
}

func (e *encoder) nudge() {
	moves := e.machine.nudgeFrom(e.at)
	if ticks, missS := e.machine.fitPulse(e.owedS, moves); math.Abs(missS) < e.owedS {
		e.pulse(ticks, moves)
	}
}

// pulse adds lines that are sent as one, so that a host that dies cannot leave M3 in force.
func (e *encoder) pulse(ticks int, moves []move) {
	if ticks == 0 && len(moves) == 0 {
		return
	}
	open, shut := "M3", "M5\n"
	if !e.machine.Shuttered() {
		open, shut = "G4P0", barrierLine
	}
	e.lit = false
	e.add(line{text: open, cutting: true, waits: true, joined: true})
	for range ticks {
		e.add(line{text: tickLine, timeS: e.machine.tickS, cutting: true, waits: true, joined: true})
		e.owedS -= e.machine.tickS
	}
	for i := range moves {
		mv := &moves[i]
		timeS := mv.durationS() + e.machine.moveLagS
		e.add(line{text: string(e.appendMove(nil, mv)) + "\n", move: *mv, timeS: timeS, cutting: true, joined: true})
		e.owedS -= timeS
	}
	e.add(line{text: shut, cutting: true, waits: true})
}

// apportion deals a block's work to its pulses' lines by their time, and ends each
// pulse's first line with the bookmark of its last.
func (e *encoder) apportion(first int, shares []share) {
	lines := e.lines[first:]
	if len(lines) == 0 {
		e.add(line{cutting: true, shares: shares})
		return
	}
	totalS, doneS := 0.0, 0.0
	for i := range lines {
		totalS += lines[i].timeS
	}
	opening := &lines[0]
	for i := range lines {
		l := &lines[i]
		l.shares = clip(shares, doneS/totalS, (doneS+l.timeS)/totalS)
		doneS += l.timeS
		if !l.joined {
			opening.text = string(e.appendMark([]byte(opening.text), l.end())) + "\n"
			opening = &lines[min(i+1, len(lines)-1)]
		}
	}
}

// clip returns the work between two fractions of a block, as the shares of a line of its own.
func clip(shares []share, lo, hi float64) []share {
	var out []share
	start := 0.0
	for i, s := range shares {
		last := s.upTo >= hi || i == len(shares)-1
		if s.upTo > lo || last {
			part := share{1, s.placeAt(start, lo), s.placeAt(start, hi)}
			if last {
				return append(out, part)
			}
			part.upTo = (s.upTo - lo) / (hi - lo)
			out = append(out, part)
		}
		start = s.upTo
	}
	return out
}

// placeAt is the work at a fraction of the block, in a share that begins at start.
func (s share) placeAt(start, fraction float64) trajectory.Place {
	switch {
	case fraction >= s.upTo:
		return s.to
	case fraction <= start:
		return s.from
	}
	k := (fraction - start) / (s.upTo - start)
	return trajectory.Place{
		Cell:   s.from.Cell,
		Along:  s.from.Along + k*(s.to.Along-s.from.Along),
		SpentS: s.from.SpentS + k*(s.to.SpentS-s.from.SpentS),
	}
}
