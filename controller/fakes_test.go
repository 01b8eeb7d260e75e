package controller

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"polishd/drivers"
	"polishd/trajectory"
)

// fakeStage plays a motion in the test's own time, and keeps the truth of what it cut.
type fakeStage struct {
	mu     sync.Mutex
	status drivers.Status
	cutS   map[int]float64
	// legs counts the motions that it was given.
	legs int
	// unreachable fails Connect; forgetful leaves Recover without evidence.
	unreachable error
	forgetful   bool
	silent      bool
	// starvedLeg, counted from 1, is one that ends at once for want of work.
	starvedLeg int
	clears     int
}

func newFakeStage() *fakeStage {
	return &fakeStage{status: drivers.Status{Simulated: true, Homed: true}, cutS: map[int]float64{}}
}

func (s *fakeStage) with(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *fakeStage) Status() drivers.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.silent {
		s.status.At = time.Now()
	}
	return s.status
}

func (s *fakeStage) Connect(context.Context) (err error) {
	s.with(func() { err = s.unreachable })
	return err
}

func (s *fakeStage) Recover(_ context.Context, _ *trajectory.Route, last drivers.Checkpoint) (found drivers.Recovery, _ error) {
	s.with(func() {
		found = drivers.Recovery{Least: s.status.Done, Most: s.status.Done}
		if s.forgetful {
			found, s.status.Homed = drivers.Recovery{Least: last.Done, Most: last.Bound}, false
		}
	})
	return found, nil
}

func (s *fakeStage) Clear(context.Context) error {
	s.with(func() { s.status.Fault, s.status.Moving, s.status.Cutting, s.clears = nil, false, false, s.clears+1 })
	return nil
}

func (s *fakeStage) Home(ctx context.Context) error {
	if err := sleep(ctx, time.Second); err != nil {
		return err
	}
	s.with(func() { s.status.Homed, s.status.Pos = true, trajectory.Vector{} })
	return nil
}

func (s *fakeStage) Close() error { return nil }

func (s *fakeStage) Follow(ctx context.Context, run drivers.Run) error {
	var starved bool
	s.with(func() {
		s.legs, s.status.Worked, s.status.ElapsedS = s.legs+1, false, 0
		starved = s.legs == s.starvedLeg
	})
	if starved {
		return drivers.ErrStarved
	}
	defer s.with(func() { s.status.Moving, s.status.Cutting = false, false })
	for {
		var piece trajectory.Piece
		if err := run.Motion.Next(&piece); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for tS := 0.0; tS < piece.DurationS; {
			nextS := min(tS+0.02, piece.DurationS)
			if err := s.play(ctx, run, &piece, tS, nextS); err != nil {
				return err
			}
			tS = nextS
		}
	}
}

func (s *fakeStage) play(ctx context.Context, run drivers.Run, piece *trajectory.Piece, fromS, toS float64) error {
	place := piece.PlaceAt(toS)
	for waited := 0; !run.Permit(place); waited++ {
		if waited == 50 {
			return drivers.ErrStarved
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
	if err := errors.Join(sleep(ctx, time.Duration((toS-fromS)*1e9)), s.Status().Fault); err != nil {
		return err
	}
	s.with(func() {
		s.status.Pos, s.status.Moving, s.status.Cutting = piece.At(toS).Pos, true, piece.Cutting
		s.status.ElapsedS += toS - fromS
		if piece.Cutting {
			s.status.Done, s.status.Worked = place, true
			s.cutS[place.Cell] += toS - fromS
			run.Gave(place.Cell, toS-fromS)
		}
	})
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// fakeSource takes a second to come up.
type fakeSource struct {
	mu       sync.Mutex
	on, real bool
	fault    error
}

func (s *fakeSource) set(on bool, fault error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.on, s.fault = on, fault
	return nil
}

func (s *fakeSource) isOn() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.on
}

func (s *fakeSource) Start(ctx context.Context, _ drivers.Demand) error {
	return errors.Join(s.set(true, nil), sleep(ctx, time.Second))
}

func (s *fakeSource) Stop(ctx context.Context) error {
	return errors.Join(s.set(false, s.Reading().Fault), sleep(ctx, 100*time.Millisecond))
}

func (s *fakeSource) Reading() drivers.Reading {
	s.mu.Lock()
	defer s.mu.Unlock()
	return drivers.Reading{Fault: s.fault, Rate: 1, Real: s.real}
}

func (s *fakeSource) Connect(context.Context) error { return nil }
func (s *fakeSource) Clear(context.Context) error   { return s.set(false, nil) }
func (s *fakeSource) Close() error                  { return nil }

// fakeInput is a bit that is fresh unless it is frozen.
type fakeInput struct {
	mu       sync.Mutex
	open     bool
	frozenAt time.Time
}

func (i *fakeInput) set(open bool, frozenAt time.Time) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.open, i.frozenAt = open, frozenAt
}

func (i *fakeInput) Read() (float64, time.Time) {
	i.mu.Lock()
	defer i.mu.Unlock()
	switch {
	case i.open:
		return 0, time.Now()
	case !i.frozenAt.IsZero():
		return 1, i.frozenAt
	}
	return 1, time.Now()
}
