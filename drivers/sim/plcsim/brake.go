package plcsim

import (
	"math"

	"polishd/trajectory"
)

// brake slows the path's own time to a halt, so that the axes stay on the path. It
// waits for waitUS, and then lets the pace fall along a smoothstep for fallUS.
type brake struct {
	waitUS, fallUS float64
	elapsedUS      float64
}

// at is the path time used, the pace, and the pace's two derivatives in seconds.
func (b brake) at(us float64) (usedUS, pace, slope, bend float64) {
	if us < b.waitUS {
		return us, 1, 0, 0
	}
	u, fallS := min(1, (us-b.waitUS)/b.fallUS), b.fallUS/1e6
	return b.waitUS + b.fallUS*u*(1-u*u*(1-u/2)), 1 - u*u*(3-2*u), 6 * u * (u - 1) / fallS, (12*u - 6) / (fallS * fallS)
}

func (b *brake) tick() (stepUS, pace float64) {
	before, _, _, _ := b.at(b.elapsedUS)
	b.elapsedUS += tickUS
	after, pace, _, _ := b.at(b.elapsedUS)
	return after - before, pace
}

// planBrake finds the quickest brake that keeps every limit. While the path itself
// uses all of an axis's jerk there is none to brake with, so it may have to wait.
// If none fits in the queue, it takes the one that passes the limits least.
func planBrake(p *path, limits *[trajectory.Axes]trajectory.Limits) brake {
	best, least := brake{fallUS: max(1, p.queuedUS())}, math.Inf(1)
	for totalUS := 4.0 * tickUS; totalUS < 4*p.queuedUS(); totalUS *= 1.15 {
		for _, waiting := range [...]float64{0, 0.2, 0.4, 0.6, 0.8} {
			b := brake{waitUS: waiting * totalUS, fallUS: (1 - waiting) * totalUS}
			if !p.closed && b.waitUS+b.fallUS/2 >= p.queuedUS() {
				continue
			}
			load := b.load(*p, limits, least)
			if load <= 1.003 {
				return b
			}
			if load < least {
				best, least = b, load
			}
		}
	}
	if p.closed {
		// The path ends at rest by itself.
		return brake{waitUS: p.queuedUS(), fallUS: tickUS}
	}
	return best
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
