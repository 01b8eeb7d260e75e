package modbus

import (
	"context"
	"fmt"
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
// not a finite number, leaves the last good one to go stale; the input's
// Err method then says why.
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

type watch struct {
	device *Device
	point  Point

	mu    sync.Mutex
	value float64
	at    time.Time
	err   error
}

func (w *watch) Read() (float64, time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.value, w.at
}

// Err is why the latest reading failed, or nil.
func (w *watch) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

func (w *watch) run(ctx context.Context) {
	tick := time.NewTicker(watchPeriod)
	defer tick.Stop()
	for verified := false; ctx.Err() == nil; {
		value, err := w.poll(ctx, verified)
		// After any error the device may have been restarted or replaced.
		verified = err == nil
		w.mu.Lock()
		if w.err = err; err == nil {
			w.value, w.at = value, time.Now()
		}
		w.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-tick.C:
		}
	}
}

func (w *watch) poll(ctx context.Context, verified bool) (float64, error) {
	if !verified {
		if err := w.device.Verify(ctx, w.device.endpoint.Check); err != nil {
			return 0, err
		}
	}
	value, err := w.device.Get(ctx, w.point)
	if err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
		err = fmt.Errorf("%s: %s is not a number", w.device, w.point)
	}
	return value, err
}
