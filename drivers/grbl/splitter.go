package grbl

import (
	"errors"
	"io"
	"math"

	"polishd/trajectory"
)

const (
	// longestBlockS keeps the queue's length in seconds fine-grained.
	longestBlockS = 0.5
	// shortestBlockS stays well inside the 380 lines a second that the link carries.
	shortestBlockS = 0.008
	// brakingBlocks is how many blocks a stop may span: the firmware plans 15 ahead.
	brakingBlocks = 10
	// longestSpanS cuts a long cell into spans.
	longestSpanS = 2.0
	// crawlS is the longest stretch below the slowest step rate that joins a
	// neighbour; a longer one is done in pulses.
	crawlS = 0.06
	// Shares of the path tolerance: how far a block may leave the planned path, and lag or lead the plan.
	sagShare, lagShare = 0.125, 0.5
)

// A share is the work of a block up to a fraction of it, from the end of the share before.
type share struct {
	upTo     float64
	from, to trajectory.Place
}

// A block is a straight part of the plan that becomes one move, or pulses if it is slow.
type block struct {
	move
	wantS   float64
	cutting bool
	shares  []share
	// slow is set where no feed is low enough.
	slow bool
	// endsSpan closes a run of blocks whose total time is what matters: as a rule, one cell.
	endsSpan bool
	// corner is the firmware's limit at its start, and planExit the planned speed at its end.
	corner, planExit float64
	// darkS is the time at its end that the shutter is shut, and which wantS includes.
	darkS float64
	// aimS is the time that the solver aims at, to make good what the rest of its span cannot do.
	aimS float64
}

// splitter joins knots into blocks, a span at a time.
type splitter struct {
	machine *machine
	sampler sampler
	// knots is the open span, timesS their times, and knots[0] the end of the span before.
	knots  []knot
	timesS []float64
	// end is the last knot that has become part of a block.
	end int
	// ahead is the first knot of the next span, where one has been read.
	ahead    knot
	hasAhead bool
	last     block
}

func newSplitter(m *machine, motion trajectory.Motion, at point) *splitter {
	return &splitter{
		machine: m, sampler: sampler{motion: motion, slackMM: sagShare * m.toleranceMM / 2},
		knots: []knot{{pos: at}}, timesS: []float64{0}, last: block{move: standAt(m.snap(at))},
	}
}

// appendSpan adds the next span's blocks. It returns io.EOF when there is none.
func (s *splitter) appendSpan(blocks []block) ([]block, error) {
	s.knots, s.timesS = append(s.knots[:0], s.knots[s.end:]...), s.timesS[:1]
	for i := range s.knots[1:] {
		s.timesS = append(s.timesS, s.timesS[i]+s.knots[i+1].durationS)
	}
	for s.end = 0; s.end == 0; {
		if !s.hasAhead {
			var err error
			if s.ahead, err = s.sampler.next(); errors.Is(err, io.EOF) && len(s.knots) > 1 {
				s.end = len(s.knots) - 1
				break
			} else if err != nil {
				return blocks, err
			}
		}
		s.end = s.spanEnd()
		if s.hasAhead = s.end > 0; !s.hasAhead {
			s.timesS = append(s.timesS, s.timesS[len(s.knots)-1]+s.ahead.durationS)
			s.knots = append(s.knots, s.ahead)
		}
	}
	blocks = s.split(blocks, 0, s.end)
	blocks[len(blocks)-1].endsSpan = true
	return blocks, nil
}

// spanEnd is the knot that closes the span, or 0 if the next knot joins it.
func (s *splitter) spanEnd() int {
	n := len(s.knots) - 1
	last := &s.knots[n]
	newCell := last.cutting && last.to.Cell != s.ahead.from.Cell
	switch {
	case last.cutting != s.ahead.cutting, newCell && n > 0 && s.stands(0, n):
		return n
	case s.timesS[n] < longestSpanS:
		return 0
	}
	// What is left of a long cell must stand too. A sliver would join the next cell, and trade time with it.
	end := n
	for s.timesS[n]-s.timesS[end] < longestBlockS/2 {
		end--
	}
	return end
}

// stands reports whether the knots from i to j can stand as blocks of their own.
func (s *splitter) stands(i, j int) bool {
	m, durationS := s.machine, s.timesS[j]-s.timesS[i]
	if durationS >= longestBlockS/2 {
		return true
	}
	span := s.knots[j].pos.sub(s.knots[i].pos)
	if m.longestS(span) < durationS {
		return durationS > crawlS
	}
	brakingS := span.norm() / durationS / along(m.accel, span.unit())
	return durationS >= max(shortestBlockS, brakingS/(2*brakingBlocks))
}

// split covers the knots from i to j with blocks, halving at the knot that strays most.
func (s *splitter) split(blocks []block, i, j int) []block {
	if k := s.worst(i, j); k > 0 {
		return s.split(s.split(blocks, i, k), k, j)
	}
	s.last = s.block(i, j)
	return append(blocks, s.last)
}

// worst is the knot to split at, or 0 if one block will do. The path comes before the timing.
func (s *splitter) worst(i, j int) int {
	start, durationS := s.knots[i].pos, s.timesS[j]-s.timesS[i]
	span := s.knots[j].pos.sub(start)
	direction, lengthMM := span.unit(), span.norm()
	sagMM, lagMM := sagShare*s.machine.toleranceMM, lagShare*s.machine.toleranceMM
	var sagging, lagging, middle int
	for k := i + 1; k < j; k++ {
		offset := s.knots[k].pos.sub(start)
		alongMM := max(0, min(offset.dot(direction), lengthMM))
		if mm := offset.plus(-alongMM, direction).norm(); mm > sagMM {
			sagging, sagMM = k, mm
		}
		elapsed := (s.timesS[k] - s.timesS[i]) / durationS
		if mm := math.Abs(alongMM - elapsed*lengthMM); mm > lagMM && s.stands(i, k) && s.stands(k, j) {
			lagging, lagMM = k, mm
		}
		if durationS > longestBlockS && (middle == 0 || elapsed <= 0.5) && s.stands(i, k) && s.stands(k, j) {
			middle = k
		}
	}
	switch {
	case sagging > 0:
		return sagging
	case lagging > 0:
		return lagging
	}
	return middle
}

func (s *splitter) block(i, j int) block {
	m, from := s.machine, s.last.to
	to := m.snap(s.knots[j].pos)
	b := block{move: standAt(from), wantS: s.timesS[j] - s.timesS[i], cutting: s.knots[j].cutting, planExit: s.knots[j].speed}
	if to != from {
		b.move = m.move(from, to)
	}
	b.slow = to == from || b.cutting && b.wantS > m.longestS(to.sub(from))
	// Pulses, and a change of the gate, wait for the stage to stop.
	if !b.slow && !s.last.slow && s.last.lengthMM > 0 && (b.cutting == s.last.cutting || !m.Shuttered()) {
		b.corner = m.junctionSpeed(s.last.direction, b.direction)
	}
	b.shares = make([]share, 0, j-i)
	upTo := 0.0
	for k := i + 1; k <= j; k++ {
		switch {
		case k == j:
			upTo = 1
		case b.slow:
			upTo = (s.timesS[k] - s.timesS[i]) / b.wantS
		default:
			upTo = max(upTo, min(s.knots[k].pos.sub(from).dot(b.direction)/b.lengthMM, 1))
		}
		b.shares = append(b.shares, share{upTo, s.knots[k].from, s.knots[k].to})
	}
	return b
}
