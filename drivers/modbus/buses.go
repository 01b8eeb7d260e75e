// Package modbus reaches devices over Modbus TCP and RTU, and is the only user of
// the Modbus library.
//
// All devices at one URL share one bus, which carries one exchange at a time and
// opens its link again after an error. Nothing is repeated after reopening but
// what a caller sends. A write that fails may still have been carried out, and
// one that succeeds may have been sent twice: every write must be safe to repeat.
package modbus

import (
	"context"
	"fmt"
	"sync"
)

// Buses owns every bus of a process. It is safe from any goroutine.
type Buses struct {
	closed context.Context
	close  context.CancelFunc
	// watchers are the goroutines of Watch.
	watchers sync.WaitGroup

	mu    sync.Mutex
	byURL map[string]*bus
}

// NewBuses opens nothing until a device is spoken to.
func NewBuses() *Buses {
	b := &Buses{byURL: map[string]*bus{}}
	b.closed, b.close = context.WithCancel(context.Background())
	return b
}

// Device returns the device at an endpoint, on the bus that its URL names.
func (b *Buses) Device(e Endpoint) (*Device, error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	shared := b.byURL[e.URL]
	if shared == nil {
		shared = newBus(b.closed, e)
		b.byURL[e.URL] = shared
	}
	first := shared.settings
	if _, serial := e.Target(); serial && (first.Baud != e.Baud || first.Parity != e.Parity || first.StopBits != e.StopBits) {
		return nil, fmt.Errorf("%s: units %d and %d share the line, but differ in baud, parity or stop_bits", e.URL, first.Unit, e.Unit)
	}
	shared.allow(e.timeout())
	return &Device{bus: shared, endpoint: e}, nil
}

// Close ends every watch and closes every link.
func (b *Buses) Close() {
	b.close()
	b.watchers.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, shared := range b.byURL {
		shared.shut()
	}
}
