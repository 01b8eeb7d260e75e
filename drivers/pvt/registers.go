package pvt

import (
	"fmt"
	"math"

	"polishd/drivers/modbus"
	"polishd/trajectory"
)

// The register map, as docs/registers.md gives it.
const (
	mapMagic   = 0x504F4C44
	mapVersion = 1

	identityAt, identityWords = 100, 60
	statusAt, statusWords     = 200, 66

	commandAt   = 100
	heartbeatAt = 106
	spindleAt   = 108

	windowsAt, windowWords = 1000, 128
	maxWindows             = 64
	blockRecords           = 4

	countsPerUnit   = 1e8
	velocityPerUnit = 1e6
	limitPerUnit    = 1e3
	microsPerS      = 1e6
)

type command uint16

const (
	commandStop command = iota
	commandClear
	commandOpen
	commandRun
	commandHome
)

type state uint16

const (
	stateIdle state = iota
	stateLoading
	stateRunning
	stateBraking
	stateHoming
)

// counts is a position as the device holds it.
type counts [trajectory.Axes]int64

func (c counts) vector() (v trajectory.Vector) {
	for a := range c {
		v[a] = float64(c[a]) / countsPerUnit
	}
	return v
}

// reader takes the fields of a reply in turn.
type reader struct {
	order modbus.Order
	rest  []uint16
}

func (r *reader) uint(words int) uint64 {
	v := r.order.Uint(r.rest[:words])
	r.rest = r.rest[words:]
	return v
}

func (r *reader) u16() uint16 { return uint16(r.uint(1)) }
func (r *reader) u32() uint32 { return uint32(r.uint(2)) }

func (r *reader) signed(perUnit float64) float64 { return float64(int32(r.u32())) / perUnit }

func (r *reader) seconds(words int) float64 { return float64(r.uint(words)) / microsPerS }

func (r *reader) counts() (c counts) {
	for a := range c {
		c[a] = int64(r.uint(4))
	}
	return c
}

// tag is the place in the job that a record carries. The device only copies it.
func (r *reader) tag() trajectory.Place {
	return trajectory.Place{
		Cell:   int(r.u32()),
		SpentS: float64(math.Float32frombits(r.u32())),
		Along:  float64(r.u16()) / math.MaxUint16,
	}
}

// writer gathers the fields of a request.
type writer struct {
	order modbus.Order
	words []uint16
}

func (w *writer) uint(words int, v uint64) {
	w.words = append(w.words, make([]uint16, words)...)
	w.order.PutUint(w.words[len(w.words)-words:], v)
}

func (w *writer) tag(p trajectory.Place) {
	w.uint(2, uint64(p.Cell))
	w.uint(2, uint64(math.Float32bits(float32(p.SpentS))))
	w.uint(1, uint64(math.Round(p.Along*math.MaxUint16)))
}

// identity is what a controller says of itself.
type identity struct {
	version                   uint16
	simulated, homes, spindle bool
	windows, capacity         int
	watchdogS, reserveS       float64
	limits                    [trajectory.Axes]trajectory.Limits
}

func decodeIdentity(order modbus.Order, words []uint16) identity {
	r := reader{order, words[2:]}
	id := identity{version: r.u16()}
	features, axes := r.u16(), r.u16()
	id.simulated, id.homes, id.spindle = features&1 != 0, features&2 != 0, features&4 != 0
	id.windows, id.capacity = int(r.u16()), int(r.u32())
	id.watchdogS, id.reserveS = float64(r.u16())/1000, float64(r.u16())/1000
	for a := range id.limits {
		l := trajectory.Limits{
			Min: r.signed(limitPerUnit), Max: r.signed(limitPerUnit),
			Speed: r.signed(limitPerUnit), Accel: r.signed(limitPerUnit), Jerk: float64(r.u32()),
		}
		if l.Min == 0 && l.Max == 0 {
			l.Min, l.Max = math.Inf(-1), math.Inf(1)
		}
		if axes>>a&1 != 0 {
			id.limits[a] = l
		}
	}
	return id
}

