package trajectory

import "math"

// instantS is too short a time to be worth a change of plan.
const instantS = 1e-6

// step is a phase, and the state that it starts from.
type step struct {
	from feed
	phase
	// zone is the one whose caps it was made for.
	zone int
}

func (s *step) steady() bool { return s.j == 0 && s.from.a == 0 }

// cursor is the tool's state as a cell's motion is built up.
type cursor struct {
	feed
	zone int
	// backup is a ramp that is known to be safe from here. The tool follows it
	// whenever nothing better can be proved, so the limits never rest on a search.
	backup ramp
}

// course is one attempt at a cell's motion.
type course struct {
	guard
	cursor
	steps []step
	// takenS is the steps' time, and infinite if the tool could not get on.
	takenS float64
	// floor is the speed that a later cell makes the tool brake to in this zone, or 0.
	floor float64
}

func (c *course) restart(from *cursor) {
	c.cursor, c.steps, c.takenS, c.floor = *from, c.steps[:0], 0, 0
}

func (c *course) add(ph phase) {
	if ph.dt > 0 {
		c.steps = append(c.steps, step{c.feed, ph, c.zone})
		c.feed = c.after(ph.dt, ph.j)
		c.takenS += ph.dt
	}
}

// zoneAt is the zone of a distance that is not behind the tool.
func (c *course) zoneAt(u float64) int {
	k := c.zone
	for k < c.zones.hi && c.zoneEnd(k) <= u {
		k++
	}
	return k
}

// chase goes on to distance until, at a speed where that is safe and timely.
func (c *course) chase(speed, until float64) {
	// Each try ends at a limit that binds, and a zone has few of those.
	const mostTries, hopeless = 6, 100
	for tries := 0; c.u < until; tries++ {
		if tries == hopeless {
			c.takenS = math.Inf(1)
			return
		}
		limit, wish := min(until, c.zoneEnd(c.zone)), speed
		if c.floor > 0 {
			wish = min(speed, c.floor)
		}
		if tries >= mostTries && c.v > 0 || !c.pursue(wish, limit) {
			c.fallBack(limit, tries >= mostTries)
		}
		if c.u >= limit {
			c.zone, c.floor, tries = c.zoneAt(c.u), 0, -1
		}
	}
}

// bid is a ramp and a cruise, cut off at a distance.
type bid struct {
	steps [4]step
	n     int
	end   feed
}

func (c *course) bidFor(b *bid, wish, limit float64) {
	own := c.zones.at(c.zone).caps
	speed, f := min(wish, own.v), c.feed
	for _, ph := range rampTo(f, speed, own) {
		if ph.dt <= 0 {
			continue
		}
		end := f.after(ph.dt, ph.j)
		cut := end.u >= limit
		if cut {
			// A lead-out ends on its limit, but for rounding, and needs no root.
			if past := end.u - limit; past > 1e-13*limit || past > 1e-9*end.v*ph.dt {
				ph.dt = f.timeTo(limit, ph)
				end = f.after(ph.dt, ph.j)
			}
			end.u = limit
		}
		b.steps[b.n], b.n, b.end, f = step{f, ph, c.zone}, b.n+1, end, end
		if cut {
			return
		}
	}
	// A crawl may last hours, so no rounding from the ramp may stay in it.
	f.v, f.a = speed, 0
	b.steps[b.n], b.n, b.end = step{f, phase{dt: (limit - f.u) / speed}, c.zone}, b.n+1, feed{limit, speed, 0}
}

// judge reports whether a state is safe and timely, and if it is, its escape.
func (c *course) judge(f feed, zone int) (ramp, bool) {
	r, ok := c.escape(f, zone)
	if ok && c.floor == 0 {
		_, ok = c.timely(f, zone)
	}
	return r, ok
}

