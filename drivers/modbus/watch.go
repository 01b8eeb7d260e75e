package modbus

import (
	"context"
	"math"
	"sync"
	"time"

	"polishd/drivers"
)

const watchPeriod = 100 * time.Millisecond

// InputSettings name a signal that an interlock watches. A bit reads as 0 or 1.
type InputSettings struct {
	Endpoint `yaml:",inline"`
	Point    `yaml:",inline"`
}

// SetDefaults fills in the keys that may be left out.
func (s *InputSettings) SetDefaults() {
	s.Endpoint.SetDefaults()
	s.Point.SetDefaults()
}

// Validate checks the keys.
func (s *InputSettings) Validate() error {
	if err := s.Endpoint.Validate(); err != nil {
		return err
	}
	if err := s.Point.Validate(); err != nil {
		return err
	}
	return s.Holds("address", s.Point)
}

// Watch reads an input ten times a second until Close. A reading that fails, or is
// not a finite number, leaves the last good one to go stale.
func (b *Buses) Watch(s InputSettings) (drivers.Input, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	device, err := b.Device(s.Endpoint)
	if err != nil {
		return nil, err
	}
	w := &watch{device: device, point: s.Point}
	b.watchers.Go(func() { w.run(b.closed) })
	return w, nil
}

// ReadInput reads an input once, and says what is wrong if it cannot.
func (b *Buses) ReadInput(ctx context.Context, s InputSettings) (value float64, err error) {
	device, err := b.Device(s.Endpoint)
	if err != nil {
		return 0, err
	}
	err = Retry(ctx, time.Second, func() error {
		if err = device.Verify(ctx, s.Check); err == nil {
			value, err = device.Get(ctx, s.Point)
		}
		return err
	})
	return value, err
}

type watch struct {
	device *Device
	point  Point

	mu    sync.Mutex
	value float64
	at    time.Time
}

func (w *watch) Read() (float64, time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.value, w.at
}

func (w *watch) run(ctx context.Context) {
	tick := time.NewTicker(watchPeriod)
	defer tick.Stop()
	verified := false
	for ctx.Err() == nil {
		// After any error the device may have been restarted or replaced.
		verified = (verified || w.device.Verify(ctx, w.device.endpoint.Check) == nil) && w.poll(ctx) == nil
		select {
		case <-ctx.Done():
		case <-tick.C:
		}
	}
}

func (w *watch) poll(ctx context.Context) error {
	value, err := w.device.Get(ctx, w.point)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.value, w.at = value, time.Now()
	return nil
}
