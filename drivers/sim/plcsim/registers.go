package plcsim

import (
	"math"

	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
	"polishd/trajectory"
)

const (
	windowWords = 128
	recordWords = 29
)

// The commands.
const (
	stopCommand = iota
	clearCommand
	openCommand
	runCommand
	homeCommand
)

func (p *PLC) regions() []modbussim.Region {
	p.control, p.windows = make([]uint16, 10), make([]uint16, p.options.Windows*windowWords)
	status := make([]uint16, 66)
	const in, out = modbus.InputRegisters, modbus.HoldingRegisters
	return []modbussim.Region{
		{Table: in, First: p.layout.Wire(in, 100), Words: p.identity()},
		{Table: in, First: p.layout.Wire(in, 200), Words: status, Refresh: func() { p.fillStatus(status) }},
		{Table: out, First: p.layout.Wire(out, 100), Words: p.control, Written: p.controlWritten},
		{Table: out, First: p.layout.Wire(out, 1000), Words: p.windows},
	}
}

func bits(flags ...bool) (word int64) {
	for i, set := range flags {
		if set {
			word |= 1 << i
		}
	}
	return word
}

func (p *PLC) identity() []uint16 {
	w, put := make([]uint16, 60), p.layout.Put
	var axes int64
	for a, l := range p.setup.Limits {
		if !l.Present() {
			continue
		}
		axes |= 1 << a
		if math.IsInf(l.Max, 0) {
			l.Min, l.Max = 0, 0
		}
		for i, v := range [...]float64{math.Floor(l.Min * 1e3), l.Max * 1e3, l.Speed * 1e3, l.Accel * 1e3, l.Jerk} {
			put(w[10+10*a+2*i:][:2], int64(min(max(math.Ceil(v), math.MinInt32), math.MaxInt32)))
		}
	}
	put(w[0:2], 0x504F4C44)
	put(w[2:3], 1)
	put(w[3:4], bits(true, p.options.Homing, p.options.Spindle))
	put(w[4:5], axes)
	put(w[5:6], int64(p.options.Windows))
	put(w[6:8], int64(p.options.Capacity))
	put(w[8:9], p.options.Watchdog.Milliseconds())
	put(w[9:10], int64(math.Ceil(p.reserveS*1000)))
	return w
}

func (p *PLC) fillStatus(w []uint16) {
	put := p.layout.Put
	put(w[0:2], int64(p.boot))
	put(w[2:4], int64(p.run))
	put(w[4:5], int64(p.state))
	put(w[5:6], bits(p.homed, p.on, p.finished))
	put(w[6:7], int64(p.fault))
	put(w[7:8], int64(p.faultAxes))
	put(w[8:12], p.clockUS)
	put(w[12:14], int64(p.path.accepted))
	put(w[14:16], int64(p.seq))
	put(w[16:17], int64(p.intoUS))
	put(w[17:18], p.beat)
	put(w[18:20], int64(math.Round(p.spinRPM*1e3)))
	put(w[50:54], int64(p.work.totalUS))
	put(w[54:55], int64(p.work.doneUS))
	put(w[55:56], int64(p.work.leftUS))
	copy(w[56:61], p.work.from[:])
	copy(w[61:66], p.work.to[:])
	for a := range p.pos {
		put(w[20+4*a:][:4], int64(math.Round(p.pos[a]*countsPerUnit)))
		put(w[40+2*a:][:2], int64(math.Round(p.vel[a]*velocityPerUnit)))
	}
}

func (p *PLC) spindleDemand() float64 {
	if !p.options.Spindle {
		return 0
	}
	return float64(p.layout.Signed(p.control[8:10])) / 1e3
}

func (p *PLC) controlWritten(int) {
	if p.hung {
		return
	}
	if beat := p.layout.Unsigned(p.control[6:7]); beat != p.beat {
		p.beat, p.silence = beat, 0
	}
	command, run := p.layout.Unsigned(p.control[0:1]), uint32(p.layout.Unsigned(p.control[2:4]))
	switch {
	case command == stopCommand || command > homeCommand:
		p.stop()
	case uint32(p.layout.Unsigned(p.control[4:6])) != p.boot:
	case command == runCommand:
		if run == p.run && p.state == loading {
			p.state = running
		}
	case run == p.run+1 && p.state == idle:
		p.run, p.finished, p.seq, p.intoUS, p.path = run, false, 0, 0, newPath(p.pos)
		p.obey(command)
	}
}

// obey carries out a command that came with a new run id.
func (p *PLC) obey(command int64) {
	switch {
	case command == clearCommand:
		if p.spindleDemand() == 0 {
			p.fault, p.faultAxes = p.cause, 0
		}
		if p.cause != NoFault {
			p.faultAxes = p.causeAxes
		}
	case p.fault != NoFault:
	case command == homeCommand && p.options.Homing:
		p.state, p.homed, p.path = homing, false, homeward(p.pos, &p.setup.Limits)
	case command == openCommand && p.homed:
		p.state = loading
	default:
		p.raise(NotHomed, 0)
	}
}

// takeBlocks moves the blocks that come next from their windows into the queue.
func (p *PLC) takeBlocks() {
	for (p.state == loading || p.state == running) && !p.path.closed {
		window := p.windows[p.path.blocks%p.options.Windows*windowWords:][:windowWords]
		count := int(p.layout.Unsigned(window[4:5]))
		if uint32(p.layout.Unsigned(window[0:2])) != p.run || uint32(p.layout.Unsigned(window[2:4])) != p.path.accepted ||
			count < 1 || count > 4 || len(p.path.records)+count > p.options.Capacity || !p.sumsUp(window[:6+count*recordWords]) {
			return
		}
		p.path.blocks++
		for i := 0; i < count && p.fault == NoFault; i++ {
			p.takeRecord(window[5+i*recordWords:][:recordWords])
		}
	}
}

func (p *PLC) sumsUp(block []uint16) bool {
	var sum int64
	last := len(block) - 1
	for i := range last {
		sum += int64(i+1) * p.layout.Unsigned(block[i:i+1])
	}
	return sum&0xFFFF == p.layout.Unsigned(block[last:])
}

func (p *PLC) takeRecord(w []uint16) {
	var step [trajectory.Axes]int64
	var vel trajectory.Vector
	for a := range step {
		step[a], vel[a] = p.layout.Signed(w[2*a:][:2]), float64(p.layout.Signed(w[10+2*a:][:2]))/velocityPerUnit
	}
	word := func(i int) float64 { return float64(p.layout.Unsigned(w[i : i+1])) }
	r, flags := record{durationUS: word(20), tag: tag(w[24:])}, p.layout.Unsigned(w[21:22])
	if flags&1 != 0 {
		r.onUS, r.offUS = word(22), word(23)
	}
	last := flags&2 != 0
	if r.durationUS < tickUS || r.onUS > r.offUS || r.offUS > r.durationUS || flags > 3 || p.path.closed || last && vel != (trajectory.Vector{}) {
		p.raise(BadRecord, 0)
		return
	}
	if axes := p.path.add(r, step, vel).breaks(&p.setup.Limits); axes != 0 {
		p.path.dropNewest()
		p.raise(BadRecord, axes)
		return
	}
	p.path.accepted++
	p.path.closed = last
}
