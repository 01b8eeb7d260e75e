// Package grblsim plays a Grbl board and its stage on a pseudo-terminal.
//
// It has the firmware's small buffers, its look-ahead with trapezoid ramps, its
// rounding of steps and dwells, laser mode, holds, alarms and homing. It knows
// straight moves only. Its methods inject faults and observe the stage, and are
// safe from any goroutine.
package grblsim

import (
	"errors"
	"sync"
	"time"

	"polishd/drivers/trace"
	"polishd/trajectory"
)

// Boot says when opening the port reboots the board.
type Boot int

const (
	// BootNever is a board with native USB.
	BootNever Boot = iota
	// BootOnDTR is an Arduino: it reboots if the port was last closed with HUPCL set.
	BootOnDTR
	// BootAlways reboots on every opening, whatever the host does.
	BootAlways
)

// Options describe the board and its stage.
type Options struct {
	// Link is where the pseudo-terminal appears.
	Link string
	// Limits, StepsPerMM and JunctionDeviationMM become the firmware's settings.
	Limits                          [trajectory.Axes]trajectory.Limits
	StepsPerMM, JunctionDeviationMM float64
	// Settings overrides firmware settings by their $ number.
	Settings map[int]float64
	// Shutterless is a beam that is always on. Homing gives the stage switches.
	Shutterless, Homing bool
	// HAL plays grblHAL, with its larger buffers and its sticky errors.
	HAL  bool
	Boot Boot
	// Speed scales the clock; 0 means 1.
	Speed float64
	// Observe, if set, is called for each millisecond of the board's clock, with
	// TimeS, Rate and Joints filled in. It must not call the simulator.
	Observe func(trace.Row)
	// ObserveEdges calls it on both sides of each switch of the beam too. Even samples
	// miss each edge by up to half a millisecond, which adds up over the pulses of a long dwell.
	ObserveEdges bool
}

// Sim is a running simulator.
type Sim struct {
	mu    sync.Mutex
	board *board
	cable *cable
	clock clock
	line  lineFaults
	stop  chan struct{}
	done  sync.WaitGroup
}

// Start links the pseudo-terminal and starts the board, at rest at the origin.
func Start(o Options) (*Sim, error) {
	if o.Speed == 0 {
		o.Speed = 1
	}
	if !(o.Speed > 0 && o.StepsPerMM > 0) {
		return nil, errors.New("the simulator's speed and steps per mm must be above 0")
	}
	s := &Sim{board: newBoard(o), cable: &cable{link: o.Link, boot: o.Boot}, stop: make(chan struct{})}
	if err := s.cable.plug(); err != nil {
		return nil, err
	}
	s.clock = clock{speed: o.Speed, last: time.Now()}
	s.done.Go(s.run)
	return s, nil
}

// Close stops the board and removes the link. Observe is not called after it.
func (s *Sim) Close() error {
	close(s.stop)
	s.done.Wait()
	s.Unplug()
	// The clock may have stood still since the last change, which no sample has yet shown.
	s.with(func() { s.board.advance(2.0 / sampleHz) })
	return nil
}

// State is what the hardware is really doing, whatever the firmware believes.
type State struct {
	TimeS        float64
	Pos          trajectory.Vector
	Beam, Moving bool
	// Pausing is a rest between two lines of a queue, which will go on by itself.
	Pausing bool
	// Overruns counts bytes lost to a full receive buffer.
	Overruns int
}

// State observes the stage.
func (s *Sim) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.board
	pausing := !b.moving && b.state == stateReady && (len(b.actions) > 0 || b.nowS < b.wakeS)
	return State{TimeS: b.nowS, Pos: b.joints(), Beam: b.beam(), Moving: b.moving, Pausing: pausing, Overruns: b.overruns}
}

func (s *Sim) run() {
	buffer := make([]byte, 4096)
	for {
		select {
		case <-s.stop:
			return
		default:
		}
		s.mu.Lock()
		fd, listened := s.cable.fd, s.cable.open
		s.mu.Unlock()
		await(fd, listened, s.clock.tick())
		s.mu.Lock()
		s.turn(buffer)
		s.mu.Unlock()
	}
}

// turn brings the board up to the present, then hears the host and answers it.
func (s *Sim) turn(buffer []byte) {
	now := time.Now()
	s.board.earlyBytes = 0
	if s.clock.drive(s.board, now) {
		s.board.earlyBytes = s.board.rxSize()
	}
	heard, reboots := s.cable.read(buffer)
	if reboots {
		s.board.reboot()
	}
	s.board.hear(s.line.inbound(heard))
	s.cable.write(s.line.outbound(s.board.said.Bytes(), now))
	s.board.said.Reset()
}
