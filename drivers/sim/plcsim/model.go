package plcsim

import (
	"math"
	"time"

	"polishd/drivers/sim/modbussim"
	"polishd/drivers/trace"
	"polishd/trajectory"
)

const (
	tickUS = 1000
	// spinUpRPMS is the spindle's acceleration.
	spinUpRPMS = 1000
)

type state uint16

const (
	idle state = iota
	loading
	running
	braking
	homing
)

// work is the latch of the last instant with the process on.
type work struct {
	totalUS        float64
	doneUS, leftUS float64
	from, to       tag
}

// model keeps the bench's calls out of PLC's exported methods.
type model PLC

func (m *model) Elapse(wall time.Duration) {
	p := (*PLC)(m)
	if p.hung {
		return
	}
	if p.sinceScan += wall; p.sinceScan >= p.options.Scan {
		p.sinceScan = 0
		p.takeBlocks()
	}
	if p.silence += wall; p.state != running && p.state != homing && p.spindleDemand() == 0 {
		p.silence = 0
	}
	if p.silence > p.options.Watchdog {
		p.raise(LostHeartbeat, 0)
	}
}

func (m *model) Waiting() bool {
	const spareS = 1.2
	return m.state == running && !m.path.closed && m.path.queuedUS() < (m.reserveS+spareS)*1e6
}

func (m *model) Tick() {
	p := (*PLC)(m)
	p.ticks++
	p.turnSpindle()
	if !p.hung {
		p.clockUS += tickUS
		p.move()
	}
	if p.trace == nil && p.options.Observe == nil {
		return
	}
	x, y, z := toolPoint(&p.setup, p.pos)
	row := trace.Row{TimeS: float64(p.ticks) * modbussim.TickS, XMM: x, YMM: y, ZMM: z, Rate: p.rate(), Joints: p.pos}
	if p.trace != nil {
		p.trace.Write(row)
	}
	if p.options.Observe != nil {
		p.options.Observe(row)
	}
}

func (p *PLC) rate() float64 {
	switch {
	case !p.on || p.hung || p.options.Spindle && p.spinRPM == 0:
		return 0
	case p.options.Rate != nil:
		return p.options.Rate()
	}
	return 1
}

func (p *PLC) turnSpindle() {
	const most = spinUpRPMS * modbussim.TickS
	goal := p.spindleDemand()
	if p.fault != NoFault || p.stalled || p.hung {
		goal = 0
	}
	p.spinRPM = min(max(goal, p.spinRPM-most), p.spinRPM+most)
}

func (p *PLC) move() {
	if p.state == running && !p.path.closed && p.path.queuedUS() < p.reserveS*1e6 {
		p.raise(Underrun, 0)
	}
	pace := 1.0
	switch p.state {
	case idle, loading:
		return
	case running:
		p.path.advance(tickUS, p.latch)
		p.seq, p.intoUS, p.on = p.path.seq, p.path.intoUS, p.path.processOn()
	case homing:
		p.path.advance(tickUS, nil)
	case braking:
		pace = p.slowDown()
	}
	p.pos, p.vel = p.path.here(pace)
	if len(p.path.records) == 0 || pace == 0 {
		p.finished, p.homed = p.state != braking, p.homed || p.state == homing
		p.rest()
	}
}

// slowDown brakes for one tick. A pad that is still at work counts all of that time.
func (p *PLC) slowDown() (pace float64) {
	stepUS, pace := p.brake.tick()
	if !p.on {
		p.path.advance(stepUS, nil)
		return pace
	}
	p.path.advance(stepUS, p.latch)
	p.work.totalUS += max(0, tickUS-stepUS)
	p.seq, p.intoUS, p.on = p.path.seq, p.path.intoUS, p.path.processOn()
	return pace
}

// latch notes the work in a stretch of a record.
func (p *PLC) latch(r *record, fromUS, toUS float64) {
	fromUS, toUS = max(fromUS, r.onUS), min(toUS, r.offUS)
	if fromUS >= toUS {
		return
	}
	p.work.totalUS += toUS - fromUS
	p.work.doneUS, p.work.leftUS, p.work.from, p.work.to = toUS-r.onUS, r.offUS-toUS, r.tagBefore, r.tag
}

func (p *PLC) rest() {
	p.state, p.on, p.vel, p.path.records = idle, false, trajectory.Vector{}, nil
	for a := range p.pos {
		p.pos[a] = math.Round(p.pos[a]*countsPerUnit) / countsPerUnit
	}
}

// stop brakes along the path. It shuts the process off, but for a pad that still turns.
func (p *PLC) stop() {
	p.on = p.on && p.fault == NoFault && p.spindleDemand() != 0
	switch p.state {
	case loading:
		p.rest()
	case running, homing:
		p.state, p.brake = braking, planBrake(&p.path, &p.setup.Limits)
	}
}

func (p *PLC) raise(f Fault, axes uint16) {
	if p.fault == NoFault {
		p.fault, p.faultAxes = f, axes
	}
	p.stop()
}

// brakingReserveS is the length of path that braking may need.
func brakingReserveS(limits *[trajectory.Axes]trajectory.Limits) (reserveS float64) {
	for _, l := range limits {
		if l.Present() {
			reserveS = max(reserveS, 2*(l.Speed/l.Accel+l.Accel/l.Jerk))
		}
	}
	return min(reserveS, 60)
}

// toolPoint undoes the table's turns and the part's placement, one after another.
func toolPoint(s *trajectory.Setup, q trajectory.Vector) (x, y, z float64) {
	undo := func(u, v, deg float64) (float64, float64) {
		if deg == 0 {
			return u, v
		}
		sin, cos := math.Sincos(math.Mod(deg, 360) * math.Pi / 180)
		return u*cos + v*sin, v*cos - u*sin
	}
	t := &s.Table
	y, z = undo(q[trajectory.Y]-t.PivotYMM, q[trajectory.Z]-t.ToolLengthMM-t.PivotZMM, q[trajectory.A])
	x, y = undo(q[trajectory.X]-t.PivotXMM, y-t.COffsetMM, q[trajectory.C])
	x, y = undo(x-s.Placement.XMM, y-s.Placement.YMM, s.Placement.RotationDeg)
	if !s.Limits[trajectory.Z].Present() {
		return x, y, 0
	}
	return x, y, z - t.VertexHeightMM
}
