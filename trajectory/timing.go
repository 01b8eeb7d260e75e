package trajectory

import "math"

const (
	// leastMix is how far toward its estimated end state a glide must get.
	leastMix = 0.3
	// evenShare is how close to its mean speed a glide must keep in a cell with time to spare.
	evenShare = 0.9
	// trackS is the time over which the speed asked of fine cells is averaged and regained.
	trackS = 0.012
)

// timer gives the cells of a run their motion, one after the other.
type timer struct {
	course
	// entry is the tool's state at the start of the present cell.
	entry cursor
}

func (t *timer) open(p Place) bool {
	if !t.window.open(p) {
		return false
	}
	t.now, t.cursor = -1, cursor{}
	return true
}

// running reports whether the run has another cell.
func (t *timer) running() bool { return t.cells.hi > 0 && (!t.complete || t.now+1 < t.cells.hi) }

// timeNext leaves the next cell's motion in steps. It tries the cheapest method first.
func (t *timer) timeNext() *cell {
	t.now++
	t.zones.lo = t.zone
	t.advance(t.now)
	c := t.cells.at(t.now)
	t.origin, t.u = c.u0, 0
	t.entry = t.cursor
	if end, ok := t.smoothEnd(c); ok && t.glide(c, end) {
		return c
	}
	end := feed{u: c.length()}
	if t.now+1 < t.cells.hi {
		end.v, _ = t.askedAt(t.now, t.now+1)
		end.v = max(end.v, t.runUp(t.now), t.runUp(t.now+1))
	}
	switch {
	case t.glide(c, end):
	case end.v > 0 && !c.ample && c.fine(c.length()/max(t.entry.v, 1e-9)) && c.fine(c.aimS):
		t.track(c)
	default:
		t.cruise(c, t.allowed(end))
	}
	return c
}

// glide tries three equal phases of constant jerk, which meet the cell's time and an end state exactly.
func (t *timer) glide(c *cell, end feed) bool {
	total, f := c.askedS, t.entry.feed
	h := total / 3
	da := (end.a - f.a) / h
	dv := (end.v - f.v - f.a*total) / (h * h)
	du := (end.u - total*(f.v+f.a*total/2)) / (h * h * h)
	j1 := du + da/3 - dv
	j2 := dv - da/2 - 2*j1
	j := [3]float64{j1, j2, da - j1 - j2}
	// One jerk throughout meets the time as well, and so does any mix of the two. If
	// the end state is only an estimate and just out of reach, come close to it.
	if end.a != 0 && !c.fine(total) {
		even, mix := du*6/27, 1.0
		for _, jerk := range j {
			if top := c.caps.j / over; math.Abs(jerk) > top {
				mix = min(mix, (math.Copysign(top, jerk)-even)/(jerk-even))
			}
		}
		if mix > leastMix && mix < 1 {
			for i := range j {
				j[i] = lerp(even, j[i], mix)
				f = f.after(h, j[i])
			}
			end.v, end.a = f.v, f.a
		}
	}
	// A dip or a lean moves the cell's dose off its point, where a cruise would spread it evenly.
	mean := end.u / total
	slowest := max(min(t.entry.v, end.v, mean/2), 0)
	if c.ample && t.now+1 < t.cells.hi && (t.cells.at(t.now+1).ample || end.a == 0) {
		slowest = evenShare * mean
		if max(t.entry.v, end.v)*evenShare > mean {
			return false
		}
	}
	return t.try(c, end, slowest, phase{h, j[0]}, phase{h, j[1]}, phase{h, j[2]})
}

// try takes phases that cross the whole cell, if they keep its caps, stay above a
// speed, and end in a state that is safe and timely.
func (t *timer) try(c *cell, end feed, slowest float64, phases ...phase) bool {
	t.restart(&t.entry)
	if math.Abs(t.a) > c.caps.a || t.v > c.caps.v || t.v < slowest {
		return false
	}
	for _, ph := range phases {
		from := t.feed
		t.add(ph)
		lo, hi := t.v, t.v
		if from.a*t.a < 0 {
			turn := from.v - from.a*from.a/(2*ph.j)
			lo, hi = min(lo, turn), max(hi, turn)
		}
		if !(math.Abs(ph.j) <= c.caps.j && math.Abs(t.a) <= c.caps.a && hi <= c.caps.v*over && lo >= slowest-1e-13) {
			return false
		}
	}
	zone := t.zoneAt(end.u)
	r, ok := t.judge(end, zone)
	if !ok {
		return false
	}
	t.cursor = cursor{end, zone, r}
	return true
}

// track follows the average speed asked, through cells too fine to be timed one by one.
func (t *timer) track(c *cell) {
	first, last := t.now, t.now+1
	for first > t.cells.lo && c.endS-t.cells.at(first-1).endS < trackS {
		first--
	}
	for last+1 < t.cells.hi && last-t.now < cellsBehind && t.cells.at(last).endS-c.endS < trackS {
		last++
	}
	v, a := t.askedAt(first, last)
	a = min(max(a, -c.caps.a), c.caps.a)
	f, length := t.entry.feed, c.length()
	took := length / f.v
	h := max(took, trackS)
	// Near the speed asked, one gentle jerk regains it. Far from it, the quickest ramp does.
	ph := phase{2 * took, -(f.v - (v - a*took) + 1.5*h*(f.a-a)) / (h * h)}
	if end := f.after(ph.dt, ph.j); end.u > length && end.v > 0 && math.Abs(f.a-a) < c.caps.j*h/4 {
		ph.dt = f.timeTo(length, ph)
		end = f.after(ph.dt, ph.j)
		if end.u = length; t.try(c, end, 0, ph) {
			return
		}
	}
	t.restart(&t.entry)
	t.chase(max(v+a*(math.Abs(a)/(2*c.caps.j)+took), v/2), length)
}
