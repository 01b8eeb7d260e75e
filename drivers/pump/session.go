package pump

import (
	"context"
	"fmt"
	"time"

	"polishd/drivers/modbus"
)

const (
	cyclePeriod      = 30 * time.Millisecond
	quickCyclePeriod = 2 * time.Millisecond
	heartbeatPeriod  = 150 * time.Millisecond
	stepPatience     = 5 * time.Second
	// longestSteerS keeps a watchdog fed that has only the demand to go by.
	longestSteerS = 0.1
	// maxBeat fits a signed register too.
	maxBeat = 30000
)

// session is a pump's time from one start to the next stop.
type session struct {
	link *link
	// report passes each good reading on.
	report func(pressureBar float64, settled bool)

	beat   int
	beatAt time.Time
	// echo is the last heartbeat that came back, at echoAt, with unechoed sent since.
	echo     float64
	echoAt   time.Time
	unechoed int
}

// run starts the pump and holds its pressure until a fault or the end of ctx.
func (s *session) run(ctx context.Context) error {
	s.echoAt = time.Now()
	pressureBar, err := s.link.pressure(ctx)
	if err == nil {
		err = s.link.settings.sane(pressureBar)
	}
	if err == nil {
		err = s.start(ctx)
	}
	if err != nil {
		return err
	}
	return s.regulate(ctx, newLoop(s.link.settings, s.link.registers.Demand, pressureBar))
}

// start writes each word once and waits for its effect. None is ever written again:
// a start word that is repeated can undo a stop made at the drive.
func (s *session) start(ctx context.Context) error {
	l, control := s.link, s.link.registers.Control
	if err := l.set(ctx, l.registers.Demand.Point, 0); err != nil {
		return err
	}
	for _, step := range control.Start {
		if _, err := s.checkIn(ctx); err != nil {
			return err
		}
		err := l.pump.Set(ctx, control.Point, float64(step.Write))
		if err != nil && step.Mask == 0 {
			return err
		}
		// Where only the reply was lost, the status shows it.
		if err := s.confirm(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) confirm(ctx context.Context, step Step) error {
	for began := time.Now(); ; {
		if err := modbus.Pause(ctx, cyclePeriod); err != nil {
			return err
		}
		status, err := s.checkIn(ctx)
		switch {
		case err != nil || step.holds(status):
			return err
		case time.Since(began) > stepPatience:
			return fmt.Errorf("the pump did not start: after control word %#04x its status stays %#04x", step.Write, status)
		}
	}
}

func (step Step) holds(status uint16) bool { return status&step.Mask == step.Until }

func (s *session) regulate(ctx context.Context, pi loop) error {
	l, demand := s.link, s.link.registers.Demand
	watch := monitor{settings: l.settings}
	firstS, err := l.clock(ctx)
	began, lastS, steeredS := time.Now(), firstS, firstS
	// Every reading is judged, but the loop gains nothing from acting much faster than it responds.
	steerEveryS := min(l.settings.ResponseS/3, longestSteerS)
	for err == nil {
		var pressureBar, nowS float64
		if pressureBar, err = l.pressure(ctx); err != nil {
			break
		}
		if nowS, err = l.clock(ctx); err != nil {
			break
		}
		dtS := max(0, nowS-lastS)
		if err = watch.judge(pressureBar, dtS); err != nil {
			s.report(pressureBar, false)
			break
		}
		s.report(pressureBar, watch.settled)
		if nowS-steeredS >= steerEveryS {
			askedBar := pi.step(pressureBar, nowS-steeredS)
			if err = l.set(ctx, demand.Point, demand.value(askedBar, l.settings.SetpointBar)); err != nil {
				break
			}
			steeredS = nowS
		}
		if err = s.keepAlive(ctx); err != nil {
			break
		}
		lastS = nowS
		clockRate := max(1, (nowS-firstS)/time.Since(began).Seconds())
		err = modbus.Pause(ctx, max(quickCyclePeriod, time.Duration(float64(cyclePeriod)/clockRate)))
	}
	return err
}

func (s *session) keepAlive(ctx context.Context) error {
	if time.Since(s.beatAt) < heartbeatPeriod {
		return nil
	}
	steps := s.link.registers.Control.Start
	status, err := s.checkIn(ctx)
	if err == nil && !steps[len(steps)-1].holds(status) {
		return fmt.Errorf("the pump has stopped by itself (status %#04x)", status)
	}
	return err
}

// checkIn checks the last heartbeat's echo, sends the next, and reads the status.
func (s *session) checkIn(ctx context.Context) (uint16, error) {
	l := s.link
	if err := s.checkEcho(ctx); err != nil {
		return 0, err
	}
	s.beat, s.beatAt = s.beat%maxBeat+1, time.Now()
	if heartbeat := l.registers.Heartbeat; heartbeat != nil {
		if err := l.set(ctx, *heartbeat, float64(s.beat)); err != nil {
			return 0, err
		}
	}
	return l.status(ctx)
}

func (s *session) checkEcho(ctx context.Context) error {
	l := s.link
	if l.registers.Echo == nil {
		return nil
	}
	echo, err := l.get(ctx, l.pump, *l.registers.Echo)
	switch {
	case err != nil:
		return err
	case echo != s.echo:
		s.echo, s.echoAt, s.unechoed = echo, time.Now(), 0
	case s.unechoed > 2 && time.Since(s.echoAt) > l.patience():
		return fmt.Errorf("the pump answers, but has not echoed its heartbeat for %g s", l.settings.StaleS)
	}
	s.unechoed++
	return nil
}
