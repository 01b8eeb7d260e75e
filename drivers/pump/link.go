package pump

import (
	"context"
	"errors"
	"fmt"
	"time"

	"polishd/drivers/modbus"
)

const (
	minWatchdogS, maxWatchdogS = 0.5, 10
	// polishd's simulator shows a mark, its clock and that clock's speed at these addresses on the wire.
	simulatorMarkAt, simulatorClockAt, simulatorSpeedAt = 65000, 65002, 65006
	simulatorMark                                       = 0x504F4C44
)

var errUnwritten = errors.New("this pump is not the simulator, so its register map must be written out under pump.registers")

// link is the way to a pump and its transducer. Opening it writes nothing.
type link struct {
	settings         *Settings
	registers        Registers
	pump, transducer *modbus.Device
	simulated        bool
	// ownClock is nil where the pump keeps wall time, as every real one does.
	ownClock  *modbus.Device
	opened    time.Time
	watchdogS float64
}

func openLink(ctx context.Context, s *Settings, buses *modbus.Buses) (l *link, err error) {
	l = &link{settings: s, registers: s.Map(), opened: time.Now()}
	if l.pump, err = buses.Device(s.Endpoint); err != nil {
		return nil, err
	}
	if l.transducer, err = buses.Device(s.PressureEndpoint()); err != nil {
		return nil, err
	}
	if err := l.retry(ctx, func() error { return l.pump.Verify(ctx, s.Check) }); err != nil {
		return nil, err
	}
	if s.Transducer != nil {
		if err := l.retry(ctx, func() error { return l.transducer.Verify(ctx, s.Transducer.Check) }); err != nil {
			return nil, err
		}
	}
	if err := l.findSimulator(ctx, buses); err != nil {
		return nil, err
	}
	return l, l.checkWatchdog(ctx)
}

func (l *link) patience() time.Duration {
	return time.Duration(l.settings.StaleS * float64(time.Second))
}

func (l *link) retry(ctx context.Context, try func() error) error {
	return modbus.Retry(ctx, l.patience(), try)
}

func (l *link) get(ctx context.Context, device *modbus.Device, p modbus.Point) (value float64, err error) {
	err = l.retry(ctx, func() error {
		value, err = device.Get(ctx, p)
		return err
	})
	return value, err
}

func (l *link) set(ctx context.Context, p modbus.Point, value float64) error {
	return l.retry(ctx, func() error { return l.pump.Set(ctx, p, value) })
}

func (l *link) findSimulator(ctx context.Context, buses *modbus.Buses) error {
	plain := l.settings.Endpoint
	plain.RegisterBase, plain.Check = 0, nil
	device, err := buses.Device(plain)
	if err != nil {
		return err
	}
	mark, err := l.get(ctx, device, modbus.Point{Table: modbus.InputRegisters, Address: simulatorMarkAt, Type: modbus.Uint32, Scale: 1})
	switch {
	case err == nil && mark == simulatorMark:
		speed, err := l.get(ctx, device, modbus.Point{Table: modbus.InputRegisters, Address: simulatorSpeedAt, Type: modbus.Float32, Scale: 1})
		if l.simulated = true; speed != 1 {
			l.ownClock = device
		}
		return err
	case l.settings.Registers != nil:
		// The check has answered, and real pumps treat an unknown address in many ways.
	case err == nil || modbus.Refused(err):
		return errUnwritten
	default:
		return err
	}
	return nil
}

func (l *link) checkWatchdog(ctx context.Context) (err error) {
	if l.registers.Watchdog == nil {
		return nil
	}
	if l.watchdogS, err = l.get(ctx, l.pump, *l.registers.Watchdog); err != nil {
		return err
	}
	if !(l.watchdogS >= minWatchdogS && l.watchdogS <= maxWatchdogS) {
		return fmt.Errorf("the pump's watchdog is set to %g s; set it between %g and %d s, with stop as its action",
			l.watchdogS, minWatchdogS, maxWatchdogS)
	}
	return nil
}

func (l *link) pressure(ctx context.Context) (float64, error) {
	bar, err := l.get(ctx, l.transducer, *l.registers.Pressure)
	if err != nil {
		return 0, fmt.Errorf("the pressure reading is stale: %w", err)
	}
	return bar, nil
}

// clock is the pump's time in seconds.
func (l *link) clock(ctx context.Context) (seconds float64, err error) {
	if l.ownClock == nil {
		return time.Since(l.opened).Seconds(), nil
	}
	err = l.retry(ctx, func() error {
		words, err := l.ownClock.Read(ctx, modbus.InputRegisters, simulatorClockAt, 4)
		seconds = float64(l.settings.WordOrder.Uint(words)) / 1e6
		return err
	})
	return seconds, err
}

// status fails if the pump shows a fault. Without a status word it is 0.
func (l *link) status(ctx context.Context) (uint16, error) {
	s := l.registers.Status
	if s == nil {
		return 0, nil
	}
	value, err := l.get(ctx, l.pump, s.Point)
	word := uint16(int64(value))
	if err == nil && word&s.FaultMask != 0 {
		err = faultWord(word)
	}
	return word, err
}

// faultWord is a status word that shows a fault.
type faultWord uint16

func (w faultWord) Error() string {
	return fmt.Sprintf("the pump reports a fault (status %#04x)", uint16(w))
}

func (l *link) stopOnce(ctx context.Context) error {
	return l.pump.Stop(ctx, l.registers.Control.Point, float64(l.registers.Control.Stop))
}

func (l *link) stop(ctx context.Context) error {
	if err := l.retry(ctx, func() error { return l.stopOnce(ctx) }); err != nil {
		return fmt.Errorf("stopping the pump: %w", err)
	}
	return l.set(ctx, l.registers.Demand.Point, 0)
}

// reset clears the pump's own fault, if it has one.
func (l *link) reset(ctx context.Context) error {
	control := l.registers.Control
	_, err := l.status(ctx)
	if control.Reset == nil || l.registers.Status != nil && !errors.As(err, new(faultWord)) {
		return err
	}
	if err := l.set(ctx, control.Point, float64(*control.Reset)); err != nil {
		return err
	}
	// The word is held until the fault goes, since a drive looks at it only once a scan.
	err = l.retry(ctx, func() error {
		time.Sleep(cyclePeriod)
		_, err := l.status(ctx)
		return err
	})
	return errors.Join(err, l.stop(ctx))
}
