package trajectory

// knot is where two cubics of the rounded path meet.
type knot struct {
	u float64
	// at is on the legs, dir is their direction after it, and kink the change of direction at it.
	at, dir, kink Vector
	// The knot lies share of the way from row to the next, and the next knot shareEnd.
	row             int
	share, shareEnd float64
	// sharp is set if the path to the next knot rounds a sharp corner.
	sharp bool
	// shift is from the knot to its Greville point, and slope the legs' mean
	// direction from there to the next such point.
	shift float64
	slope Vector
	// pos, vel and acc are the rounded path and its derivatives by u.
	pos, vel, acc Vector
}

// spline rounds the legs of a run into a path with continuous curvature. It is
// Schoenberg's cubic approximation: a B-spline whose control points lie on the
// legs. That leaves straight lines straight, turns a finely sampled curve into a
// smooth one, and misses a corner by its kink times a sixth of the knots' spacing.
// A corner that would be missed by too much gets a knot close on each side.
type spline struct {
	walker
	legs  [2]leg
	knots ring[knot]
	// shaped counts the knots whose pos, vel and acc are set.
	shaped int
	ended  bool
}

func (s *spline) start() {
	s.knots.reset()
	s.shaped, s.ended = 0, false
	s.next(&s.legs[1])
	s.addKnot(&s.legs[1], 0, false)
}

// interval returns the ends of the next cubic. They stay valid until the next call.
func (s *spline) interval() (from, to *knot, ok bool) {
	i := s.knots.lo
	for !s.ended && s.knots.hi < i+4 {
		s.addCorner()
	}
	if i+1 >= s.knots.hi {
		return nil, nil, false
	}
	for ; s.shaped <= i+1; s.shaped++ {
		s.shape(s.shaped)
	}
	s.knots.lo++
	return s.knots.at(i), s.knots.at(i + 1), true
}

// addCorner adds the knots at the end of the present leg.
func (s *spline) addCorner() {
	in, out := &s.legs[0], &s.legs[1]
	*in = *out
	if !s.next(out) {
		s.addKnot(in, in.u1, false).at = s.at
		s.ended = true
		return
	}
	var kink Vector
	size := 0.0
	for a := range kink {
		kink[a] = out.dir[a] - in.dir[a]
		size += kink[a] * kink[a] * s.route.weight[a] * s.route.weight[a]
	}
	if size < noKink*noKink {
		// A line that is straight but for rounding is made exactly so, which takes fewer pieces.
		if farthest(&in.dir, &out.dir)*(out.u1-out.u0) < samePlace {
			out.dir = in.dir
		}
		s.addKnot(out, out.u0, false)
		return
	}
	sharp := size > sharpKink*sharpKink
	width := s.blendWidth(&kink, sharp)
	if width > 0 {
		s.addKnot(in, in.u1-width, sharp)
	}
	s.addKnot(out, out.u0, sharp).kink = kink
	if width > 0 {
		s.addKnot(out, out.u0+width, false)
	}
}

func (s *spline) addKnot(l *leg, u float64, sharp bool) *knot {
	share := l.share1
	if u < l.u1 {
		share = lerp(l.share0, l.share1, (u-l.u0)/(l.u1-l.u0))
	}
	if s.knots.hi > 0 {
		prev := s.knots.last()
		if prev.shareEnd = share; prev.row != l.row {
			prev.shareEnd = 1
		}
	}
	k := s.knots.push()
	k.u, k.dir, k.kink, k.row, k.share, k.sharp, k.shift = u, l.dir, Vector{}, l.row, share, sharp, 0
	for a := range k.at {
		k.at[a] = l.from[a] + l.dir[a]*(u-l.u0)
	}
	return k
}

// shape evaluates the spline at knot i. The path is straight at both ends of a run.
func (s *spline) shape(i int) {
	k := s.knots.at(i)
	if i == s.knots.hi-1 {
		k.pos, k.vel, k.acc = k.at, s.knots.at(i-1).slope, Vector{}
		return
	}
	next := s.knots.at(i + 1)
	after := next.u - k.u
	if i+2 < s.knots.hi {
		next.shift = (s.knots.at(i+2).u - next.u - after) / 3
	}
	between := after + next.shift - k.shift
	early, late := max(-k.shift, 0), max(next.shift, 0)
	for a := range k.slope {
		k.slope[a] = k.dir[a] + (late*next.kink[a]-early*k.kink[a])/between
	}
	if i == 0 {
		k.pos, k.vel, k.acc = k.at, k.slope, Vector{}
		return
	}
	prev := s.knots.at(i - 1)
	before := k.u - prev.u
	perU := 2 / (before + after)
	for a := range k.slope {
		k.acc[a] = (k.slope[a] - prev.slope[a]) * perU
		k.vel[a] = prev.slope[a] + k.acc[a]*before/2
		k.pos[a] = k.at[a] + (k.dir[a]-k.vel[a])*k.shift + k.kink[a]*early + k.acc[a]*before*after/6
	}
}
