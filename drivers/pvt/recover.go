package pvt

import (
	"context"
	"encoding/binary"
	"math"

	"polishd/drivers"
	"polishd/dwell"
	"polishd/trajectory"
)

const (
	tokenVersion = 1
	tokenBytes   = 13
)

// token dates a report by the work that the device had done by then.
type token struct {
	boot   uint32
	workUS uint64
}

func newToken(r report) token { return token{r.boot, r.work.totalUS} }

func (t token) bytes() []byte {
	b := append(make([]byte, 0, tokenBytes), tokenVersion)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(b, t.boot), t.workUS)
}

func parseToken(b []byte) (token, bool) {
	if len(b) != tokenBytes || b[0] != tokenVersion {
		return token{}, false
	}
	return token{binary.BigEndian.Uint32(b[1:]), binary.BigEndian.Uint64(b[5:])}, true
}

// Recover stops the controller, and reads where it latched the end of the process.
func (s *Stage) Recover(ctx context.Context, route *trajectory.Route, last drivers.Checkpoint) (drivers.Recovery, error) {
	s.turn.Lock()
	defer s.turn.Unlock()
	if err := s.quiet(ctx); err != nil {
		return drivers.Recovery{}, err
	}
	r := s.link.last
	s.update(func(status *drivers.Status) { status.Token = newToken(r).bytes() })
	return workDone(r, route.Job().Program, last), nil
}

func workDone(r report, program dwell.Program, last drivers.Checkpoint) drivers.Recovery {
	unknown := drivers.Recovery{Least: last.Done, Most: last.Bound}
	then, ok := parseToken(last.Token)
	if !ok || then.boot != r.boot || then.workUS > r.work.totalUS || last.Done == last.Bound {
		return unknown
	}
	if then.workUS == r.work.totalUS {
		return drivers.Recovery{Least: last.Done, Most: last.Done}
	}
	place, ok := r.work.place(program)
	// A latch outside the checkpoint's bounds is from other work than this run's.
	if !ok || wellBefore(r.work.to, last.Done) || wellBefore(last.Bound, r.work.from) {
		return unknown
	}
	switch {
	case place.Before(last.Done):
		place = last.Done
	case last.Bound.Before(place):
		place = last.Bound
	}
	return drivers.Recovery{Least: place, Most: place}
}

// wellBefore is Before beyond the rounding of a tag.
func wellBefore(p, q trajectory.Place) bool {
	return p.Cell < q.Cell || p.Cell == q.Cell && p.SpentS < q.SpentS*(1-1e-6)-1e-6
}

// place is the work done at the latched instant, which lies between two tags.
func (w work) place(program dwell.Program) (trajectory.Place, bool) {
	sound := func(p trajectory.Place) bool {
		return p.Cell <= len(program) && p.SpentS >= 0 && !math.IsInf(p.SpentS, 0)
	}
	switch {
	case !sound(w.from) || !sound(w.to) || w.from.Cell > w.to.Cell:
		return trajectory.Place{}, false
	case w.leftS == 0:
		return w.to, true
	case w.from.Cell == w.to.Cell:
		return between(w.from, w.to, w.doneS/(w.doneS+w.leftS)), true
	case w.leftS < w.to.SpentS:
		return between(trajectory.Place{Cell: w.to.Cell}, w.to, 1-w.leftS/w.to.SpentS), true
	}
	// The cells before the last share the rest of the record's time by their length.
	share := w.doneS / (w.doneS + w.leftS - w.to.SpentS)
	if w.doneS == 0 {
		share = 0
	}
	cells := w.from.Along + share*(float64(w.to.Cell-w.from.Cell)-w.from.Along)
	whole := min(int(cells), w.to.Cell-w.from.Cell-1)
	p := trajectory.Place{Cell: w.from.Cell + whole, Along: min(1, cells-float64(whole)), SpentS: w.from.SpentS + w.doneS}
	if whole > 0 {
		p.SpentS = p.Along * program[p.Cell].DwellS
	}
	return p, true
}
