// Package plcsim plays a motion controller that implements docs/registers.md, on
// real Modbus TCP. It is written from that page, and shares no logic with the
// driver; it is also the reference for anyone who ports the map to a PLC.
package plcsim

import (
	"cmp"
	"io"
	"math/rand/v2"
	"time"

	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/trace"
	"polishd/trajectory"
)

const (
	defaultWatchdog = 2 * time.Second
	defaultWindows  = 64
	// defaultCapacity lets a host keep seconds of wall time ahead of a fast clock.
	defaultCapacity = 1 << 16
)

// Options describe the controller. The zero value is a stage with a plain gate.
type Options struct {
	// Homing gives it a homing cycle, and makes it lose its position on a reboot.
	Homing bool
	// Spindle gives it a pad, which removes only while it turns.
	Spindle bool
	// Rate is the removal rate of a jet on the part, called with the bench locked. Default 1.
	Rate func() float64
	// Trace takes the motion as CSV, and Observe takes the same rows with the bench locked.
	Trace   io.Writer
	Observe func(trace.Row)
	// Watchdog is the wall time without a heartbeat after which it stops. Default 2 s.
	Watchdog time.Duration
	// Windows and Capacity size its record windows and its queue. Default 64 and 65,536.
	Windows, Capacity int
	// Scan is the wall time between looks at its windows, as in a PLC. Default: at each write.
	Scan time.Duration
	// Start is where its axes are at first. Default the origin.
	Start trajectory.Vector
}

// Fault is a code that the controller latches.
type Fault uint16

// The faults of the register map.
const (
	NoFault Fault = iota
	Underrun
	LostHeartbeat
	FollowingError
	DriveFault
	BadRecord
	SpindleFault
	SafetyChain
	NotHomed
)

// PLC is a simulated controller. Its exported methods are safe from any goroutine.
type PLC struct {
	// Link is its wire.
	Link *modbussim.Link

	bench    *modbussim.Bench
	layout   modbussim.Layout
	setup    trajectory.Setup
	options  Options
	trace    *trace.Writer
	reserveS float64
	// control and windows are the holding registers.
	control, windows []uint16

	ticks   int64
	boot    uint32
	pos     trajectory.Vector
	spinRPM float64
	// cause is a fault that cannot be cleared yet.
	cause         Fault
	causeAxes     uint16
	stalled, hung bool
	memory
}

// memory is what a reboot wipes.
type memory struct {
	clockUS            int64
	run                uint32
	state              state
	fault              Fault
	faultAxes          uint16
	homed, on          bool
	finished           bool
	beat               int64
	silence, sinceScan time.Duration
	path               path
	// seq and intoUS are the progress that is reported.
	seq    uint32
	intoUS float64
	brake  brake
	vel    trajectory.Vector
	work   work
}

// Start serves a controller on a bench. It is at rest, and knows its position.
func Start(bench *modbussim.Bench, endpoint modbus.Endpoint, setup trajectory.Setup, options Options) (*PLC, error) {
	options.Watchdog = cmp.Or(options.Watchdog, defaultWatchdog)
	options.Windows, options.Capacity = cmp.Or(options.Windows, defaultWindows), cmp.Or(options.Capacity, defaultCapacity)
	// A new process has no memory of the last boot counter, so it takes one at random.
	p := &PLC{bench: bench, layout: modbussim.Layout(endpoint), setup: setup, options: options, boot: 1 + rand.Uint32N(1<<31), pos: options.Start}
	p.homed, p.reserveS = true, brakingReserveS(&setup.Limits)
	if options.Trace != nil {
		p.trace = trace.NewWriter(options.Trace, setup.Limits)
	}
	var err error
	if p.Link, err = bench.Serve(endpoint, p.regions()...); err != nil {
		return nil, err
	}
	bench.Run((*model)(p))
	return p, nil
}

// Flush completes the trace. Call it after closing the bench.
func (p *PLC) Flush() (err error) {
	if p.trace != nil {
		p.bench.Do(func() { err = p.trace.Flush() })
	}
	return err
}

// Inject raises a fault on an axis, and keeps it from being cleared until Mend.
func (p *PLC) Inject(f Fault, axis trajectory.Axis) {
	p.bench.Do(func() {
		if p.cause, p.causeAxes = f, 0; f == FollowingError || f == DriveFault {
			p.causeAxes = 1 << axis
		}
		p.raise(p.cause, p.causeAxes)
	})
}

// StallSpindle jams the spindle until Mend, with no fault from its drive.
func (p *PLC) StallSpindle() { p.bench.Do(func() { p.stalled = true }) }

// Hang stops the controller's program until Mend. Its outputs drop, and its Modbus
// server goes on answering with the last status.
func (p *PLC) Hang() { p.bench.Do(func() { p.hung = true }) }

// Mend removes the cause of every injected fault. What is latched stays so.
func (p *PLC) Mend() { p.bench.Do(func() { p.cause, p.stalled, p.hung = NoFault, false, false }) }

// Reboot cycles the power: the axes stop dead, and all but their position is forgotten.
func (p *PLC) Reboot() {
	p.bench.Do(func() {
		p.boot++
		p.memory = memory{homed: !p.options.Homing}
		clear(p.control)
		clear(p.windows)
	})
	p.Link.Reset()
}

// State is what the machine really does.
type State struct {
	Pos trajectory.Vector
	// ProcessOn is the process output: the jet on the part, the gate open.
	Moving, ProcessOn bool
	SpinRPM           float64
	Fault             Fault
}

// State is the machine at this moment.
func (p *PLC) State() (s State) {
	p.bench.Do(func() { s = State{p.pos, p.state >= running && !p.hung, p.on && !p.hung, p.spinRPM, p.fault} })
	return s
}
