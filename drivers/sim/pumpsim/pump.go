// Package pumpsim plays a fluid jet's pump and its transducer on real Modbus, with
// whatever register map the profile describes. The pump lags, drifts and delivers
// a little less than it is asked; the transducer is noisy.
package pumpsim

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"polishd/drivers/pump"
	"polishd/drivers/sim/modbussim"
)

const (
	// delivery is the share of the asked pressure that arrives, so that an open loop is wrong.
	delivery     = 0.97
	driftPeriodS = 20
	// noiseShare is the transducer's RMS noise over the working pressure.
	noiseShare      = 3e-4
	defaultWatchdog = 3 * time.Second
)

// Options set a pump's behaviour. The zero value is a steady pump.
type Options struct {
	// Drift is the fraction by which the pressure of a fixed demand swings.
	Drift float64
	// Watchdog is the wall time without a heartbeat after which it stops. Default 3 s.
	Watchdog time.Duration
}

// Fault is a way for the pump or its transducer to fail.
type Fault int

// The faults.
const (
	// Healthy ends any of the others.
	Healthy Fault = iota
	// Blocked is a blocked nozzle: the pressure soars.
	Blocked
	// Leaking is a burst hose: the pressure collapses.
	Leaking
	// Tripped is a fault of the pump's own drive.
	Tripped
	// Hung is a pump that answers, but no longer echoes its heartbeat.
	Hung
	// Frozen is a transducer that repeats its last reading.
	Frozen
	// NotANumber is a transducer that reads NaN.
	NotANumber
)

// Pump is a simulated pump. Its exported methods are safe from any goroutine.
type Pump struct {
	// Link is the pump's wire, and Transducer that of its pressure reading. They may be one.
	Link, Transducer *modbussim.Link

	bench     *modbussim.Bench
	settings  pump.Settings
	registers pump.Registers
	options   Options
	noise     *rand.Rand

	unmarked    bool
	ticks       int64
	fault       Fault
	pressureBar float64
	readingBar  float64
	drive
}

// drive is what a power cycle wipes.
type drive struct {
	// step counts the start words that have come, in order.
	step    int
	tripped bool
	demand  float64
	// demandedAt is the tick of the latest demand.
	demandedAt int64
	beat       float64
	echo       float64
	silence    time.Duration
}

// Start serves a pump on a bench.
func Start(bench *modbussim.Bench, settings pump.Settings, options Options) (*Pump, error) {
	options.Watchdog = cmp.Or(options.Watchdog, defaultWatchdog)
	p := &Pump{bench: bench, settings: settings, registers: settings.Map(), options: options, noise: rand.New(rand.NewPCG(1, 2))}
	if err := p.serve(); err != nil {
		return nil, err
	}
	bench.Run((*model)(p))
	return p, nil
}

// Inject makes a fault begin, in place of any other.
func (p *Pump) Inject(f Fault) { p.bench.Do(func() { p.fault = f }) }

// PlayReal hides the mark by which a host knows the simulator.
func (p *Pump) PlayReal() { p.bench.Do(func() { p.unmarked = true }) }

// Reboot cycles the pump's power.
func (p *Pump) Reboot() {
	p.bench.Do(func() { p.drive = drive{} })
	p.Link.Reset()
}

// State is what the pump really does.
type State struct {
	Running     bool
	PressureBar float64
}

// State is the pump at this moment.
func (p *Pump) State() (s State) {
	p.bench.Do(func() { s = State{p.running(), p.pressureBar} })
	return s
}

// Rate is the true removal rate over its nominal value. It is for the models of the
// same bench, and must be called with the bench locked.
func (p *Pump) Rate() float64 {
	s := &p.settings
	return math.Pow(max(0, p.pressureBar-s.ThresholdBar)/(s.SetpointBar-s.ThresholdBar), s.Exponent)
}

func (p *Pump) running() bool { return p.step == len(p.registers.Control.Start) }

// model keeps the bench's calls out of Pump's exported methods.
type model Pump

func (m *model) Waiting() bool {
	const unattendedTicks = 400
	return (*Pump)(m).running() && m.ticks-m.demandedAt > unattendedTicks
}

func (m *model) Tick() {
	p := (*Pump)(m)
	p.ticks++
	if p.fault == Tripped {
		p.tripped, p.step = true, 0
	}
	p.pressureBar += (p.deliveredBar() - p.pressureBar) * modbussim.TickS / p.settings.LagS
}

func (p *Pump) deliveredBar() float64 {
	if !p.running() {
		return 0
	}
	d := p.registers.Demand
	drift := p.options.Drift * math.Sin(2*math.Pi*float64(p.ticks)*modbussim.TickS/driftPeriodS)
	bar := delivery * (1 + drift) * p.settings.SetpointBar * math.Pow(p.demand/d.Nominal, d.Exponent)
	switch p.fault {
	case Blocked:
		return 2 * p.settings.MaxBar
	case Leaking:
		return bar / 10
	}
	return bar
}

func (m *model) Elapse(wall time.Duration) {
	if m.silence += wall; !(*Pump)(m).running() {
		m.silence = 0
	}
	if m.silence > m.options.Watchdog {
		m.tripped, m.step = true, 0
	}
}
