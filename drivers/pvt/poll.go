package pvt

import (
	"context"
	"fmt"
	"math"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
)

const (
	// No stop waits for a poll: the device stops itself on a fault, and a hold is sent at once.
	pollPeriod      = 100 * time.Millisecond
	quickPollPeriod = 4 * time.Millisecond
	heartbeatPeriod = 150 * time.Millisecond
	// answerPatienceS is how long the device may take over an order, on its own clock.
	answerPatienceS = 2
)

// link is what the stage knows of one connection. Stage.turn guards it.
type link struct {
	identity
	// lost is why the device cannot be spoken to until Connect.
	lost error
	last report
	// oldFault was latched before this connection.
	oldFault faultCode
	// ordered is set once this connection has moved the device, and moving while it does.
	ordered, moving bool
	// onReport adds a run's progress to the status.
	onReport func(report, *drivers.Status)

	beat   uint16
	beatAt time.Time
	// firstClockS and firstAt date the first report; tickedAt is when the clock last moved.
	firstClockS       float64
	firstAt, tickedAt time.Time
	stillReports      int
}

// patience is the device's own: by its end the device has stopped itself.
func (l *link) patience() time.Duration { return time.Duration(l.watchdogS * float64(time.Second)) }

// clockRate is the device's seconds in one of ours; more than 1 only on a simulator.
func (l *link) clockRate() float64 {
	return max(1, (l.last.clockS-l.firstClockS)/l.tickedAt.Sub(l.firstAt).Abs().Seconds())
}

func (s *Stage) idle(ctx context.Context) {
	for modbus.Pause(ctx, pollPeriod) == nil {
		if s.turn.TryLock() {
			_, _ = s.poll(ctx) // a failure shows in Status
			s.turn.Unlock()
		}
	}
}

// poll feeds the heartbeat if anything is on, and takes a report. A fault that the
// device has latched goes to Status; the error is for a device that is out of reach.
func (s *Stage) poll(ctx context.Context) (report, error) {
	if err := ctx.Err(); err != nil {
		return report{}, err
	}
	if s.link.lost != nil {
		return report{}, s.link.lost
	}
	r, err := s.read(ctx, s.link.patience())
	if err != nil && ctx.Err() != nil {
		return r, ctx.Err()
	}
	if err == nil {
		err = s.link.accept(r)
	}
	if err != nil {
		return r, s.lose(err)
	}
	next := s.Status()
	s.describe(&next, r)
	if s.link.onReport != nil {
		s.link.onReport(r, &next)
	}
	if next.Fault == nil && s.link.isNews(r.fault) {
		next.Fault = r.fault
	}
	s.update(func(status *drivers.Status) { *status = next })
	s.spindle.watch(ctx, r)
	return r, nil
}

func (s *Stage) read(ctx context.Context, patience time.Duration) (report, error) {
	var words []uint16
	err := modbus.Retry(ctx, patience, func() (err error) {
		s.feedHeartbeat(ctx)
		words, err = s.device.Read(ctx, modbus.InputRegisters, statusAt, statusWords)
		return err
	})
	if err != nil {
		return report{}, fmt.Errorf("the link to the motion controller is lost: %w", err)
	}
	return decodeReport(s.settings.WordOrder, words)
}

func (s *Stage) feedHeartbeat(ctx context.Context) {
	l := &s.link
	if time.Since(l.beatAt) < heartbeatPeriod || !l.moving && !s.spindle.on() {
		return
	}
	l.beat = max(1, l.beat+1)
	_ = s.device.Set(ctx, heartbeatPoint, float64(l.beat)) // the device judges a missed beat
	l.beatAt = time.Now()
}

// accept checks that a report follows on from the last.
func (l *link) accept(r report) error {
	switch {
	case r.boot != l.last.boot:
		return errRebooted
	case r.clockS < l.last.clockS:
		return fmt.Errorf("%w: its clock ran backwards", errNonsense)
	case r.clockS > l.last.clockS:
		l.tickedAt, l.stillReports = time.Now(), 0
	case l.stillReports > 3 && time.Since(l.tickedAt) > l.patience():
		return errFrozen
	default:
		l.stillReports++
	}
	if r.fault.code != l.oldFault {
		l.oldFault = faultNone
	}
	l.last = r
	return nil
}

// isNews reports whether a fault is this connection's to raise. The device still
// refuses to move with any other.
func (l *link) isNews(f deviceFault) bool {
	return f.code != faultNone && f.code != l.oldFault && (l.ordered || !f.abandoned())
}

func (s *Stage) describe(status *drivers.Status, r report) {
	status.At, status.Homed, status.Cutting = time.Now(), r.homed, r.cutting
	status.Moving = r.state != stateIdle && r.state != stateLoading
	status.Pos = r.pos.vector()
	const soonS = 1e-3
	soon := status.Pos
	for a := range soon {
		soon[a] += soonS * r.vel[a]
	}
	p, q := s.setup.ToolPoint(status.Pos), s.setup.ToolPoint(soon)
	status.FeedMMS = math.Hypot(math.Hypot(q.XMM-p.XMM, q.YMM-p.YMM), q.ZMM-p.ZMM) / soonS
}

// await polls until done says so, for patienceS on both the device's clock and ours.
func (s *Stage) await(ctx context.Context, what string, patienceS float64, done func(report) (bool, error)) (report, error) {
	began, beganS := time.Now(), s.link.last.clockS
	for wait := quickPollPeriod; ; wait = min(2*wait, pollPeriod/4) {
		r, err := s.poll(ctx)
		if err != nil {
			return r, err
		}
		if ok, err := done(r); ok || err != nil {
			return r, err
		}
		if min(r.clockS-beganS, time.Since(began).Seconds()) > patienceS {
			return r, s.fail(fmt.Errorf("the motion controller did not finish %s within %g s", what, patienceS))
		}
		if err := modbus.Pause(ctx, wait); err != nil {
			return r, err
		}
	}
}

// order gives a command under the next run id, until the device has taken that id.
func (s *Stage) order(ctx context.Context, c command) (report, error) {
	run := s.link.last.run + 1
	if err := s.command(ctx, c, run); err != nil {
		return report{}, err
	}
	return s.await(ctx, "taking an order", answerPatienceS, func(r report) (bool, error) {
		if r.run == run {
			return true, nil
		}
		return false, s.command(ctx, c, run)
	})
}

// command fails only if the device refuses the write. Its status shows whether it arrived.
func (s *Stage) command(ctx context.Context, c command, run uint32) error {
	err := s.device.Write(ctx, commandAt, encodeOrder(s.settings.WordOrder, c, run, s.link.last.boot))
	if modbus.Refused(err) {
		return s.fail(err)
	}
	return nil
}
