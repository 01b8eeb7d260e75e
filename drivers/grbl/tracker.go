package grbl

import "polishd/trajectory"

const (
	// keptLines is how many finished lines are kept: more than a stop can span.
	keptLines = 128
	// reportMM is the resolution of a reported position.
	reportMM = 0.001
)

// tracker follows the stage through the lines that were sent.
type tracker struct {
	machine *machine
	gave    func(cell int, exposureS float64)
	// lines[now] is being executed, and fraction of it is done.
	lines    []line
	now      int
	fraction float64
	// lines[:answered] have had their answers; the text of the rest is unread bytes.
	answered, unread int

	done            trajectory.Place
	worked          bool
	elapsedS, sentS float64
}

func newTracker(m *machine, at point, gave func(int, float64)) tracker {
	return tracker{machine: m, gave: gave, lines: []line{{move: standAt(at)}}, now: 1, answered: 1}
}

func (t *tracker) queuedS() float64 { return max(0, t.sentS-t.elapsedS) }

func (t *tracker) idle() bool { return t.now == len(t.lines) }

func (t *tracker) cutting() bool { return !t.idle() && t.lines[t.now].cutting }

func (t *tracker) sent(group []line) {
	if drop := min(t.now, t.answered) - keptLines; drop > keptLines {
		t.lines = append(t.lines[:0], t.lines[drop:]...)
		t.now, t.answered = t.now-drop, t.answered-drop
	}
	for i := range group {
		t.unread += len(group[i].text)
		t.sentS += group[i].timeS
	}
	t.lines = append(t.lines, group...)
	t.reach(t.now, t.fraction)
}

// answer takes the firmware's answer to the oldest line, and returns that line, or nil if none is due.
func (t *tracker) answer(ok bool) *line {
	for t.answered < len(t.lines) {
		l := &t.lines[t.answered]
		t.answered++
		if l.text == "" {
			continue
		}
		t.unread -= len(l.text)
		if ok && l.waits {
			t.reach(t.answered, 0)
		} else if !ok && t.answered < len(t.lines) {
			skip(l, &t.lines[t.answered])
		}
		return l
	}
	return nil
}

// skip remodels a refused move and the next, which the firmware runs as one, in the time of the second.
func skip(refused, next *line) {
	if refused.lengthMM == 0 || next.lengthMM == 0 {
		return
	}
	feed := min(next.feed*(refused.lengthMM+next.lengthMM)/next.lengthMM, next.fastest)
	refused.feed, next.feed = feed, feed
	refused.entry, next.exit = min(refused.entry, feed), min(next.exit, feed)
	refused.exit = min(feed, refused.reach(refused.entry), next.reach(next.exit))
	next.entry = refused.exit
	refused.timeS, next.timeS = refused.durationS(), next.durationS()
}

// locate moves on to the first point of the queue that is at pos, and reports whether there is one.
func (t *tracker) locate(pos point, idle bool) bool {
	slackMM := 1.5*t.machine.stepMM + 2*reportMM
	// An idle stage has finished every move that it has answered, or begun none.
	if t.idle() || idle && t.answered > t.now {
		if end := t.lines[max(t.answered, t.now)-1].to; pos.sub(end).norm() <= reportMM || t.idle() {
			t.reach(t.answered, 0)
			return pos.sub(end).norm() <= slackMM
		}
	}
	best, bestFraction, bestMM := -1, 0.0, slackMM
	for i := t.now; i < len(t.lines); i++ {
		fraction, offMM := t.project(i, pos)
		if offMM < bestMM {
			best, bestFraction, bestMM = i, fraction, offMM
		}
		if best >= 0 && (offMM > slackMM || t.lines[i].waits) {
			break
		}
	}
	if best >= 0 {
		t.reach(best, bestFraction)
	}
	return best >= 0
}

// project finds the point nearest to pos in what is left of line i.
func (t *tracker) project(i int, pos point) (fraction, offMM float64) {
	l := &t.lines[i]
	offset := pos.sub(l.from)
	if l.lengthMM > 0 {
		fraction = max(0, min(offset.dot(l.direction)/l.lengthMM, 1))
	}
	if i == t.now {
		fraction = max(fraction, t.fraction)
	}
	return fraction, offset.plus(-fraction*l.lengthMM, l.direction).norm()
}

