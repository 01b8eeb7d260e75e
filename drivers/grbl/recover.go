package grbl

import (
	"context"
	"time"

	"polishd/drivers"
	"polishd/trajectory"
)

// runOutLimit is far longer than the queue of a dead host lasts.
const runOutLimit = time.Minute

// Recover implements drivers.Stage.
func (s *Stage) Recover(ctx context.Context, route *trajectory.Route, last drivers.Checkpoint) (drivers.Recovery, error) {
	var found drivers.Recovery
	err := s.use(func() error {
		if err := s.runOut(ctx); err != nil {
			return err
		}
		note := parseToken(last.Token)
		switch {
		case note.Homed && note.OriginMM != s.origin:
			s.log.Warn("the stage's work origin has changed since the run", "was_mm", note.OriginMM, "is_mm", s.origin)
			s.trust = trustLost
		case note.Homed && s.trust == trustUnknown:
			s.trust = trustKnown
		}
		if run := s.lostRun; run != nil && run.route == route && run.reach.Before(last.Bound) {
			last.Bound = later(last.Done, run.reach)
		}
		found = s.weigh(route, last, note)
		if s.leftOn {
			found.Most = last.Bound
		}
		if found.Least == found.Most && s.mark == markNone {
			s.mark = markOf(found.Least) // for Clear to write back
		}
		s.leftOn = false
		return nil
	})
	return found, err
}

// runOut waits until the stage has run its queue out, or is held.
func (s *Stage) runOut(ctx context.Context) error {
	for s.last.state.moving() || s.firmware == nil && s.last.state.listens() {
		err := s.await(ctx, "the stage to come to rest", runOutLimit, func(r reply) (bool, error) {
			return r.kind == replyReport && !s.last.state.moving(), nil
		})
		if err == nil {
			err = s.survey(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// weigh brackets the work done, by the best evidence that the board has.
func (s *Stage) weigh(route *trajectory.Route, last drivers.Checkpoint, note token) drivers.Recovery {
	if s.trust != trustKnown || !last.Done.Before(last.Bound) {
		return drivers.Recovery{Least: last.Done, Most: later(last.Done, last.Bound)}
	}
	pos := s.position()
	if note.Resting != markNone && note.Resting == s.mark && pos == pointOf(last.Pos) {
		return drivers.Recovery{Least: last.Done, Most: last.Done}
	}
	found, ok := byBookmark(route, last, s.mark, pos.vector())
	if !ok {
		found = byPosition(route, last, note, pos.vector())
	}
	for _, p := range [...]*trajectory.Place{&found.Least, &found.Most} {
		if *p = later(last.Done, *p); last.Bound.Before(*p) {
			*p = last.Bound
		}
	}
	return found
}

func later(p, q trajectory.Place) trajectory.Place {
	if p.Before(q) {
		return q
	}
	return p
}

// byBookmark takes the cell and its exposure from the last line that cut. The
// position gives the place in that cell, and chooses among cells that share a bookmark.
func byBookmark(route *trajectory.Route, last drivers.Checkpoint, mark bookmark, pos trajectory.Vector) (drivers.Recovery, bool) {
	if !mark.hasPlace() {
		return drivers.Recovery{}, false
	}
	program := route.Job().Program
	var seen, left []trajectory.Place
	for _, p := range mark.places(route, last.Done, last.Bound) {
		dwellS := program[p.Cell].DwellS
		whole := dwellS > 0 && p.SpentS > dwellS-markTickS
		first, final, there := route.Locate(pos, trajectory.Place{Cell: p.Cell}, trajectory.Place{Cell: p.Cell, Along: 1, SpentS: dwellS})
		resumed := p.Cell == last.Done.Cell && mark == markOf(last.Done)
		switch {
		case resumed && !whole:
			p = last.Done
		case whole || !there && p.SpentS > 0 && program.EndsStroke(p.Cell) && dwellS == 0:
			p = trajectory.Place{Cell: p.Cell + 1}
		case p.SpentS > 0 && there && dwellS > 0:
			p.Along = max(first.Along, min(p.SpentS/dwellS, final.Along))
		case p.SpentS > 0 && there:
			p.Along = final.Along
		case p.SpentS > 0 && dwellS > 0:
			p.Along = p.SpentS / dwellS
		}
		if there {
			seen = append(seen, p)
		} else {
			left = append(left, p) // it has travelled on, or not yet arrived
		}
	}
	if len(seen) == 0 {
		seen = left
	}
	if len(seen) == 0 {
		return drivers.Recovery{}, false
	}
	return drivers.Recovery{Least: seen[0], Most: seen[len(seen)-1]}, true
}

// byPosition finds the stage on the path, or else between two strokes.
func byPosition(route *trajectory.Route, last drivers.Checkpoint, note token, pos trajectory.Vector) drivers.Recovery {
	found := drivers.Recovery{Least: last.Done, Most: last.Bound}
	var gaps []trajectory.Place
	if !note.Cutting {
		gaps = append(gaps, last.Done)
	}
	program := route.Job().Program
	for cell := last.Done.Cell; cell <= min(last.Bound.Cell, len(program)-1); cell++ {
		sent := cell < last.Bound.Cell || last.Bound.SpentS > program[cell].DwellS-markTickS
		if sent && program.EndsStroke(cell) {
			gaps = append(gaps, trajectory.Place{Cell: cell + 1})
		}
	}
	first, final, onPath := route.Locate(pos, last.Done, last.Bound)
	if onPath {
		found = drivers.Recovery{Least: first, Most: final}
		// A travel may pass over the path too.
		for _, gap := range gaps {
			if !travelPasses(route, last, gap, pos) {
				continue
			}
			if gap.Before(found.Least) {
				found.Least = gap
			}
			found.Most = later(found.Most, gap)
		}
	} else if len(gaps) > 0 {
		found = drivers.Recovery{Least: gaps[0], Most: gaps[len(gaps)-1]}
	}
	return found
}

// travelPasses reports whether the straight way to the place where cutting goes on leads through pos.
func travelPasses(route *trajectory.Route, last drivers.Checkpoint, gap trajectory.Place, pos trajectory.Vector) bool {
	from := pointOf(last.Pos)
	if gap != last.Done {
		from = pointOf(route.Joints(trajectory.Place{Cell: gap.Cell - 1, Along: 1}, pos))
	}
	way, offset := pointOf(route.Joints(gap, pos)).sub(from), pointOf(pos).sub(from)
	alongMM := max(0, min(offset.dot(way.unit()), way.norm()))
	return offset.plus(-alongMM, way.unit()).norm() <= route.Setup().PathToleranceMM+2*reportMM
}