// report is one reading of the status block.
type report struct {
	boot, run                uint32
	state                    state
	fault                    deviceFault
	homed, cutting, finished bool
	echo                     uint16
	clockS                   float64
	// accepted counts the records taken into the queue.
	accepted uint32
	// seq and intoS are how far the run has got, or had got when a stop ended the process.
	seq     uint32
	intoS   float64
	spinRPM float64
	pos     counts
	vel     trajectory.Vector
	work    work
}

// work is the device's latch of the last instant with the process on.
type work struct {
	// totalUS is the time with the process on since the device started.
	totalUS uint64
	// doneS and leftS split that record's time with the process on.
	doneS, leftS float64
	// from and to are the tags of the record before, and of that record.
	from, to trajectory.Place
}

func decodeReport(order modbus.Order, words []uint16) (report, error) {
	r := reader{order, words}
	s := report{boot: r.u32(), run: r.u32(), state: state(r.u16())}
	flags := r.u16()
	s.homed, s.cutting, s.finished = flags&1 != 0, flags&2 != 0, flags&4 != 0
	s.fault = deviceFault{code: faultCode(r.u16()), axes: r.u16()}
	s.clockS, s.accepted, s.seq, s.intoS = r.seconds(4), r.u32(), r.u32(), r.seconds(1)
	s.echo, s.spinRPM, s.pos = r.u16(), r.signed(limitPerUnit), r.counts()
	for a := range s.vel {
		s.vel[a] = r.signed(velocityPerUnit)
	}
	s.work = work{totalUS: r.uint(4), doneS: r.seconds(1), leftS: r.seconds(1), from: r.tag(), to: r.tag()}
	switch {
	case s.boot == 0:
		return s, fmt.Errorf("%w: its boot counter is 0", errNonsense)
	case s.state > stateHoming:
		return s, fmt.Errorf("%w: state %d", errNonsense, s.state)
	case s.seq > s.accepted:
		return s, fmt.Errorf("%w: it runs record %d of %d", errNonsense, s.seq, s.accepted)
	}
	return s, nil
}

// record is one cubic of motion, as it is sent.
type record struct {
	step, vel  [trajectory.Axes]int32
	tag        trajectory.Place
	durationUS uint16
	// The process is on from onUS to offUS.
	onUS, offUS uint16
	last        bool
}

func encodeBlock(order modbus.Order, run, first uint32, records []record) []uint16 {
	w := writer{order, make([]uint16, 0, windowWords)}
	w.uint(2, uint64(run))
	w.uint(2, uint64(first))
	w.uint(1, uint64(len(records)))
	for i := range records {
		w.record(&records[i])
	}
	var sum uint64
	for i := range w.words {
		sum += uint64(i+1) * order.Uint(w.words[i:i+1])
	}
	w.uint(1, sum)
	return w.words
}

func (w *writer) record(r *record) {
	for _, step := range r.step {
		w.uint(2, uint64(step))
	}
	for _, vel := range r.vel {
		w.uint(2, uint64(vel))
	}
	var flags uint64
	if r.offUS > r.onUS {
		flags |= 1
	}
	if r.last {
		flags |= 2
	}
	w.uint(1, uint64(r.durationUS))
	w.uint(1, flags)
	w.uint(1, uint64(r.onUS))
	w.uint(1, uint64(r.offUS))
	w.tag(r.tag)
}

func encodeOrder(order modbus.Order, c command, run, boot uint32) []uint16 {
	w := writer{order: order}
	w.uint(1, uint64(c))
	w.uint(1, 0)
	w.uint(2, uint64(run))
	w.uint(2, uint64(boot))
	return w.words
}

func holding(address int, kind modbus.Type, scale float64) modbus.Point {
	return modbus.Point{Table: modbus.HoldingRegisters, Address: address, Type: kind, Scale: scale}
}

var (
	commandPoint   = holding(commandAt, modbus.Uint16, 1)
	heartbeatPoint = holding(heartbeatAt, modbus.Uint16, 1)
	spindlePoint   = holding(spindleAt, modbus.Int32, 1/limitPerUnit)
	magic          = modbus.Constant{
		Point:  modbus.Point{Table: modbus.InputRegisters, Address: identityAt, Type: modbus.Uint32, Scale: 1},
		Equals: mapMagic,
	}
)
