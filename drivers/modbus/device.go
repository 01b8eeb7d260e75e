package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

// retryPause keeps a refused connection from being tried in a tight loop.
const retryPause = 20 * time.Millisecond

// Device is one unit on a bus. Addresses are those of its manual, and registers
// are as on the wire. It is safe from any goroutine.
type Device struct {
	bus      *bus
	endpoint Endpoint
}

// Read reads up to 125 registers in one request.
func (d *Device) Read(ctx context.Context, table Table, address, count int) ([]uint16, error) {
	r, err := d.request(table, address, count, nil)
	if err != nil {
		return nil, err
	}
	reply, err := d.bus.do(ctx, r)
	return reply, d.failed("reading", table, address, err)
}

// Write writes up to 123 holding registers in one request.
func (d *Device) Write(ctx context.Context, address int, values []uint16) error {
	return d.write(ctx, HoldingRegisters, address, values, false)
}

// Get reads a point.
func (d *Device) Get(ctx context.Context, p Point) (float64, error) {
	registers, err := d.Read(ctx, p.Table, p.Address, p.Type.words())
	if err != nil {
		return 0, err
	}
	return p.decode(d.endpoint.WordOrder, registers), nil
}

// Set writes a point.
func (d *Device) Set(ctx context.Context, p Point, value float64) error {
	return d.set(ctx, p, value, false)
}

// Stop writes a point like Set, but never waits its turn. On a serial line it waits
// only for the one reply that is due. Once called it is sent, even if ctx has ended.
func (d *Device) Stop(ctx context.Context, p Point, value float64) error {
	return d.set(ctx, p, value, true)
}

func (d *Device) set(ctx context.Context, p Point, value float64, urgent bool) error {
	values, err := p.encode(d.endpoint.WordOrder, value)
	if err != nil {
		return err
	}
	return d.write(ctx, p.Table, p.Address, values, urgent)
}

func (d *Device) write(ctx context.Context, table Table, address int, values []uint16, urgent bool) error {
	r, err := d.request(table, address, len(values), values)
	switch {
	case err != nil:
		return err
	case urgent:
		err = d.bus.stop(ctx, r)
	default:
		_, err = d.bus.do(ctx, r)
	}
	return d.failed("writing", table, address, err)
}

func (d *Device) request(table Table, address, count int, values []uint16) (request, error) {
	wire, err := d.endpoint.wire(table, address, count)
	return request{unit: uint8(d.endpoint.Unit), table: table, address: wire, count: uint16(count), values: values}, err
}

func (d *Device) failed(doing string, table Table, address int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %s %s %d: %w", d, doing, table, address, err)
}

func (d *Device) String() string { return fmt.Sprintf("%s unit %d", d.endpoint.URL, d.endpoint.Unit) }

// Verify reads a constant; nil passes. If it is wrong, the error names the word
// order and register base that would make it right.
func (d *Device) Verify(ctx context.Context, c *Constant) error {
	if c == nil {
		return nil
	}
	got, err := d.Get(ctx, c.Point)
	switch {
	case err == nil && c.matches(got):
		return nil
	case err == nil:
		err = fmt.Errorf("%s: %s holds %.10g, not %.10g", d, c.Point, got, c.Equals)
	case !Refused(err):
		return err
	}
	return mismatchError{fmt.Errorf("%w; %s", err, d.remedy(ctx, c))}
}

// mismatchError is a constant that was read, and was wrong.
type mismatchError struct{ error }

func (c *Constant) matches(got float64) bool {
	if c.Type == Float32 {
		return math.Abs(got-c.Equals) <= 1e-6*math.Abs(c.Equals)
	}
	return math.Abs(got-c.Equals) < math.Abs(c.Scale)/2
}

func (d *Device) remedy(ctx context.Context, c *Constant) string {
	for _, base := range []int{d.endpoint.RegisterBase, 0, 1, modiconBase} {
		other := *d
		other.endpoint.RegisterBase = base
		registers, err := other.Read(ctx, c.Table, c.Address, c.Type.words())
		for _, order := range append([]Order{d.endpoint.WordOrder}, orders...) {
			if err == nil && c.matches(c.decode(order, registers)) {
				return fmt.Sprintf("it reads right with word_order: %s and register_base: %d", order, base)
			}
		}
	}
	return "check the url, the unit and the register's number"
}

// Retry calls try until it succeeds, the device refuses it, ctx ends, or it has
// failed for as long as patience. It returns the last error.
func Retry(ctx context.Context, patience time.Duration, try func() error) error {
	began := time.Now()
	// Two tries at least, so that a host that was itself held up does not blame the link.
	for tries := 1; ; tries++ {
		err := try()
		_, mismatch := errors.AsType[mismatchError](err)
		if err == nil || mismatch || Refused(err) || errors.Is(err, errClosed) || tries > 1 && time.Since(began) > patience {
			return err
		}
		if Pause(ctx, retryPause) != nil {
			return err
		}
	}
}

// Pause waits between two polls, or until ctx ends.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
