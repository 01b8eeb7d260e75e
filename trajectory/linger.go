package trajectory

import (
	"math"
	"slices"
)

// linger makes the steps take extraS longer, by a dip in the speed of a steady one.
// The dip starts and ends as that step did, so it is as safe. It fails if no step has room.
func (c *course) linger(extraS float64) bool {
	for i, s := range c.steps {
		if !s.steady() || !(extraS > 0) {
			continue
		}
		length := s.from.v * s.dt
		own := c.zones.at(s.zone).caps
		for k := s.zone; k+1 < c.zones.hi && c.zoneEnd(k) < s.from.u+length; k++ {
			own = own.least(c.zones.at(k + 1).caps)
		}
		low, ok := dipSpeed(s.from.v, length, s.dt+extraS, own)
		if !ok {
			continue
		}
		down, up := rampTo(s.from, low, own), rampTo(feed{v: low}, s.from.v, own)
		crawl := phase{dt: (length - 2*rampLength(s.from.v, low, own)) / low}
		var dip [7]step
		f := s.from
		c.takenS -= s.dt
		for k, ph := range [...]phase{down[0], down[1], down[2], crawl, up[0], up[1], up[2]} {
			if k == len(down) {
				f.v, f.a = low, 0
			}
			dip[k], f = step{f, ph, s.zone}, f.after(ph.dt, ph.j)
			c.takenS += ph.dt
		}
		c.steps = slices.Replace(c.steps, i, i+1, dip[:]...)
		return true
	}
	return false
}

// dipSpeed is the speed to slow down to, between two ends at a steady speed, for a length to take a time.
func dipSpeed(speed, length, durationS float64, c caps) (low float64, ok bool) {
	lo, hi := 0.0, speed
	for range 100 {
		low = (lo + hi) / 2
		ramps := 2 * rampLength(speed, low, c)
		missS := 2*ramps/(speed+low) + (length-ramps)/low - durationS
		switch {
		case ramps <= length && math.Abs(missS) <= nearShare*durationS/2:
			return low, true
		case ramps > length || missS > 0:
			lo = low
		default:
			hi = low
		}
	}
	return 0, false
}