// reach counts all work up to a fraction of line i as done.
func (t *tracker) reach(i int, fraction float64) {
	for !t.idle() && (t.now < i || t.lines[t.now].text == "") {
		t.work(1)
		t.now, t.fraction = t.now+1, 0
	}
	if t.now == i && fraction > t.fraction {
		t.work(fraction)
		t.fraction = fraction
	}
}

// work accounts for the current line from t.fraction up to upTo.
func (t *tracker) work(upTo float64) {
	l := &t.lines[t.now]
	t.elapsedS += l.timeTo(upTo) - l.timeTo(t.fraction)
	start := 0.0
	for _, s := range l.shares {
		if s.upTo >= t.fraction && start <= upTo {
			place := s.placeAt(start, upTo)
			if l.cutting {
				t.cut(s.from, place, l.timeTo(min(s.upTo, upTo))-l.timeTo(max(start, t.fraction)))
			} else if t.done.Before(place) {
				t.done = place
			}
		}
		start = s.upTo
	}
}

func (t *tracker) cut(from, to trajectory.Place, exposureS float64) {
	if t.worked && to.Cell < t.done.Cell {
		return
	}
	if !t.worked || to.Cell > t.done.Cell {
		t.done = from
	}
	t.worked, t.done.Along = true, max(t.done.Along, to.Along)
	t.give(to.Cell, exposureS)
}

func (t *tracker) give(cell int, exposureS float64) {
	if exposureS <= 0 {
		return
	}
	if cell == t.done.Cell {
		t.done.SpentS += exposureS
	}
	if t.gave != nil {
		t.gave(cell, exposureS)
	}
}

// timeTo is the time that a fraction of the line takes.
func (l *line) timeTo(fraction float64) float64 {
	if l.lengthMM == 0 || fraction >= 1 || fraction <= 0 {
		return fraction * l.timeS
	}
	return min(l.timeAt(fraction*l.lengthMM), l.timeS)
}

// cellAt is the cell that a cutting line works on at a fraction of it.
func (l *line) cellAt(fraction float64) int {
	for _, s := range l.shares {
		if s.upTo >= fraction {
			return s.to.Cell
		}
	}
	return l.end().Cell
}

// stoppedAt settles the account of a feed hold that ended at pos.
func (t *tracker) stoppedAt(pos point) bool {
	if !t.locate(pos, false) {
		return false
	}
	// A nudge is over before a hold can brake it, and ends where it began.
	if i := t.now; i+2 <= t.answered && t.lines[i].joined && t.lines[i].lengthMM > 0 && t.lines[i+1].to == t.lines[i].from {
		t.reach(i+2, 0)
	}
	if !t.ranDry() && !t.idle() {
		t.chargeBraking(t.now, t.fraction)
	}
	return true
}

// ranDry reports, once, that a stage at rest has stopped at the end of its queue
// where the model has it moving on, and accounts for that stop.
func (t *tracker) ranDry() bool {
	last := &t.lines[len(t.lines)-1]
	if !t.idle() || last.exit == 0 || last.stopped {
		return false
	}
	last.stopped = true
	t.chargeBraking(len(t.lines)-1, 1)
	return true
}

// chargeBraking adds the time that a stop in line i took beyond the model's. It walks back
// from the stop, speeding up, until it meets the speed that the model had there.
func (t *tracker) chargeBraking(i int, fraction float64) {
	const sliceS = 0.0005
	speed, mm, darkS := 0.0, fraction*t.lines[i].lengthMM, 0.0
	if t.machine.Shuttered() && !t.lines[i].joined {
		darkS = fadeS
	}
	for {
		for ; mm <= 0 && i > 0 && t.lines[i].entry > 0; i-- {
			mm += t.lines[i-1].lengthMM
		}
		l := &t.lines[i]
		if mm <= 0 {
			return
		}
		mean, modelled := speed+l.accel*sliceS/2, l.speedAt(mm)
		if mean >= modelled {
			return
		}
		extraS := sliceS * (1 - mean/modelled)
		t.elapsedS += extraS
		if darkS -= extraS; darkS < 0 && l.cutting {
			t.give(l.cellAt(min(mm/l.lengthMM, 1)), extraS)
		}
		speed, mm = speed+l.accel*sliceS, mm-mean*sliceS
	}
}
