package plcsim

import (
	"math"

	"polishd/trajectory"
)

// withinLimits allows for the rounding of records.
const withinLimits = 1.003

// brake slows the path's own time to a halt, so that the axes stay on the path. The
// pace falls from 1 to 0 in lengthUS, along a smoothstep of u^order, u being the share
// of that time gone. A high order begins gently: a path that uses all of an axis's
// jerk leaves none to brake with until its pace has dropped a little.
type brake struct {
	lengthUS, order float64
	elapsedUS       float64
}

// at is the path time used, the pace, and the pace's two derivatives in seconds.
func (b brake) at(us float64) (usedUS, pace, slope, bend float64) {
	// The floor on u keeps the derivatives finite at the start. It must not count as time used.
	u, k := min(max(us/b.lengthUS, 1e-9), 1), b.order
	w, tS := u, u*b.lengthUS/1e6
	for range int(k) - 1 {
		w *= u
	}
	return min(us, b.lengthUS) * (1 - w*w*(3/(2*k+1)-2*w/(3*k+1))), 1 - w*w*(3-2*w),
		6 * k * w * w * (w - 1) / tS, 6 * k * w * w * ((3*k-1)*w - (2*k - 1)) / (tS * tS)
}

func (b *brake) tick() (stepUS, pace float64) {
	before, _, _, _ := b.at(b.elapsedUS)
	b.elapsedUS += tickUS
	after, pace, _, _ := b.at(b.elapsedUS)
	return after - before, pace
}

// planBrake finds the quickest brake that keeps every limit. If none fits in the
// queue, it takes the one that passes the limits least.
func planBrake(p *path, limits *[trajectory.Axes]trajectory.Limits) brake {
	// The device answers nothing meanwhile, so the first search gives each brake up as soon as it passes a limit.
	if b, found := searchBrake(p, limits, withinLimits); found {
		return b
	}
	b, _ := searchBrake(p, limits, math.Inf(1))
	return b
}

// searchBrake considers only brakes whose load is below least.
func searchBrake(p *path, limits *[trajectory.Axes]trajectory.Limits, least float64) (best brake, withinAll bool) {
	best = brake{lengthUS: max(1, p.queuedUS()), order: 1}
	for lengthUS := 2.0 * tickUS; lengthUS < 4*p.queuedUS(); lengthUS *= 1.1 {
		for _, order := range [...]float64{1, 2, 3, 4} {
			b := brake{lengthUS: lengthUS, order: order}
			// A closed path ends at rest by itself.
			if usedUS, _, _, _ := b.at(lengthUS); !p.closed && usedUS >= p.queuedUS() {
				continue
			}
			load := b.load(*p, limits, least)
			if load < withinLimits {
				return b, true
			}
			if load < least {
				best, least = b, load
			}
		}
	}
	return best, false
}

// load is the largest share of a limit that the brake uses; it gives up past enough.
func (b brake) load(p path, limits *[trajectory.Axes]trajectory.Limits, enough float64) (load float64) {
	for len(p.records) > 0 && load < enough {
		_, pace, slope, bend := b.at(b.elapsedUS)
		for a, l := range limits {
			if !l.Present() {
				continue
			}
			v, acc, jerk := p.records[0].derivatives(a, p.intoUS)
			load = max(load, math.Abs(acc*pace*pace+v*slope)/l.Accel, math.Abs(jerk*pace*pace*pace+3*acc*pace*slope+v*bend)/l.Jerk)
		}
		if pace == 0 {
			break
		}
		stepUS, _ := b.tick()
		p.advance(stepUS, nil)
	}
	return load
}
