package trajectory

import "math"

const (
	// sharpKink is the change of direction, about 20°, above which a corner is
	// passed at a nearly steady speed.
	sharpKink = 0.35
	// noKink is a change of direction that is only rounding.
	noKink = 1e-10
	// A blend reaches at most this share of the shorter leg, so that the ends of a
	// corner's cell are straight and can change speed freely.
	sharpReach, mildReach = 0.35, 0.45
	// stopWidth is a blend so narrow that the tool all but stops in it.
	stopWidth = 1e-6
)

// blendWidth is how far a corner's own knots lie from it, or 0 if it needs none.
func (s *spline) blendWidth(kink *Vector, sharp bool) float64 {
	r, in, out := s.route, &s.legs[0], &s.legs[1]
	budgetMM := pathShare * r.setup.PathToleranceMM
	if r.bends {
		budgetMM -= chordShare * r.setup.PathToleranceMM
	}
	stray := r.strayMM(&out.from, kink)
	if r.rotary {
		// The levers change along the legs, most of all near the centre.
		stray = max(stray, r.strayMM(&in.from, kink), r.strayMM(&s.at, kink))
	}
	widest, before, after := 6*budgetMM/stray, in.u1-in.u0, out.u1-out.u0
	shorter, longer := min(before, after), max(before, after)
	// Corners that lie close together, between long legs, are missed as one.
	crowd := 1 + 1.5*(1-shorter/longer)
	switch {
	case sharp:
		width := min(widest, sharpReach*shorter)
		if s.betterStop(kink, width) {
			return min(width, stopWidth)
		}
		return width
	case widest < crowd*longer:
		return min(widest, mildReach*shorter)
	}
	return 0
}

// betterStop reports whether a corner's cell is short of time, and would be quicker
// with a stop. The tool brakes hard right up to a stop, but must level off before a blend.
func (s *spline) betterStop(kink *Vector, width float64) bool {
	const tight = 1.5
	limits := &s.route.usable
	var b bending
	for a := range b {
		b[a] = [3]float64{1: math.Abs(kink[a]) / width, 2: math.Abs(kink[a]) / (width * width)}
	}
	var blendS, stopS float64
	for i := range s.legs {
		l := &s.legs[i]
		c, half := lineCaps(limits, &l.dir), (l.u1-l.u0)/2
		v, _ := b.topSpeed(limits, c.v, sharpShare, Binding{})
		blendS += width/v + dashS(v, half-width, c)
		stopS += dashS(0, half, c)
	}
	return stopS < blendS && s.askedS(s.legs[1].row) < tight*blendS
}

// dashS is the least time in which a distance leads from one steady speed to another.
func dashS(speed, distance float64, c caps) float64 {
	peak := reach(speed, distance, c)
	ramp := rampLength(speed, peak, c)
	return 2*ramp/(speed+peak) + (distance-ramp)/peak
}
