package trajectory

import "math"

const (
	// over is the rounding that a comparison with a cap forgives.
	over = 1 + 1e-10
	// overU is how far past its mark a ramp may end, and snapU how close to a mark counts as on it.
	overU, snapU = 1e-10, 1e-9
	// stopSlack covers a ramp to a low speed, which can be longer than a stop.
	stopSlack = 1.25
	// gateAt is the share of a cell in which the tool may still be slowing down to its
	// speed. A run's last cell keeps less in hand, as it need not speed up again.
	gateAt, lastGateAt = 0.55, 0.85
	// fineGate lets a fine cell be this much too fast, so that noise in its time causes no braking.
	fineGate = 1.03
)

// guard judges states of the tool against the window. Distances count from origin,
// the start of the cell being timed, so that they stay exact on a long run.
type guard struct {
	window
	now    int
	origin float64
}

func (g *guard) zoneEnd(k int) float64 { return g.zones.at(k).u1 - g.origin }

// exitSpeed is a steady speed at which the tool may leave zone k.
func (g *guard) exitSpeed(k int) float64 {
	if k+1 == g.zones.hi {
		return 0
	}
	return g.zones.at(k + 1).entry
}

// escape finds a ramp that proves a state in zone k safe: one that keeps all caps
// and ends at a steady speed from which the zones' entry speeds lead to rest.
func (g *guard) escape(f feed, k int) (ramp, bool) {
	if k == g.zones.hi {
		return ramp{}, f.v < 1e-8 && math.Abs(f.a) < 1e-5
	}
	c := g.zones.at(k).caps
	settled := f.settled(c.j)
	if math.Abs(f.a) > c.a*over || max(f.v, settled) > c.v*over || settled < -1e-12 {
		return ramp{}, false
	}
	exit := g.exitSpeed(k)
	if f.a == 0 && f.v >= 0 && f.v <= exit && f.u <= g.zoneEnd(k) {
		return ramp{}, true
	}
	r := rampTo(f, min(max(settled, 0), exit), c)
	if r.end(f).u <= g.zoneEnd(k)+overU {
		return r, true
	}
	return g.stopAcross(f, k)
}

// stopAcross looks for a stop that spans several zones, under the least of their
// caps. It lets ramps run through the many short zones of a curve.
func (g *guard) stopAcross(f feed, first int) (ramp, bool) {
	c, last := g.zones.at(first).caps, first
	var r ramp
	for used := (caps{}); used.a != c.a || used.j != c.j; {
		if math.Abs(f.a) > c.a*over || f.settled(c.j) < 0 {
			return r, false
		}
		used, r = c, rampTo(f, 0, c)
		for end := r.end(f).u + g.origin; g.zones.at(last).u1 < end; {
			if last++; last == g.zones.hi {
				return r, false
			}
			c = c.least(g.zones.at(last).caps)
		}
	}
	// A stop short of the zone's end would only put off a ramp to its exit speed.
	if last == first || r.end(f).u > g.zoneEnd(last)+overU {
		return r, false
	}
	if peak := max(f.v, f.settled(c.j)); peak > c.v*over {
		if peak > g.zones.at(first).caps.v*over {
			return r, false
		}
		for k := first + 1; k <= last; k++ {
			if v := g.zones.at(k).caps.v; v*over < peak {
				if peak = v; r.downTo(f, v) > g.zoneEnd(k-1) {
					return r, false
				}
			}
		}
	}
	return r, true
}

func (c *cell) setGate(share float64) {
	c.gateU, c.gateV = c.u0+share*c.length(), c.length()/c.askedS
	if c.fine(c.aimS) {
		c.gateV *= fineGate
	}
}

// fine reports whether a cell is over too soon for its time to be adjusted within it.
func (c *cell) fine(durationS float64) bool {
	// In time T, jerk J can shift the tool by J·T³/32 and leave its speed as it was.
	const leastShift = 0.005
	return c.caps.j*durationS*durationS*durationS/32 < leastShift*c.length()
}

// timely reports whether, from a state in zone k, the tool can still slow down
// enough for each later cell to take its time. If not, it gives the speed to brake
// to. It supposes that the zone's caps last, and it looks no further than a sharp
// corner, whose own cap is low enough for its cell.
func (g *guard) timely(f feed, k int) (floor float64, ok bool) {
	if k == g.zones.hi || f.u < g.cells.at(g.now).sharpU-g.origin {
		return 0, true
	}
	c := g.zones.at(k).caps
	horizon := g.origin + f.u + stopSlack*f.stopLength(c)
	peak := max(f.v, f.settled(c.j))
	floor, last := peak, g.now
	for ; last+1 < g.cells.hi; last++ {
		next := g.cells.at(last + 1)
		if next.u0 >= horizon || next.sharpU > 0 {
			break
		}
		if next.gateV < floor {
			floor = next.gateV
		}
	}
	if floor == peak {
		return 0, true
	}
	// On a ramp that goes on falling, the tool passes the last gate without levelling off.
	aim := floor
	if gate := g.cells.at(last); f.a < 0 && gate.gateV == floor && !gate.ample && last+1 < g.cells.hi {
		aim = min(aim, g.cells.at(last+1).gateV)
	}
	r := rampTo(f, aim, c)
	for i := g.now + 1; i <= last; i++ {
		if gate := g.cells.at(i); gate.gateV < peak && f.upTo(gate.gateV, c.j) < gate.gateU-g.origin {
			if peak = gate.gateV; r.downTo(f, peak) > gate.gateU-g.origin {
				return floor, false
			}
		}
	}
	return 0, true
}
