// Package pump drives a fluid jet's pump over Modbus, from a register map in the
// profile. It ramps the pressure up, holds it with a PI loop, and stops the pump
// when the pressure or its reading cannot be trusted. The jet's diverter is not
// here: it switches with the motion.
package pump

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"sync"
	"time"

	"polishd/drivers"
	"polishd/drivers/modbus"
)

const idlePeriod = 200 * time.Millisecond

var (
	errNotConnected = errors.New("the pump is not connected")
	errStopped      = errors.New("the pump was stopped while it was starting")
)

// Pump is a drivers.Source.
type Pump struct {
	settings Settings
	buses    *modbus.Buses
	log      *slog.Logger
	// starting keeps a start from overlapping a stop that is being repeated.
	starting sync.Mutex

	mu   sync.Mutex
	link *link
	// idling reads the pressure while the pump is off, and running holds it while on.
	idling, running *task
	settled         chan struct{}
	// stopOwed is set from a start, or a new connection, until a stop has arrived.
	stopOwed bool
	reading  drivers.Reading
}

// task is a goroutine that can be ended and waited for. Nil is one that has ended.
type task struct {
	cancel context.CancelFunc
	done   chan struct{}
}

func startTask(run func(context.Context)) *task {
	ctx, cancel := context.WithCancel(context.Background())
	t := &task{cancel, make(chan struct{})}
	go func() {
		defer close(t.done)
		run(ctx)
	}()
	return t
}

func (t *task) end() {
	if t != nil {
		t.cancel()
		<-t.done
	}
}

func (t *task) alive() bool {
	if t == nil {
		return false
	}
	select {
	case <-t.done:
		return false
	default:
		return true
	}
}

// New makes a pump that is not yet connected.
func New(settings Settings, buses *modbus.Buses, log *slog.Logger) *Pump {
	return &Pump{settings: settings, buses: buses, log: log}
}

// Connect checks the pump and its transducer, and stops a pump that was left running.
// It writes nothing to a real pump whose register map is not in the profile.
func (p *Pump) Connect(ctx context.Context) error {
	p.disconnect()
	l, err := p.open(ctx)
	if err != nil {
		return err
	}
	p.log.Debug("pump connected", "url", p.settings.URL, "simulated", l.simulated)
	p.mu.Lock()
	p.link, p.stopOwed = l, true
	p.idling = startTask(func(ctx context.Context) { p.idle(ctx, l) })
	p.mu.Unlock()
	return p.Stop(ctx)
}

func (p *Pump) open(ctx context.Context) (*link, error) {
	l, err := openLink(ctx, &p.settings, p.buses)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reading.Real = !l.simulated
	return l, nil
}

// Start ramps the pump up, and returns once the pressure has settled.
func (p *Pump) Start(ctx context.Context, _ drivers.Demand) error {
	running, settled, err := p.begin()
	if err != nil {
		return err
	}
	select {
	case <-settled:
	case <-running.done:
	case <-ctx.Done():
		return errors.Join(ctx.Err(), p.Stop(context.WithoutCancel(ctx)))
	}
	if fault := p.Reading().Fault; fault != nil || running.alive() {
		return fault
	}
	return errStopped
}

func (p *Pump) begin() (*task, chan struct{}, error) {
	p.starting.Lock()
	defer p.starting.Unlock()
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.link == nil:
		return nil, nil, errNotConnected
	case p.reading.Fault != nil:
		return nil, nil, p.reading.Fault
	case !p.running.alive():
		l, settled := p.link, make(chan struct{})
		p.stopOwed, p.settled = true, settled
		p.running = startTask(func(ctx context.Context) { p.run(ctx, l, settled) })
	}
	return p.running, p.settled, nil
}

func (p *Pump) run(ctx context.Context, l *link, settled chan struct{}) {
	announce := sync.OnceFunc(func() { close(settled) })
	s := session{link: l, report: func(pressureBar float64, fit bool) {
		p.show(pressureBar, fit)
		if fit {
			announce()
		}
	}}
	err := s.run(ctx)
	p.mu.Lock()
	p.reading.Rate = 0
	if ctx.Err() == nil {
		p.reading.Fault = err
	}
	p.mu.Unlock()
	if ctx.Err() == nil {
		_ = p.payStop(ctx, l) // if it is lost, it stays owed
	}
}

func (p *Pump) show(pressureBar float64, fit bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reading.PressureBar, p.reading.Rate = &pressureBar, 0
	if math.IsNaN(pressureBar) || math.IsInf(pressureBar, 0) {
		p.reading.PressureBar = nil
	} else if fit {
		p.reading.Rate = p.settings.rate(pressureBar)
	}
}

// idle keeps the reading fresh while the pump is off, and repeats a stop that did
// not arrive: on many drives its own reads would keep the watchdog from doing so.
func (p *Pump) idle(ctx context.Context, l *link) {
	for modbus.Pause(ctx, idlePeriod) == nil {
		p.starting.Lock()
		on, owed := p.state()
		if owed && !on {
			_ = p.payStop(ctx, l) // if it is lost, it stays owed
		}
		p.starting.Unlock()
		if on {
			continue
		}
		pressureBar, err := l.transducer.Get(ctx, *l.registers.Pressure)
		if err != nil {
			pressureBar = math.NaN()
		}
		if on, _ := p.state(); !on {
			p.show(pressureBar, false)
		}
	}
}

func (p *Pump) state() (on, stopOwed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.running.alive(), p.stopOwed
}

func (p *Pump) payStop(ctx context.Context, l *link) error {
	err := l.stop(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopOwed = err != nil
	return err
}

// Stop stops the pump, ahead of all else on its bus.
func (p *Pump) Stop(ctx context.Context) error {
	p.mu.Lock()
	l, running := p.link, p.running
	p.mu.Unlock()
	if l == nil {
		return errNotConnected
	}
	if running.alive() {
		running.cancel()
		_ = l.stopOnce(ctx) // it is sent again below, when no start word can follow it
		running.end()
	}
	return p.payStop(ctx, l)
}

// Clear stops the pump and resets it. It fails while the pump's own fault, an
// over-pressure or a bad reading remains; other causes show at the next start.
func (p *Pump) Clear(ctx context.Context) error {
	if err := p.Stop(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	l := p.link
	p.mu.Unlock()
	if err := l.reset(ctx); err != nil {
		return err
	}
	pressureBar, err := l.pressure(ctx)
	if err == nil {
		err = p.settings.sane(pressureBar)
	}
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// A stopped pump may well read exactly 0, but not the pressure that it had.
	if errors.Is(p.reading.Fault, frozenAt(pressureBar)) && pressureBar > p.settings.SetpointBar/10 {
		return p.reading.Fault
	}
	p.reading.Fault = nil
	return nil
}

// Reading is the latest state. Rate is 0 until the pressure has settled.
func (p *Pump) Reading() drivers.Reading {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.reading
}

// Close stops a pump that is on, and ends the link.
func (p *Pump) Close() error {
	var err error
	if on, _ := p.state(); on {
		err = p.Stop(context.Background())
	}
	p.disconnect()
	return err
}

func (p *Pump) disconnect() {
	p.mu.Lock()
	idling, running := p.idling, p.running
	p.link = nil
	p.mu.Unlock()
	running.end()
	idling.end()
}
