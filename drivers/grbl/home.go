package grbl

import (
	"context"
	"errors"
	"time"
)

const homingLimit = 5 * time.Minute

// Home implements drivers.Stage. On a stage with no switches it moves nothing: the
// operator has put the stage at its origin, and declares so.
func (s *Stage) Home(ctx context.Context) error {
	return s.use(func() error {
		// Only the cycle itself can be cancelled; the rest leaves the board in order.
		steady := context.WithoutCancel(ctx)
		err := s.ready(steady)
		if err != nil {
			return err
		}
		if s.machine.Homes() {
			err = s.seekSwitches(ctx)
		} else {
			err = s.declareOrigin(steady)
		}
		if err == nil {
			s.trust = trustKnown
			err = errors.Join(s.writeMark(steady), s.refresh(steady))
		}
		if err != nil && !errors.Is(err, ctx.Err()) {
			s.latch(err)
		}
		return err
	})
}

func (s *Stage) seekSwitches(ctx context.Context) error {
	s.trust, s.now.Moving = trustLost, true
	s.publish()
	if err := s.link.send("$H\n"); err != nil {
		return err
	}
	err := s.await(ctx, "the end of homing", homingLimit, func(r reply) (bool, error) {
		s.link.forgive() // Grbl does not report while it homes
		if r.kind == replyError {
			return true, refusal(r.code, "$H")
		}
		return r.kind == replyOK, nil
	})
	if err == nil {
		return nil
	}
	// Homing ignores a feed hold.
	if resetErr := s.reset(context.WithoutCancel(ctx)); resetErr != nil && errors.Is(err, ctx.Err()) {
		return resetErr
	}
	return err
}

func (s *Stage) declareOrigin(ctx context.Context) error {
	if s.position() == (point{}) {
		return nil // the origin is kept in EEPROM, which wears
	}
	text := "G21G10L20P1"
	for a := range axes {
		if s.machine.limits[a].Present() {
			text += axisLetters[a:a+1] + "0"
		}
	}
	if err := s.command(ctx, text); err != nil {
		return err
	}
	return s.await(ctx, "the new origin", answerLimit, func(reply) (bool, error) { return s.position() == point{}, nil })
}
