// Package pvt drives a motion controller or PLC over Modbus TCP, by filling its
// queue with position-velocity-time records. docs/registers.md is the register map.
//
// Two clocks matter. Motion, progress and the queue's length are in the device's
// time; heartbeats and link timeouts are in wall time.
package pvt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
	"polishd/trajectory"
)

const (
	connectPatience = time.Second
	// brakePatienceS and homePatienceS are on the device's clock.
	brakePatienceS = 30
	homePatienceS  = 600
)

// Stage is a drivers.Stage.
type Stage struct {
	settings Settings
	setup    trajectory.Setup
	buses    *modbus.Buses
	log      *slog.Logger
	recordS  float64
	spindle  spindle

	// turn is held by whoever polls the device: a method, or else the idle poller.
	turn sync.Mutex
	link link
	// stopIdling ends the idle poller.
	stopIdling func()

	mu     sync.Mutex
	device *modbus.Device
	status drivers.Status
}

// New makes a stage that is not yet connected.
func New(settings Settings, setup trajectory.Setup, buses *modbus.Buses, log *slog.Logger) *Stage {
	s := &Stage{settings: settings, setup: setup, buses: buses, log: log, recordS: recordLength(settings, setup), stopIdling: func() {}}
	s.status.Fault = errNotConnected
	s.link.lost = errNotConnected
	s.spindle.stage = s
	return s
}

// Connect checks the controller against the profile. It writes nothing, so a
// controller that a dead host left running still misses its heartbeat. A fault
// latched before now is left for Clear to judge.
func (s *Stage) Connect(ctx context.Context) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	s.stopIdling()
	if err := s.connect(ctx); err != nil {
		return s.lose(err)
	}
	idle, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s.stopIdling = cancel
	go s.idle(idle)
	s.log.Debug("motion controller connected", "url", s.settings.URL, "boot", s.link.last.boot, "record_s", s.recordS)
	return nil
}

func (s *Stage) connect(ctx context.Context) error {
	if err := checkLength(s.setup, s.recordS); err != nil {
		return err
	}
	id, err := s.identify(ctx)
	if err != nil {
		return err
	}
	if err := id.check(s.settings, s.setup.Limits, s.recordS); err != nil {
		return fmt.Errorf("the motion controller at %s does not fit the profile: %w", s.device, err)
	}
	asked := time.Now()
	first, err := s.read(ctx, connectPatience)
	if err != nil {
		return err
	}
	rebooted := first.boot != s.link.last.boot
	s.link = link{identity: id, last: first, oldFault: first.fault.code, firstClockS: first.clockS, firstAt: asked, tickedAt: asked}
	s.spindle.forget(id.spindle)
	s.update(func(status *drivers.Status) {
		status.Fault, status.Simulated, status.QueuedS = nil, id.simulated, 0
		s.describe(status, first)
		// Otherwise the token stays with the Done that it belongs to, for Recover.
		if rebooted {
			status.Token = newToken(first).bytes()
		}
	})
	return nil
}

func (s *Stage) identify(ctx context.Context) (id identity, err error) {
	device, err := s.buses.Device(s.settings.Endpoint)
	if err != nil {
		return id, err
	}
	s.update(func(*drivers.Status) { s.device = device })
	err = modbus.Retry(ctx, connectPatience, func() error {
		if err := s.device.Verify(ctx, &magic); err != nil {
			return err
		}
		words, err := s.device.Read(ctx, modbus.InputRegisters, identityAt, identityWords)
		if err == nil {
			id = decodeIdentity(s.settings.WordOrder, words)
		}
		return err
	})
	return id, err
}

// Clear stops the controller and its spindle, and clears its fault.
func (s *Stage) Clear(ctx context.Context) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	if err := s.quiet(ctx); err != nil {
		return err
	}
	r, err := s.order(ctx, commandClear)
	switch {
	case err != nil:
		return err
	case r.fault.code != faultNone:
		return s.fail(r.fault)
	}
	s.update(func(status *drivers.Status) { status.Fault = nil })
	return nil
}

