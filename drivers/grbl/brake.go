package grbl

import (
	"context"
	"errors"
	"time"

	"polishd/drivers"
	"polishd/trajectory"
)

// lostRun is what is known of a Follow that ended without a sight of the stage at rest.
type lostRun struct {
	route *trajectory.Route
	// reach is the furthest work that was sent.
	reach trajectory.Place
}

// brake ends a Follow early: it stops the stage, settles the account, and empties the queue.
// It returns the reason, or a graver one that it has met.
func (f *stream) brake(ctx context.Context, reason error) error {
	steady := context.WithoutCancel(ctx)
	orderly := errors.Is(reason, ctx.Err()) || errors.Is(reason, drivers.ErrStarved) || errors.Is(reason, errHeld)
	err := f.stop(steady, reason)
	if err != nil {
		f.lostRun = &lostRun{f.run.Route, f.reach}
		f.mark = markNone
	} else {
		err = f.settle(steady)
	}
	f.show()
	switch {
	case err != nil && orderly:
		return err
	case errors.Is(reason, errHeld) && ctx.Err() != nil:
		return ctx.Err() // the hold was ours, or an interlock has seen the same door
	case errors.Is(reason, errHeld) && f.last.state == stateDoorOpen:
		return errDoorOpen
	case err != nil && !errors.Is(err, reason):
		f.log.Error("stopping the stage after a fault", "error", err)
	}
	return reason
}

// stop holds the stage, and follows it until it rests.
func (f *stream) stop(ctx context.Context, reason error) error {
	switch {
	case errors.Is(reason, errLinkLost), errors.As(reason, new(alarmError)):
		return reason
	case errors.Is(reason, errRestarted):
		// Lines that were on their way run as rapid moves after a restart, and leave a bookmark.
		return errors.Join(reason, f.clear(ctx))
	case errors.Is(reason, errSilent):
		_ = f.link.hold() // it may still hear; a reset, unseen, could lose the position
		return reason
	}
	return f.halt(ctx, func(r reply) {
		switch r.kind {
		case replyOK, replyError, replyGarbled:
			f.tracker.answer(r.kind == replyOK)
		case replyReport:
			f.tracker.locate(f.position(), false)
			f.show()
		default:
		}
	})
}

// settle accounts for the hold, and resets the board.
func (f *stream) settle(ctx context.Context) error {
	rested := time.Now()
	var err error
	switch {
	case f.last.state == stateAlarm:
		err = alarmError(0)
	case !f.tracker.stoppedAt(f.position()):
		err = f.strayError()
	}
	f.noteMark()
	if err != nil {
		f.lostRun, f.mark = &lostRun{f.run.Route, f.reach}, markNone
	}
	err = errors.Join(err, f.reset(ctx))
	if !f.machine.Shuttered() && f.tracker.cutting() && f.tracker.worked {
		f.tracker.give(f.tracker.done.Cell, time.Since(rested).Seconds())
	}
	if err == nil && f.trust != trustKnown {
		return errRestarted
	}
	return err
}
