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
		window, onStroke := s.queuedWindow(route, last)
		found = byPosition(route, window, note.Cutting, onStroke, pos.vector())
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

// queuedWindow narrows a checkpoint to the work that a halted stage had in its queue.
// onStroke is set where the stage is then known to have been cutting.
func (s *Stage) queuedWindow(route *trajectory.Route, last drivers.Checkpoint) (window drivers.Checkpoint, onStroke bool) {
	ends := s.queuedMark.places(route, last.Done, last.Bound)
	if len(ends) == 0 {
		return last, false
	}
	program, onStroke := route.Job().Program, s.machine.Shuttered()
	cell, backS := ends[0].Cell, queueS+2*longestBlockS-ends[0].SpentS
	for ; backS > 0 && cell > 0 && (!onStroke || !program.StartsStroke(cell)); cell-- {
		backS -= program[cell-1].DwellS
	}
	last.Done = later(last.Done, trajectory.Place{Cell: cell})
	end := ends[len(ends)-1]
	if end.Along = 1; end.Before(last.Bound) {
		last.Bound = end
	}
	return last, onStroke
}