// pursue follows a wish toward limit, within one zone, for as long as it may. It
// reports false if safety ended it, so that the backup must take over.
func (c *course) pursue(wish, limit float64) bool {
	var b bid
	c.bidFor(&b, wish, limit)
	badZone := c.zoneAt(limit)
	if r, ok := c.judge(b.end, badZone); ok {
		c.take(b.steps[:b.n])
		c.feed, c.backup = b.end, r
		return true
	}
	// Find the last step that starts well, and then the moment in it that ends that.
	n, bad := b.n-1, b.end
	for ; n > 0; n-- {
		if r, ok := c.judge(b.steps[n].from, c.zone); ok {
			c.backup = r
			break
		}
		bad, badZone = b.steps[n].from, c.zone
	}
	c.take(b.steps[:n])
	c.feed = b.steps[n].from
	if earlier, found := c.creep(b.steps[n].phase); found {
		bad, badZone = earlier, c.zone
	}
	if _, safe := c.escape(bad, badZone); safe && c.floor == 0 {
		c.floor, _ = c.timely(bad, badZone)
		return true
	}
	return false
}

func (c *course) take(steps []step) {
	for i := range steps {
		s := &steps[i]
		c.takenS += s.dt
		if n := len(c.steps) - 1; n >= 0 && s.steady() && c.steps[n].steady() && c.steps[n].from.v == s.from.v {
			c.steps[n].dt += s.dt
		} else {
			c.steps = append(c.steps, *s)
		}
	}
}

// creep follows a phase up to the last moment that is safe and timely, by
// bisection. It returns the first bad state that it found.
func (c *course) creep(ph phase) (bad feed, found bool) {
	const precisionU = 1e-11
	lo, hi := 0.0, ph.dt
	// Braking later moves the end of the brake by up to about this speed.
	end := c.after(hi, ph.j)
	speed := 2 * max(c.v, end.v, c.v+c.a*hi/2)
	// A cruise most often ends where the ramp to the zone's exit speed must begin.
	var likely [2]float64
	if c.a == 0 && ph.j == 0 {
		last := c.zoneEnd(c.zone) + overU - rampLength(c.v, c.exitSpeed(c.zone), c.zones.at(c.zone).caps) - c.u
		likely = [2]float64{(last - precisionU/5) / c.v, (last + precisionU/5) / c.v}
	}
	for i := 0; i < 60 && (hi-lo)*speed > precisionU; i++ {
		t := (lo + hi) / 2
		if i == 0 {
			t = min(t, instantS) // on a braking curve, one look is enough
		} else if i <= len(likely) && likely[i-1] > lo && likely[i-1] < hi {
			t = likely[i-1]
		}
		f := c.after(t, ph.j)
		if r, ok := c.judge(f, c.zone); ok {
			lo, c.backup = t, r
		} else {
			hi, bad, found = t, f, true
			if i == 0 && t == instantS && c.a < 0 {
				break
			}
		}
	}
	c.add(phase{lo, ph.j})
	return bad, found
}

// fallBack follows the backup up to limit at most. If it ends just short of that,
// or if coast is set, the tool goes on at its steady speed.
func (c *course) fallBack(limit float64, coast bool) {
	for i := range c.backup {
		ph := &c.backup[i]
		if c.after(ph.dt, ph.j).u > limit+snapU {
			dt := c.timeTo(limit, *ph)
			c.add(phase{dt, ph.j})
			ph.dt -= dt
			c.u = limit
			return
		}
		c.add(*ph)
		ph.dt = 0
	}
	if c.a = 0; c.v < 1e-12 {
		c.v = 0
	}
	switch rest := limit - c.u; {
	case rest <= snapU:
		c.u = limit
	case c.v > 0 && (coast || rest < c.v*instantS):
		c.add(phase{dt: rest / c.v})
		c.u = limit
	}
	// On the border of a zone, the next one's ramp takes over.
	if r, ok := c.escape(c.feed, c.zoneAt(c.u)); ok {
		c.backup = r
	}
}
