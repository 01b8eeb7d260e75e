package pvt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"polishd/drivers"
	"polishd/drivers/modbus"
)

const (
	// spinUpS and strayS are on the device's clock.
	spinUpS = 15
	strayS  = 0.25
)

var errSpindleStopped = errors.New("the spindle was stopped while it was starting")

// spindle is the pad's drive, which the motion controller holds. Whoever polls the
// stage watches it and feeds its heartbeat.
type spindle struct {
	stage *Stage

	mu      sync.Mutex
	present bool
	fault   error
	// demandRPM is 0 while it is off.
	demandRPM, rpm float64
	atSpeed        bool
	// goodS is the device's time when the speed was last right or first asked for; -1 before that.
	goodS float64
	// orders counts starts and stops, and written is set once the latest start has arrived.
	orders  int
	written bool
}

// Spindle is the pad's spindle. It shares the stage's link.
func (s *Stage) Spindle() drivers.Source { return &s.spindle }

func (p *spindle) Connect(ctx context.Context) error {
	if p.stage.Status().At.IsZero() {
		if err := p.stage.Connect(ctx); err != nil {
			return err
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.present {
		return errors.New("the motion controller has no spindle")
	}
	return nil
}

func (p *spindle) Start(ctx context.Context, demand drivers.Demand) error {
	rpm, err := p.speedFor(demand)
	if err != nil {
		return err
	}
	order, err := p.begin(rpm)
	if err != nil {
		return err
	}
	if err = p.spinUp(ctx, rpm, order); err != nil {
		return errors.Join(err, p.Stop(context.WithoutCancel(ctx)))
	}
	return nil
}

func (p *spindle) speedFor(demand drivers.Demand) (float64, error) {
	settings := p.stage.settings.Spindle
	switch {
	case demand.SpinRPM == 0:
		return settings.RPM, nil
	case !(math.Abs(demand.SpinRPM) <= settings.MaxRPM):
		return 0, fmt.Errorf("the job asks for %g rpm, and motion.spindle.max_rpm is %g", demand.SpinRPM, settings.MaxRPM)
	}
	return demand.SpinRPM, nil
}

func (p *spindle) begin(rpm float64) (order int, err error) {
	if err := p.stage.Status().Fault; err != nil {
		return 0, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fault == nil && p.demandRPM != rpm {
		p.demandRPM, p.atSpeed, p.goodS, p.written = rpm, false, -1, false
		p.orders++
	}
	return p.orders, p.fault
}

func (p *spindle) spinUp(ctx context.Context, rpm float64, order int) error {
	device := p.stage.bus()
	for sent := false; ; {
		p.mu.Lock()
		fault, atSpeed, superseded := p.fault, p.atSpeed, p.orders != order
		p.written = p.written || sent && !superseded
		p.mu.Unlock()
		switch {
		case fault != nil:
			return fault
		case superseded:
			return errSpindleStopped
		case atSpeed:
			return nil
		case !sent:
			if err := modbus.Retry(ctx, connectPatience, func() error { return device.Set(ctx, spindlePoint, rpm) }); err != nil {
				return err
			}
			sent = true
		}
		if err := modbus.Pause(ctx, quickPollPeriod); err != nil {
			return err
		}
	}
}

func (p *spindle) Stop(ctx context.Context) error {
	p.mu.Lock()
	p.demandRPM, p.atSpeed = 0, false
	p.orders++
	present := p.present
	p.mu.Unlock()
	if !present {
		return nil
	}
	return modbus.Retry(ctx, connectPatience, func() error { return p.stage.bus().Stop(ctx, spindlePoint, 0) })
}

// Clear leaves the controller's own spindle fault to the stage's Clear.
func (p *spindle) Clear(ctx context.Context) error {
	if err := p.Stop(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = nil
	return nil
}

func (p *spindle) Reading() drivers.Reading {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := drivers.Reading{Fault: p.fault, SpinRPM: new(p.rpm)}
	if p.atSpeed {
		r.Rate = 1
	}
	return r
}

func (p *spindle) Close() error { return nil }

func (p *spindle) on() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.demandRPM != 0
}

// forget is called on connecting, which never keeps a spindle running.
func (p *spindle) forget(present bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.present, p.demandRPM, p.atSpeed = present, 0, false
	p.orders++
}

// lose latches a fault if the spindle is on, and reports whether it was.
func (p *spindle) lose(err error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.demandRPM == 0 {
		return false
	}
	p.fault, p.demandRPM, p.atSpeed = err, 0, false
	return true
}

// watch stops a spindle whose speed is wrong.
func (p *spindle) watch(ctx context.Context, r report) {
	if err := p.judge(r); err != nil && p.lose(err) {
		// Should this be lost, the heartbeat has ended too.
		_ = p.stage.device.Stop(ctx, spindlePoint, 0)
	}
}

func (p *spindle) judge(r report) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rpm = r.spinRPM
	right := math.Abs(p.rpm-p.demandRPM) <= math.Abs(p.demandRPM)*p.stage.settings.Spindle.TolerancePct/100
	switch {
	case p.demandRPM == 0 || !p.written:
		return nil
	case r.fault.code != faultNone:
		return r.fault
	case right || p.goodS < 0:
		p.atSpeed, p.goodS = right, r.clockS
	case p.atSpeed && r.clockS-p.goodS > strayS:
		return fmt.Errorf("the spindle turns at %.0f rpm instead of %g", p.rpm, p.demandRPM)
	case r.clockS-p.goodS > spinUpS:
		return fmt.Errorf("the spindle reached only %.0f of %g rpm in %d s", p.rpm, p.demandRPM, spinUpS)
	}
	return nil
}

// bus is the device, for those who do not hold the turn.
func (s *Stage) bus() *modbus.Device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.device
}
