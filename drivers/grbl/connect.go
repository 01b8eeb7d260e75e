package grbl

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

// Connect implements drivers.Stage. A board that still runs a dead host's queue, or
// is held, cannot show its settings; Recover or Clear then checks them.
func (s *Stage) Connect(ctx context.Context) error {
	if err := s.machine.checkAxes(); err != nil {
		return err
	}
	_ = s.Close() // the old link is of no more use, whatever its state
	file, err := openPort(string(s.machine.Port), s.machine.Baud)
	if err != nil {
		return err
	}
	s.link, s.firmware, s.mark, s.queuedMark = &link{file: file}, nil, markNone, markNone
	return s.use(func() error {
		err := s.greet(ctx)
		if err == nil {
			err = s.survey(ctx)
		}
		if err == nil && s.feedPct != 100 {
			err = errors.Join(overrideError(s.feedPct), s.link.write(byteFeedDefault))
		}
		s.now.Fault = err
		return err
	})
}

// greet waits until the board has reported its origin and its override.
func (s *Stage) greet(ctx context.Context) error {
	// After a limit alarm the board hears nothing but a reset.
	if s.last.state == stateAlarm {
		if err := s.link.reset(); err != nil {
			return err
		}
	}
	hasOrigin, silences := false, 0
	s.feedPct = 0
	for range maxGreetings {
		err := s.await(ctx, "the stage's work origin and override", 2*answerLimit, func(r reply) (bool, error) {
			hasOrigin = hasOrigin || r.report.hasOrigin && r.kind == replyReport
			return hasOrigin && s.feedPct != 0, nil
		})
		switch {
		case errors.Is(err, errSilent):
			silences++
			if err := s.rouse(ctx, silences); err != nil {
				return err
			}
		case errors.Is(err, errRestarted), errors.As(err, new(alarmError)):
			hasOrigin = false
		default:
			return err
		}
	}
	return errRestarted
}

// maxGreetings is how many restarts, alarms and silences greet sits through.
const maxGreetings = 6

// rouse tries a reset on a silent board, after a hold in case it is moving and merely unheard.
func (s *Stage) rouse(ctx context.Context, silences int) error {
	if silences > 1 {
		return fmt.Errorf("%s does not answer as Grbl 1.1 or grblHAL does at %d baud; check motion.port and motion.baud",
			s.machine.Port, s.machine.Baud)
	}
	if err := s.link.hold(); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(s.machine.brakingTime()):
	}
	s.link.forgive()
	return s.link.reset()
}

// survey learns all that the board's state allows: its bookmark, its settings, and whether its position holds.
func (s *Stage) survey(ctx context.Context) error {
	read, err := s.readMark(ctx)
	if err != nil {
		return err
	}
	s.judgePosition(read)
	if read {
		return s.checkFirmware(ctx)
	}
	return nil
}

// readMark asks for the modes, and reports whether the board is at rest with none of
// a dead host's lines left. The answer follows those to any such lines. Half a line
// becomes an error when $G joins it, where a bare newline would have run it.
func (s *Stage) readMark(ctx context.Context) (rests bool, err error) {
	reads := func() bool { return s.last.state.listens() || s.last.state == stateRun }
	if !reads() {
		return false, nil
	}
	if err := s.link.send("$G\n"); err != nil {
		return false, err
	}
	var m modes
	read := false
	err = s.await(ctx, "the answer to $G", 2*answerLimit, func(r reply) (bool, error) {
		if r.kind == replyError {
			return false, s.link.send("$G\n")
		}
		if heard, ok := parseModes(r.text); ok {
			m, read = heard, true
		}
		return read && r.kind == replyOK || !reads(), nil
	})
	if err == nil && m.constant {
		s.leftOn = true
		s.log.Warn("the beam was found on, and is being shut off")
		err = s.link.send("M5\n")
	}
	if err == nil {
		err = s.refresh(ctx)
	}
	rests = read && s.last.state.listens()
	// M5 waits for all motion before it, so a shuttered stage that moves under it has cut all that it was sent.
	if rests || read && s.machine.Shuttered() && !m.dynamic && !m.constant {
		s.mark = m.mark
	}
	s.queuedMark = m.mark
	return rests, err
}

// judgePosition decides whether the position can be trusted. A reboot leaves no
// bookmark and a machine position of zero; a soft reset only the first. Only Home
// brings back a position that was seen to be lost.
func (s *Stage) judgePosition(markRead bool) {
	switch {
	case s.trust == trustLost || s.queuedMark == markLost:
		s.trust = trustLost
	case s.queuedMark == markBlank || s.queuedMark.hasPlace():
		s.trust = trustKnown
	case s.last.simulated && !s.last.rebooted && s.trust == trustUnknown:
		s.trust = trustKnown // the simulator starts with its position known
	case s.last.pos == point{} && !s.last.state.moving() && (s.last.rebooted || !s.last.simulated):
		s.trust = trustLost
	case s.trust == trustUnknown && markRead && !s.machine.Homes():
		s.trust = trustKnown
	}
}

func (s *Stage) checkFirmware(ctx context.Context) error {
	if s.firmware != nil {
		return nil
	}
	f := &firmware{bufferBytes: smallestBuffer, settings: map[int]float64{}}
	for _, query := range [...]struct{ text, answer string }{{"$I", "[VER:"}, {"$$", "$"}} {
		if err := s.link.send(query.text + "\n"); err != nil {
			return err
		}
		// An ok that comes before the answer belongs to an earlier line.
		begun := false
		err := s.await(ctx, "the answer to "+query.text, answerLimit, func(r reply) (bool, error) {
			if r.kind == replyError {
				return true, refusal(r.code, query.text)
			}
			f.hear(r)
			begun = begun || strings.HasPrefix(r.text, query.answer)
			return begun && r.kind == replyOK, nil
		})
		if err != nil {
			return err
		}
	}
	if err := f.check(&s.machine, s.origin); err != nil {
		return err
	}
	s.firmware, s.machine.pace = f, avrPace
	if f.hal {
		s.machine.pace = halPace
	}
	return nil
}
