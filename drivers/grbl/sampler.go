package grbl

import (
	"math"

	"polishd/trajectory"
)

// knotS is the longest time between two knots.
const knotS = 0.25

// A knot ends a short stretch of the plan, which is as good as straight and even.
type knot struct {
	durationS float64
	pos       point
	speed     float64
	cutting   bool
	// from and to are the work at the ends of the stretch.
	from, to trajectory.Place
}

// sampler cuts a motion into knots.
type sampler struct {
	motion trajectory.Motion
	// slackMM is how far the plan may stray from even motion between two knots.
	slackMM      float64
	piece        trajectory.Piece
	taken, count int
	place        trajectory.Place
}

// next returns io.EOF after the last knot.
func (s *sampler) next() (knot, error) {
	p := &s.piece
	if s.taken == s.count {
		if err := s.motion.Next(p); err != nil {
			return knot{}, err
		}
		s.taken, s.count, s.place = 0, s.knotsIn(p), p.From
	}
	s.taken++
	tS := p.DurationS * (float64(s.taken) / float64(s.count))
	at := p.At(tS)
	k := knot{
		durationS: p.DurationS / float64(s.count), pos: pointOf(at.Pos), speed: pointOf(at.Vel).norm(),
		cutting: p.Cutting, from: s.place, to: p.PlaceAt(tS),
	}
	s.place = k.to
	return k, nil
}

// knotsIn keeps the sag of each stretch, acceleration × time² / 8, within the slack.
func (s *sampler) knotsIn(p *trajectory.Piece) int {
	accel := 0.0
	for _, share := range [...]float64{0, 0.5, 1} {
		accel = max(accel, pointOf(p.At(share*p.DurationS).Acc).norm())
	}
	perS := max(1/knotS, math.Sqrt(accel/(8*s.slackMM)))
	return max(1, int(math.Ceil(p.DurationS*perS)))
}
