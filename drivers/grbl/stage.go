package grbl

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"polishd/drivers"
	"polishd/trajectory"
)

// answerLimit is the longest wait for something that the firmware does at once.
const answerLimit = 5 * time.Second

var (
	errNotConnected = errors.New("the stage is not connected")
	errInVain       = errors.New("waited in vain")
)

// trust is what is known of the stage's position.
type trust int

const (
	trustUnknown trust = iota
	trustKnown
	trustLost
)

// Stage is a drivers.Stage on a Grbl board.
//
// The link has one reader: the method that is running, or between methods a
// watcher. That reader owns every field but status.
type Stage struct {
	machine machine
	log     *slog.Logger
	status  atomic.Pointer[drivers.Status]

	link        *link
	stopWatcher func()
	// firmware is nil until the board's settings have been checked, which it allows only at rest.
	firmware *firmware

	now    drivers.Status
	last   report
	origin point
	// feedPct is 0 until the first report that has it.
	feedPct int
	trust   trust
	// mark is the board's bookmark at rest, or markNone where that is not known.
	mark bookmark
	// queuedMark is the bookmark of the last line that a dead host had sent, run or not.
	queuedMark bookmark
	// leftOn is set when a dead host was found to have left the beam on.
	leftOn bool
	// following is set during Follow, and lostRun after one that ended with the work done in doubt.
	following bool
	lostRun   *lostRun
	token     token
}

var (
	_ drivers.Stage  = (*Stage)(nil)
	_ drivers.Halter = (*Stage)(nil)
)

// New returns a stage that is not yet connected.
func New(settings Settings, setup trajectory.Setup, log *slog.Logger) *Stage {
	s := &Stage{machine: newMachine(settings, setup), log: log}
	s.now.Modelled, s.now.Fault = true, errNotConnected
	s.publish()
	return s
}

// Status implements drivers.Stage.
func (s *Stage) Status() drivers.Status { return *s.status.Load() }

// Close implements drivers.Stage. It leaves the board as it is.
func (s *Stage) Close() error {
	s.unwatch()
	s.now.Fault = errNotConnected
	s.publish()
	if s.link == nil {
		return nil
	}
	file := s.link.file
	s.link = nil
	return file.Close()
}

func (s *Stage) publish() {
	s.now.Homed = s.trust == trustKnown
	s.noteToken()
	status := s.now
	s.status.Store(&status)
}

// latch keeps the first fault until Connect or Clear.
func (s *Stage) latch(err error) {
	if s.now.Fault == nil {
		s.now.Fault = err
	}
	s.publish()
}

// use takes the link from the watcher for one operation.
func (s *Stage) use(operation func() error) error {
	if s.link == nil {
		return errNotConnected
	}
	s.unwatch()
	s.link.pollEvery = briskPoll
	s.link.forgive()
	err := operation()
	if errors.Is(err, errLinkLost) || errors.Is(err, errSilent) {
		s.latch(err)
	}
	s.publish()
	s.watch()
	return err
}

// watch keeps Status fresh between operations.
func (s *Stage) watch() {
	var stop atomic.Bool
	stopped := make(chan struct{})
	s.link.pollEvery = usualPoll
	go func() {
		defer close(stopped)
		for !stop.Load() {
			_, err := s.hear()
			if err != nil {
				s.latch(err)
			}
			if errors.Is(err, errLinkLost) {
				return
			}
		}
	}()
	s.stopWatcher = func() {
		stop.Store(true)
		_ = s.link.write(byteReport) // the answer wakes the watcher before its next poll would
		<-stopped
	}
}

func (s *Stage) unwatch() {
	if s.stopWatcher != nil {
		s.stopWatcher()
		s.stopWatcher = nil
	}
}

// hear returns the next reply. An alarm or a restart is an error, and loses the position.
func (s *Stage) hear() (reply, error) {
	r, err := s.link.next()
	switch r.kind {
	case replyReport:
		s.note(r.report)
	case replyAlarm:
		s.last.state, err = stateAlarm, alarmError(r.code)
		s.lose()
	case replyBanner:
		err = errRestarted
		s.lose()
	default:
	}
	return r, err
}

func (s *Stage) lose() {
	s.trust, s.mark = trustLost, markNone
	s.now.Moving, s.now.Cutting, s.now.FeedMMS = false, false, 0
}

// note takes in a report. It leaves s.last.pos in machine coordinates.
func (s *Stage) note(r report) {
	if r.hasOrigin {
		s.origin = r.origin
	}
	if r.feedPct != 0 {
		s.feedPct = r.feedPct
	}
	if r.isWork {
		r.pos = r.pos.plus(1, s.origin)
	}
	if r.state == stateAlarm {
		s.trust = trustLost
	}
	s.last = r
	s.now.At, s.now.Simulated, s.now.Pins = time.Now(), r.simulated, r.pins
	s.now.Pos, s.now.FeedMMS = s.position().vector(), r.feedMMS
	if !s.following {
		s.now.Moving, s.now.Cutting = r.state.moving(), r.power > 0 && s.machine.Shuttered()
		s.publish()
	}
}

// position is where the last report put the stage, in work coordinates.
func (s *Stage) position() point { return s.machine.snap(s.last.pos.sub(s.origin)) }

// await hears replies until done says so.
func (s *Stage) await(ctx context.Context, what string, limit time.Duration, done func(reply) (bool, error)) error {
	for deadline := time.Now().Add(limit); ctx.Err() == nil; {
		r, err := s.hear()
		if err != nil {
			return err
		}
		if finished, err := done(r); finished || err != nil {
			return err
		}
		if r.kind == replyNone && time.Now().After(deadline) {
			return fmt.Errorf("%w for %s (%v; the stage last said %s)", errInVain, what, limit, s.last.name)
		}
	}
	return ctx.Err()
}

// refresh waits for the next report, which the board wrote after all replies so far.
func (s *Stage) refresh(ctx context.Context) error {
	s.link.polled = time.Time{}
	return s.await(ctx, "a report", answerLimit, func(r reply) (bool, error) { return r.kind == replyReport, nil })
}

// command sends one line and waits for its answer.
func (s *Stage) command(ctx context.Context, text string) error {
	if err := s.link.send(text + "\n"); err != nil {
		return err
	}
	return s.await(ctx, "the answer to "+text, answerLimit, func(r reply) (bool, error) {
		if r.kind == replyError {
			return true, refusal(r.code, text)
		}
		return r.kind == replyOK, nil
	})
}
