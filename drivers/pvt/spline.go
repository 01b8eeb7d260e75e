package pvt

import (
	"errors"
	"io"
	"math"

	"polishd/trajectory"
)

// slice is the part of a record that stands for one planned piece.
type slice struct {
	seq uint32
	// startS and endS count from the record's start.
	startS, endS float64
	from, to     trajectory.Place
	cutting      bool
}

// span is the stretch of the plan behind one record.
type span struct {
	slices []slice
	end    trajectory.Vector
	// over is set once the plan had ended before the span began.
	over bool
}

// spline turns a motion into records. It samples the motion evenly, and takes the
// samples as the control points of a cubic B-spline. That curve's speed, acceleration
// and jerk are averages of the motion's, so it keeps every limit that the motion
// keeps, and its acceleration has no steps, as cubics through the samples would.
// The price is that it strays by acceleration × recordS² / 6.
type spline struct {
	motion  trajectory.Motion
	recordS float64

	piece trajectory.Piece
	// intoS is the time used of piece, and place the work done by then.
	intoS float64
	place trajectory.Place
	ended bool

	// before is the control point at the start of current.
	before         trajectory.Vector
	current, ahead span
	seq            uint32
	// pos and vel are the end of the last record, as the device will have them.
	pos counts
	vel trajectory.Vector
}

// newSpline starts with a record that eases into the motion, with the process off.
func newSpline(motion trajectory.Motion, recordS float64, start counts) (*spline, error) {
	s := &spline{motion: motion, recordS: recordS, pos: start, before: start.vector()}
	s.ahead.end = s.before
	if err := s.nextPiece(); err != nil {
		return nil, err
	}
	s.ahead.slices = []slice{{endS: recordS, from: s.place, to: s.place}}
	return s, nil
}

func (s *spline) nextPiece() error {
	err := s.motion.Next(&s.piece)
	if s.ended = errors.Is(err, io.EOF); s.ended {
		return nil
	}
	s.intoS, s.place = 0, s.piece.From
	return err
}

// next makes one record, running the plan at pace times its own speed. It also
// returns the record's curve, and its slices, which last until the next call.
func (s *spline) next(pace float64) (record, trajectory.Piece, []slice, error) {
	s.current, s.ahead = s.ahead, s.current
	if err := s.sample(pace); err != nil {
		return record{}, trajectory.Piece{}, nil, err
	}
	r := record{durationUS: uint16(math.Round(s.recordS * microsPerS)), last: s.current.over}
	from, to := trajectory.State{Vel: s.vel}, trajectory.State{}
	start := s.pos.vector()
	for a := range s.pos {
		// Differences first: an endless axis is far from 0.
		back, forth := s.current.end[a]-s.before[a], s.ahead.end[a]-s.current.end[a]
		r.step[a] = int32(int64(math.Round((s.current.end[a]+(forth-back)/6)*countsPerUnit)) - s.pos[a])
		r.vel[a] = int32(math.Round((back + forth) / (2 * s.recordS) * velocityPerUnit))
		s.pos[a] += int64(r.step[a])
		to.Pos[a], to.Vel[a] = float64(r.step[a])/countsPerUnit, float64(r.vel[a])/velocityPerUnit
	}
	curve := trajectory.Cubic(s.recordS, from, to)
	for a := range start {
		curve.Path[a][0] = start[a]
	}
	s.label(&r)
	s.before, s.vel = s.current.end, to.Vel
	s.seq++
	return r, curve, s.current.slices, nil
}

// label gives a record its tag and its time with the process on. A break in the
// process that is shorter than a record is bridged.
func (s *spline) label(r *record) {
	on := false
	for i := range s.current.slices {
		part := &s.current.slices[i]
		part.seq, r.tag = s.seq, part.to
		if !part.cutting {
			continue
		}
		if !on {
			on, r.onUS = true, uint16(math.Round(part.startS*microsPerS))
		}
		r.offUS = uint16(math.Round(part.endS * microsPerS))
	}
}

// sample fills ahead with the next stretch of the plan.
func (s *spline) sample(pace float64) error {
	s.ahead = span{slices: s.ahead.slices[:0], end: s.current.end, over: s.ended}
	for atS := 0.0; atS < s.recordS; {
		part := slice{startS: atS, endS: s.recordS, from: s.place, to: s.place}
		if !s.ended {
			if err := s.advance(&part, pace); err != nil {
				return err
			}
		}
		s.ahead.slices = append(s.ahead.slices, part)
		atS = part.endS
	}
	return nil
}

// advance runs the piece to the end of part, or ends part with the piece.
func (s *spline) advance(part *slice, pace float64) error {
	part.cutting = s.piece.Cutting
	leftS := (s.piece.DurationS - s.intoS) / pace
	if part.startS+leftS > part.endS {
		s.intoS += (part.endS - part.startS) * pace
		s.ahead.end = s.piece.At(s.intoS).Pos
		s.place = s.piece.PlaceAt(s.intoS)
		part.to = s.place
		return nil
	}
	part.endS, part.to = part.startS+max(0, leftS), s.piece.To
	s.ahead.end, s.place = s.piece.At(s.piece.DurationS).Pos, s.piece.To
	return s.nextPiece()
}

// between interpolates two places in one cell.
func between(from, to trajectory.Place, share float64) trajectory.Place {
	if share >= 1 {
		return to
	}
	return trajectory.Place{
		Cell:   from.Cell,
		Along:  from.Along + share*(to.Along-from.Along),
		SpentS: from.SpentS + share*(to.SpentS-from.SpentS),
	}
}

// cut is the part of a record's curve that a slice covers.
func (part *slice) cut(curve *trajectory.Piece) trajectory.Piece {
	p := *curve
	p.DurationS, p.Feed[0] = part.endS-part.startS, part.startS
	p.Cutting, p.From, p.To = part.cutting, part.from, part.to
	return p
}
