// Package modbussim is the wire and the clock that simulated Modbus devices share.
//
// It serves TCP on loopback and RTU on a pseudo-terminal, and can spoil either on
// purpose. It frames requests itself, and shares no code with the client that it
// tests: the Modbus library has no RTU server, and its TCP server cannot misbehave.
package modbussim

import (
	"errors"
	"slices"
	"sync"
	"time"

	"polishd/drivers/modbus"
)

const (
	// TickS is the step of the simulated clock.
	TickS      = 0.001
	tickPeriod = 4 * time.Millisecond
	// maxLeap is the most wall time that is caught up at once. A simulator that was
	// held up could not be reached meanwhile, and must not blame its host for that.
	maxLeap = 50 * time.Millisecond
	// maxExtraS bounds the work of one leap, so that requests are answered at any speed.
	maxExtraS = 10
)

// Model is a device's behaviour in time. Its methods are called with the bench locked.
type Model interface {
	// Tick advances the device's own clock by TickS.
	Tick()
	// Elapse advances the wall time that its watchdogs count.
	Elapse(time.Duration)
	// Waiting reports that its host has fallen behind. A fast clock then slows to real
	// time, so that speed alone causes no fault, and a host that has stalled still does.
	Waiting() bool
}

// Bench holds simulated devices, their links and their one clock.
type Bench struct {
	speed   float64
	closing chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	closed bool
	last   time.Time
	// owedS is the real time that has yet to be ticked, and extraS what speed adds to it.
	owedS, extraS float64
	models        []Model
	links         map[string]*Link
}

// New starts a clock that runs at speed times real time; 0 means 1.
func New(speed float64) *Bench {
	if speed == 0 {
		speed = 1
	}
	b := &Bench{speed: speed, closing: make(chan struct{}), last: time.Now(), links: map[string]*Link{}}
	b.running.Go(b.keepTime)
	return b
}

func (b *Bench) keepTime() {
	tick := time.NewTicker(tickPeriod)
	defer tick.Stop()
	for {
		select {
		case <-b.closing:
			return
		case <-tick.C:
			b.Do(func() {})
		}
	}
}

// Do brings the clock up to date, and runs f with every device standing still.
func (b *Bench) Do(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	wall := min(now.Sub(b.last), maxLeap)
	b.last = now
	if !b.closed {
		b.advance(wall)
	}
	f()
}

func (b *Bench) advance(wall time.Duration) {
	for _, m := range b.models {
		m.Elapse(wall)
	}
	for b.owedS += wall.Seconds() * min(1, b.speed); b.owedS >= TickS; b.owedS -= TickS {
		b.tick()
	}
	for b.extraS = min(maxExtraS, b.extraS+wall.Seconds()*max(0, b.speed-1)); b.extraS >= TickS; b.extraS -= TickS {
		if slices.ContainsFunc(b.models, Model.Waiting) {
			b.extraS = 0
			return
		}
		b.tick()
	}
}

func (b *Bench) tick() {
	for _, m := range b.models {
		m.Tick()
	}
}

// Speed is how many times faster than real time the clock is asked to run.
func (b *Bench) Speed() float64 { return b.speed }

// Run adds a model to the clock.
func (b *Bench) Run(m Model) { b.Do(func() { b.models = append(b.models, m) }) }

// Serve adds registers to the device at an endpoint, and returns its link. Devices
// with one URL share a link.
func (b *Bench) Serve(e modbus.Endpoint, regions ...Region) (link *Link, err error) {
	b.Do(func() {
		if link = b.links[e.URL]; link == nil {
			if link, err = b.listen(e); err != nil {
				return
			}
			b.links[e.URL] = link
		}
		link.units[byte(e.Unit)] = append(link.units[byte(e.Unit)], regions...)
	})
	return link, err
}

// Close stops the clock and closes every link.
func (b *Bench) Close() error {
	var errs []error
	b.Do(func() {
		if b.closed {
			return
		}
		b.closed = true
		close(b.closing)
		for _, link := range b.links {
			errs = append(errs, link.close())
			link.Reset()
		}
	})
	b.running.Wait()
	return errors.Join(errs...)
}
