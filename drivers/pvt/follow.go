package pvt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/trajectory"
)

const (
	// clockSample is how long the device's clock is watched before its rate is believed.
	clockSample = 60 * time.Millisecond
	// permitPatience is how long a run waits for leave to begin.
	permitPatience = 5 * time.Second
	// startTolerance is how far from the device a motion may start, in mm or degrees.
	startTolerance = 1e-6
)

// follower streams one run.
type follower struct {
	stage  *Stage
	run    drivers.Run
	spline *spline
	trim   trim
	sender sender
	ledger ledger
	// unsent is made and vetted, and waits for a window or a permit.
	unsent []record
	// made is set once the last record exists, and refused while Permit holds one back.
	made, refused bool
	// piece is kept here so that vetting allocates nothing.
	piece trajectory.Piece
}

// Follow streams a motion, and returns with the device at rest.
func (s *Stage) Follow(ctx context.Context, run drivers.Run) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	s.update(func(status *drivers.Status) { status.Worked, status.ElapsedS = false, 0 })
	if err := modbus.Pause(ctx, clockSample-time.Since(s.link.firstAt)); err != nil {
		return err
	}
	if err := s.ready(ctx); err != nil {
		return err
	}
	f, err := s.newFollower(run)
	if err != nil || f.spline.ended {
		return err
	}
	s.link.onReport = f.ledger.enter
	defer func() { s.link.onReport = nil }()
	s.update(func(status *drivers.Status) { status.Done, status.Token = f.ledger.done, newToken(s.link.last).bytes() })
	return s.supervise(ctx, func() error { return f.stream(ctx) })
}

func (s *Stage) newFollower(run drivers.Run) (*follower, error) {
	r := s.link.last
	spline, err := newSpline(run.Motion, s.recordS, r.pos)
	if err != nil {
		return nil, err
	}
	start := spline.piece.At(0).Pos
	for a, at := range r.pos.vector() {
		if !spline.ended && !(math.Abs(start[a]-at) <= startTolerance) {
			return nil, fmt.Errorf("the motion starts with axis %s at %.9g, but it is at %.9g", trajectory.Axis(a), start[a], at)
		}
	}
	return &follower{
		stage: s, run: run, spline: spline, trim: newTrim(s.setup),
		sender: sender{device: s.device, order: s.settings.WordOrder, run: r.run + 1, windows: s.link.windows},
		ledger: ledger{run: run, id: r.run + 1, recordS: s.recordS, start: r, done: spline.place},
	}, nil
}

func (f *follower) stream(ctx context.Context) error {
	s := f.stage
	r, err := s.order(ctx, commandOpen)
	opened := time.Now()
	for ; err == nil; r, err = s.poll(ctx) {
		switch {
		case r.fault.code != faultNone:
			return s.fail(r.fault)
		case r.run != f.sender.run || r.state == stateIdle && !r.finished:
			return errStoppedItself
		case r.state == stateIdle && (!f.made || r.accepted != f.spline.seq):
			return s.fail(fmt.Errorf("%w: it finished after %d records, before the last", errNonsense, r.accepted))
		case r.state == stateIdle:
			return nil
		}
		wait, err := f.step(ctx, r, opened)
		if err == nil {
			err = modbus.Pause(ctx, wait)
		}
		if err != nil {
			return err
		}
	}
	return err
}

// step tops the queue up, starts the device once it is full, and says when to look again.
func (f *follower) step(ctx context.Context, r report, opened time.Time) (time.Duration, error) {
	s := f.stage
	aheadS := s.settings.QueueS * s.link.clockRate()
	wanted := min(s.link.capacity-blockRecords, int((s.link.reserveS+aheadS)/s.recordS))
	if f.run.Rate != nil && f.run.Route != nil {
		f.trim.aim(f.run.Rate(), aheadS, s.recordS)
	}
	if err := f.sender.settle(ctx, r.accepted); err != nil {
		return 0, s.fail(err)
	}
	if err := f.fill(ctx, r.seq+uint32(wanted)); err != nil {
		return 0, err
	}
	lowS := s.link.reserveS + min(s.settings.QueueS, float64(wanted)*s.recordS-s.link.reserveS)/3
	queuedS := float64(f.sender.sent-r.seq) * s.recordS
	low := queuedS < lowS
	switch {
	case r.state == stateLoading:
		return quickPollPeriod, f.begin(ctx, r, f.refused && low, int(r.accepted) >= wanted, opened)
	case f.refused && low:
		return 0, drivers.ErrStarved
	case f.sender.full():
		return quickPollPeriod / 4, nil
	case queuedS < pollPeriod.Seconds(), !f.made && !f.refused && f.sender.sent < r.seq+uint32(wanted):
		// The end is near, or the fill was cut short.
		return quickPollPeriod, nil
	}
	// A short queue is topped up more often.
	waitS := min(pollPeriod.Seconds()/s.link.clockRate(), s.settings.QueueS/4)
	return max(quickPollPeriod, time.Duration(waitS*float64(time.Second))), nil
}

func (f *follower) begin(ctx context.Context, r report, starved, full bool, opened time.Time) error {
	// A permit that lags is given a moment to catch up, so as not to start on a short queue.
	heldBack := f.refused && time.Since(opened) > permitPatience/5
	allSent := r.accepted == f.sender.sent && (heldBack || f.made && len(f.unsent) == 0)
	switch {
	case starved && time.Since(opened) > permitPatience:
		return drivers.ErrStarved
	case starved:
		return nil
	case full || allSent:
		return f.stage.command(ctx, commandRun, f.sender.run)
	case f.sender.stuckFor() > 2*f.stage.link.patience():
		return f.stage.fail(errors.New("the motion controller does not take the records that it is sent"))
	}
	return nil
}

// fill sends whole blocks until record upTo is sent.
func (f *follower) fill(ctx context.Context, upTo uint32) error {
	// The heartbeat and the next report must not wait for a long fill.
	for began := time.Now(); f.sender.sent < upTo && !f.sender.full() && time.Since(began) < pollPeriod/2; {
		for len(f.unsent) < blockRecords && !f.made {
			if err := f.make(); err != nil {
				return err
			}
		}
		n := 0
		for n < len(f.unsent) && (f.run.Permit == nil || f.run.Permit(f.unsent[n].tag)) {
			n++
		}
		f.refused = n < len(f.unsent)
		if n == 0 {
			return nil
		}
		arrived, err := f.sender.send(ctx, f.unsent[:n])
		f.unsent = append(f.unsent[:0], f.unsent[n:]...)
		if err != nil {
			return f.stage.fail(err)
		}
		if !arrived {
			return nil
		}
	}
	return nil
}

// make adds one vetted record to unsent.
func (f *follower) make() error {
	r, curve, slices, err := f.spline.next(f.trim.step())
	if err != nil {
		return err
	}
	for i := range slices {
		if f.piece = slices[i].cut(&curve); f.run.Vet != nil && f.piece.DurationS > 0 {
			if err := f.run.Vet(&f.piece); err != nil {
				return err
			}
		}
	}
	f.ledger.pending = append(f.ledger.pending, slices...)
	f.unsent, f.made = append(f.unsent, r), r.last
	return nil
}