// Halt stops the axes and the spindle that a dead host left running. The work latch is kept.
func (s *Stage) Halt(ctx context.Context) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	return s.quiet(ctx)
}

// quiet brings the axes and the spindle to a stop.
func (s *Stage) quiet(ctx context.Context) error {
	if s.link.lost != nil {
		return s.link.lost
	}
	if err := s.halt(ctx); err != nil {
		return err
	}
	return s.spindle.Stop(ctx)
}

// Home runs the controller's homing cycle.
func (s *Stage) Home(ctx context.Context) error {
	if !s.settings.Homes() {
		return errors.New("this machine has no homing cycle: motion.homing is false")
	}
	s.turn.Lock()
	defer s.turn.Unlock()
	if err := s.ready(ctx); err != nil {
		return err
	}
	return s.supervise(ctx, func() error {
		if _, err := s.order(ctx, commandHome); err != nil {
			return err
		}
		r, err := s.await(ctx, "homing", homePatienceS, func(r report) (bool, error) { return r.state == stateIdle, nil })
		if err == nil && !r.finished {
			return errStoppedItself
		}
		return err
	})
}

// ready takes a fresh report, and fails unless the controller can take an order to move.
func (s *Stage) ready(ctx context.Context) error {
	r, err := s.poll(ctx)
	if err == nil && r.state == stateLoading {
		// An open command that was given up for lost has arrived after all.
		err = s.halt(ctx)
		r = s.link.last
	}
	switch {
	case err != nil:
		return err
	case r.fault.code != faultNone:
		return s.fail(r.fault)
	case r.state != stateIdle:
		return errors.New("the motion controller is busy; is a second host connected?")
	}
	return s.Status().Fault
}

// supervise feeds the heartbeat during a move, stops the device the moment that
// ctx ends, and leaves it at rest whatever the outcome.
func (s *Stage) supervise(ctx context.Context, move func() error) error {
	s.link.moving, s.link.ordered = true, true
	defer func() { s.link.moving = false }()
	lasting, device, sent := context.WithoutCancel(ctx), s.device, make(chan struct{})
	keep := context.AfterFunc(ctx, func() {
		defer close(sent)
		_ = device.Stop(lasting, commandPoint, float64(commandStop)) // halt repeats it until it shows
	})
	err := move()
	if !keep() {
		<-sent
	}
	if err == nil {
		return nil
	}
	haltErr := s.halt(lasting)
	switch fault := s.Status().Fault; {
	case fault != nil:
		return fault
	case haltErr != nil:
		return s.fail(haltErr)
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return err
}

// halt orders a stop until the device is at rest.
func (s *Stage) halt(ctx context.Context) error {
	// A stop that was lost shows in the next report, and a dead link in the next poll.
	stop := func() { _ = s.device.Stop(ctx, commandPoint, float64(commandStop)) }
	stop()
	_, err := s.await(ctx, "braking", brakePatienceS, func(r report) (bool, error) {
		if r.state != stateIdle && r.state != stateBraking {
			stop()
		}
		return r.state == stateIdle && !r.cutting, nil
	})
	return err
}

// Status is the latest report.
func (s *Stage) Status() drivers.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

// Close stops polling. A spindle that is still on then misses its heartbeat.
func (s *Stage) Close() error {
	s.turn.Lock()
	defer s.turn.Unlock()
	s.stopIdling()
	_ = s.lose(errNotConnected) // the error is its own
	return nil
}

func (s *Stage) update(change func(*drivers.Status)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.status)
}

// fail latches a fault, unless there is one already, and returns err.
func (s *Stage) fail(err error) error {
	s.update(func(status *drivers.Status) {
		if status.Fault == nil || errors.Is(status.Fault, errNotConnected) {
			status.Fault = err
		}
	})
	return err
}

// lose is fail for what only a new Connect can mend.
func (s *Stage) lose(err error) error {
	s.link.lost = err
	s.spindle.lose(err)
	return s.fail(err)
}
