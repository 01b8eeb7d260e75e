package trajectory

import "math"

const (
	// A search ends once it misses by exactShare of the cell's time. A miss above
	// nearShare is worth another kind of attempt.
	exactShare, nearShare = 1e-10, 1e-7
	// leadOutAt is the share of a cell after which the tool may change speed for the next one.
	leadOutAt = 0.6
)

// allowed lowers a steady speed at the cell's end until it is safe and timely.
func (t *timer) allowed(end feed) float64 {
	zone := t.zoneAt(end.u)
	if _, ok := t.judge(end, zone); ok {
		return end.v
	}
	lo, hi := 0.0, min(end.v, t.zones.at(zone).caps.v)
	for i := 0; i < 8 || lo == 0 && i < 80; i++ {
		end.v = (lo + hi) / 2
		if _, ok := t.judge(end, zone); ok {
			lo = end.v
		} else {
			hi = end.v
		}
	}
	return lo
}

// cruise crosses the cell at one speed, found by search, and leads out to the exit
// speed. Where that cannot meet the time, it gives up the exit speed too.
func (t *timer) cruise(c *cell, exit float64) {
	mean, nearS := min(c.length()/c.askedS, c.best.v), nearShare*c.askedS
	lean := t.lean(c, mean, exit)
	missS, quick := t.search(c, t.freeSpeed(c, mean, lean, exit), func(v float64) { t.cross(c, v*lean, v/lean, exit) })
	if exit > 0 && quick == 0 && missS > nearS {
		missS, quick = t.search(c, c.best.v, func(v float64) { t.cross(c, c.best.v, c.best.v, v) })
	}
	if exit > 0 && quick > 0 && math.Abs(missS) > nearS {
		missS, quick = t.search(c, mean, func(v float64) { t.cross(c, v, v, 0) })
	}
	if quick == 0 || math.Abs(missS) <= nearS {
		return
	}
	// The time jumps where a slower cruise brakes in another way. Keep the start
	// that was too quick, and spend the rest after it.
	late := func(v float64) {
		t.restart(&t.entry)
		t.chase(quick, leadOutAt*c.length())
		t.chase(v, c.length())
	}
	missS, slower := t.search(c, quick, late)
	if slower == 0 || math.Abs(missS) <= nearS {
		return
	}
	// That time can jump too. A dip inside a cruise changes nothing else, so its time cannot.
	for _, v := range [...]float64{slower, quick} {
		if late(v); t.linger(c.askedS - t.takenS) {
			return
		}
	}
	t.search(c, quick, late)
}

// freeSpeed is the cruise that meets the cell's time if nothing gets in its way, or
// else mean. It is far cheaper than an attempt, and most often leaves only one to make.
func (t *timer) freeSpeed(c *cell, mean, lean, exit float64) float64 {
	const mostRounds = 8
	length, pace, slope := c.length(), 1/mean, c.length()
	var lastPace, lastMiss float64
	for i := 0; i < mostRounds && c.ample && c.sharpU == 0; i++ {
		first, second := lean/pace, 1/(lean*pace)
		in := rampTo(t.entry.feed, first, c.best)
		u, miss := in.end(t.entry.feed).u, in[0].dt+in[1].dt+in[2].dt-c.askedS
		if lean != 1 {
			change := rampLength(first, second, c.best)
			u, miss = length/2+change, miss+(length/2-u)/first+2*change/(first+second)
		}
		out := 0.0
		if exit > 0 {
			out = rampLength(second, exit, c.best)
		}
		miss += (length-out-u)*lean*pace + 2*out/(second+exit)
		if i > 0 {
			slope = (miss - lastMiss) / (pace - lastPace)
		}
		lastPace, lastMiss, pace = pace, miss, pace-miss/slope
		switch {
		case !(u < length-out && pace*c.best.v > 1):
			return mean
		case math.Abs(miss) < nearShare*c.askedS:
			return 1 / pace
		}
	}
	return mean
}

// lean keeps a long dwell centred in its cell. The ramps at the cell's ends take
// length but hardly any time, so the half with the longer ramp must go slower. The
// first half's speed is to be multiplied by lean, and the second's divided by it.
func (t *timer) lean(c *cell, mean, exit float64) float64 {
	const longDwell, leastLean, mostLean = 3, 1.03, 2.5
	half := c.length() / 2
	in, out := rampLength(t.entry.v, mean, c.best), rampLength(mean, exit, c.best)
	if !c.ample || c.askedS < longDwell*2*(in/(t.entry.v+mean)+out/(exit+mean)) {
		return 1
	}
	lean := max(half-in, half/mostLean) / max(half-out, half/mostLean)
	if lean < leastLean && lean*leastLean > 1 {
		return 1
	}
	return lean
}

// cross is one attempt at a cruise, at a speed for each half of the cell. An exit
// speed of 0 asks for no lead-out.
func (t *timer) cross(c *cell, first, speed, exit float64) {
	t.restart(&t.entry)
	length := c.length()
	if first != speed {
		t.chase(first, length/2)
	}
	if exit > 0 {
		// Slowing too soon could mean a long crawl, so that counts on the best caps.
		last := c.best
		if exit > speed {
			last = t.spans.at(c.span1 - 1).caps
		}
		t.chase(speed, max(length-rampLength(speed, exit, last), leadOutAt*length))
		speed = exit
	}
	t.chase(speed, length)
}

// search finds the speed, up to the cell's top, at which an attempt takes the time
// asked. It leaves the best attempt in place and returns its miss, and the lowest
// speed that was too quick, or 0. It works on pace, the inverse of speed, in which
// the time is nearly linear.
func (t *timer) search(c *cell, speed float64, attempt func(speed float64)) (missS, quick float64) {
	const mostAttempts, stretch = 50, 16
	quickest, pace, slope := 1/c.best.v, 1/speed, c.length()
	lo, hi := 0.0, math.Inf(1)
	best, bestMiss := pace, math.Inf(1)
	var lastPace, lastMiss float64
	for i := range mostAttempts {
		attempt(1 / pace)
		miss := t.takenS - c.askedS
		if math.Abs(miss) <= math.Abs(bestMiss) {
			best, bestMiss = pace, miss
		}
		// Slowing much further changed nothing: the tool is braking all the way.
		stuck := i > 0 && miss < 0 && pace >= stretch*lastPace && miss-lastMiss < 1e-9*c.askedS
		if i > 0 {
			slope = (miss - lastMiss) / (pace - lastPace)
		}
		if lastPace, lastMiss = pace, miss; miss < 0 {
			lo = pace
		} else {
			hi = pace
		}
		if stuck || math.Abs(miss) <= exactShare*c.askedS || hi <= quickest || hi-lo < 1e-12*pace {
			break
		}
		switch pace -= miss / slope; {
		case math.IsInf(hi, 0):
			if !(pace > lo && pace < stretch*lo) {
				pace = stretch * lo
			}
		case lo == 0:
			if !(pace > quickest && pace < hi) {
				pace = quickest
			}
		case !(pace > lo && pace < hi) || i%8 == 7:
			pace = math.Sqrt(lo * hi)
		}
	}
	if best != lastPace {
		attempt(1 / best)
	}
	if lo > 0 {
		quick = 1 / lo
	}
	return bestMiss, quick
}
