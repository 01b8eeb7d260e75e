package grbl

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// Halt implements drivers.Halter. It resets nothing, so Recover can follow.
func (s *Stage) Halt(ctx context.Context) error {
	return s.use(func() error {
		if s.last.state.listens() && s.firmware != nil {
			return nil
		}
		return s.halt(ctx, func(reply) {})
	})
}

// Clear implements drivers.Stage.
func (s *Stage) Clear(ctx context.Context) error {
	return s.use(func() error {
		err := s.clear(ctx)
		s.now.Fault = err
		return err
	})
}

func (s *Stage) clear(ctx context.Context) error {
	if s.last.state != stateAlarm {
		// An alarm or a restart has stopped the stage just as well.
		err := s.halt(ctx, func(reply) {})
		if err != nil && !errors.Is(err, errRestarted) && !errors.As(err, new(alarmError)) {
			return err
		}
	}
	if err := s.reset(ctx); err != nil {
		return err
	}
	if s.last.state == stateDoorOpen {
		return errDoorOpen
	}
	return s.checkFirmware(ctx)
}

// brakingTime is more than a hold from full speed takes.
func (m *machine) brakingTime() time.Duration {
	seconds := 0.0
	for a := range axes {
		if m.accel[a] > 0 {
			seconds = max(seconds, m.speed[a]/m.accel[a])
		}
	}
	return time.Duration((0.5 + 2*seconds) * float64(time.Second))
}

// halt holds the stage, and waits for two reports that agree on where it rests.
func (s *Stage) halt(ctx context.Context, each func(reply)) error {
	if err := s.link.hold(); err != nil {
		return err
	}
	s.link.pollEvery = briskPoll
	var before report
	err := s.await(ctx, "the stage to stop", answerLimit+s.machine.brakingTime(), func(r reply) (bool, error) {
		each(r)
		if r.kind != replyReport {
			return false, nil
		}
		if s.last.state == stateIdle || s.last.state == stateRun {
			return false, s.link.write(byteHold) // in case the first was lost
		}
		rests := !s.last.state.moving() && s.last.state == before.state && s.last.pos == before.pos
		before = s.last
		return rests, nil
	})
	if errors.Is(err, errInVain) {
		// A hold that never ends leaves the beam on. A reset shuts it off, at the cost of the position.
		return errors.Join(err, s.reset(ctx))
	}
	return err
}

// reset empties the queue of a stage at rest, lifts an alarm, and writes the bookmark back.
// With the door open the board hears no line, and is left in its door state.
func (s *Stage) reset(ctx context.Context) error {
	trusted, mark, pos := s.trust, s.mark, s.last.pos
	if err := s.link.reset(); err != nil {
		return err
	}
	s.link.forgive()
	err := s.await(ctx, "the stage to restart", answerLimit, func(reply) (bool, error) { return false, nil })
	if errors.As(err, new(alarmError)) {
		trusted = trustLost
		err = s.await(ctx, "the stage to restart", answerLimit, func(reply) (bool, error) { return false, nil })
	}
	if !errors.Is(err, errRestarted) {
		return err
	}
	s.trust, s.mark, s.feedPct = trusted, mark, 100
	if err := s.refresh(ctx); err != nil {
		return err
	}
	if s.last.pos != pos {
		s.trust = trustLost
	}
	if s.last.state == stateAlarm {
		if err := errors.Join(s.command(ctx, "$X"), s.refresh(ctx)); err != nil {
			return err
		}
	}
	switch s.last.state {
	case stateIdle:
		return s.writeMark(ctx)
	case stateDoorOpen, stateDoorShut:
		return nil
	default:
		return fmt.Errorf("the stage is in state %s after a reset; check its limit switches and buttons", s.last.name)
	}
}

// writeMark leaves word on the board of whether its position holds.
func (s *Stage) writeMark(ctx context.Context) error {
	switch {
	case s.trust != trustKnown:
		s.trust, s.mark = trustLost, markLost
	case !s.mark.hasPlace():
		s.mark = markBlank
	}
	return s.command(ctx, "M5S"+strconv.Itoa(int(s.mark)))
}

// ready makes sure that the stage is idle, lifting a hold or a door state that came about at rest.
func (s *Stage) ready(ctx context.Context) error {
	if s.now.Fault != nil {
		return s.now.Fault
	}
	if err := s.refresh(ctx); err != nil {
		return err
	}
	switch {
	case s.last.state == stateDoorOpen:
		return errDoorOpen
	case s.feedPct != 100:
		return errors.Join(overrideError(s.feedPct), s.clear(ctx))
	case s.last.state != stateIdle || s.firmware == nil || s.link.isHeld():
		return s.clear(ctx)
	}
	return nil
}
