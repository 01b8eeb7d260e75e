package grbl

import (
	"errors"
	"io"
	"math"
)

const (
	// The solver works on a window of blocks, and keeps its last ones for the next window.
	windowBlocks, overlapBlocks = 96, 24
	// sweeps is the most passes over a window, and settled the relative error that ends them sooner.
	sweeps  = 16
	settled = 2e-5
	// leastAim and mostAim bound how far a block leaves the plan for the sake of its span.
	leastAim, mostAim = 0.6, 1.5
)

// solver gives each block the feed at which its span takes the planned time.
//
// The firmware passes a junction at no more than the lower of the two feeds, so
// each block's time depends on its neighbours. Sweeps in both directions solve
// one block at a time. Where a block cannot be fast enough, the others in its
// span make up for it; what they cannot make up stays in that span.
type solver struct {
	splitter *splitter
	window   []block
	// The first ready blocks of the window are final, and taken of them have been handed out.
	ready, taken int
	// before is the last final block.
	before block
	ended  bool
}

// next returns a block, and the one after it if there is one. It returns io.EOF after the last.
func (s *solver) next() (b, after *block, err error) {
	if s.taken == s.ready {
		if err := s.slide(); err != nil {
			return nil, nil, err
		}
	}
	s.taken++
	if s.taken < len(s.window) {
		after = &s.window[s.taken]
	}
	return &s.window[s.taken-1], after, nil
}

func (s *solver) slide() error {
	if s.ready > 0 {
		s.before = s.window[s.ready-1]
	}
	s.window = append(s.window[:0], s.window[s.ready:]...)
	s.ready, s.taken = 0, 0
	for !s.ended && (s.ready == 0 || len(s.window) < windowBlocks) {
		var err error
		s.window, err = s.splitter.appendSpan(s.window)
		if s.ended = errors.Is(err, io.EOF); err != nil && !s.ended {
			return err
		}
		for i := s.ready; i < len(s.window)-overlapBlocks; i++ {
			if s.window[i].endsSpan {
				s.ready = i + 1
			}
		}
	}
	if s.ended {
		s.ready = len(s.window)
	}
	if s.ready == 0 {
		return io.EOF
	}
	s.solve()
	return nil
}

func (s *solver) solve() {
	w := s.window
	for i := range w {
		b := &w[i]
		stops := i+1 < len(w) && w[i+1].corner == 0 || i+1 == len(w) && s.ended
		if stops && b.cutting && !b.slow && b.darkS == 0 && s.splitter.machine.Shuttered() {
			b.darkS, b.wantS, b.aimS = fadeS, b.wantS+fadeS, 0
		}
		if b.aimS == 0 && !b.slow {
			b.aimS, b.feed = b.wantS, b.feedFor(b.wantS, math.Inf(1), math.Inf(1))
		}
	}
	for sweep := range sweeps {
		for i := range w {
			s.fit(i)
		}
		for i := len(w) - 1; i >= 0; i-- {
			s.fit(i)
		}
		s.planJunctions()
		if sweep == sweeps-1 || s.reaim() < settled {
			return
		}
	}
}

// entryLimit is the most that the block before, and the corner, allow at the start of block i.
func (s *solver) entryLimit(i int) float64 {
	if i == 0 {
		return min(s.window[0].corner, s.before.feed, s.before.reach(s.before.entry))
	}
	return min(s.window[i].corner, s.window[i-1].feed)
}

func (s *solver) exitLimit(i int) float64 {
	switch {
	case i+1 < len(s.window):
		return min(s.window[i+1].corner, s.window[i+1].feed)
	case s.ended:
		return 0
	}
	return s.window[i].planExit
}

func (s *solver) fit(i int) {
	if b := &s.window[i]; !b.slow {
		b.feed = b.feedFor(b.aimS, s.entryLimit(i), s.exitLimit(i))
	}
}

// planJunctions works out the speeds between the blocks, as the firmware will.
func (s *solver) planJunctions() {
	w := s.window
	v := s.exitLimit(len(w) - 1)
	for i := len(w) - 1; i >= 0; i-- {
		b := &w[i]
		b.exit = min(v, b.feed)
		v = min(s.entryLimit(i), b.feed, b.reach(b.exit))
	}
	for i := range w {
		b := &w[i]
		b.entry, b.exit = v, min(b.exit, b.reach(v))
		v = b.exit
	}
}

// reaim scales each span's aims by its error, and returns the largest relative change.
func (s *solver) reaim() (largest float64) {
	start, wantS, tookS := 0, 0.0, 0.0
	for i := range s.window {
		if b := &s.window[i]; !b.slow {
			wantS, tookS = wantS+b.wantS, tookS+b.durationS()
		}
		if !s.window[i].endsSpan {
			continue
		}
		for j := start; j <= i; j++ {
			if b := &s.window[j]; !b.slow && b.cutting {
				aimS := max(leastAim*b.wantS, min(b.aimS*wantS/tookS, mostAim*b.wantS))
				largest = max(largest, math.Abs(aimS/b.aimS-1))
				b.aimS = aimS
			}
		}
		start, wantS, tookS = i+1, 0, 0
	}
	return largest
}
