package pumpsim

import (
	"math"

	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
)

// The simulator shows its mark, its clock and that clock's speed here, whatever the map.
const (
	markAt = 65000
	mark   = 0x504F4C44
)

func (p *Pump) serve() (err error) {
	r, layout := p.registers, modbussim.Layout(p.settings.Endpoint)
	own := modbussim.Region{Table: modbus.InputRegisters, First: markAt, Words: make([]uint16, 8)}
	own.Refresh = func() {
		if p.unmarked {
			clear(own.Words)
			return
		}
		layout.Put(own.Words[:2], mark)
		layout.Put(own.Words[2:6], p.ticks*1000)
		layout.Put(own.Words[6:], int64(math.Float32bits(float32(p.bench.Speed()))))
	}
	regions := []modbussim.Region{
		own, layout.Known(), layout.Point(r.Control.Point, nil, p.control), layout.Point(r.Demand.Point, nil, p.setDemand),
	}
	if r.Status != nil {
		regions = append(regions, layout.Point(r.Status.Point, p.status, nil))
	}
	if r.Heartbeat != nil {
		regions = append(regions, layout.Point(*r.Heartbeat, nil, p.heartbeat))
	}
	if r.Echo != nil {
		regions = append(regions, layout.Point(*r.Echo, func() float64 { return p.echo }, nil))
	}
	if r.Watchdog != nil {
		regions = append(regions, layout.Point(*r.Watchdog, p.options.Watchdog.Seconds, nil))
	}
	if p.Link, err = p.bench.Serve(p.settings.Endpoint, regions...); err != nil {
		return err
	}
	transducer := modbussim.Layout(p.settings.PressureEndpoint())
	p.Transducer, err = p.bench.Serve(p.settings.PressureEndpoint(), transducer.Known(), transducer.Point(*r.Pressure, p.measure, nil))
	return err
}

// control takes the start words only in their order, as a drive's state machine does.
func (p *Pump) control(value float64) {
	c, word := p.registers.Control, uint16(value)
	switch {
	case c.Reset != nil && word == *c.Reset:
		p.tripped, p.step = p.fault == Tripped, 0
	case p.tripped:
		// A drive with no reset word recovers when it is told to stop.
		p.tripped = c.Reset != nil || word != c.Stop || p.fault == Tripped
	case !p.running() && word == c.Start[p.step].Write:
		p.step++
	case word == c.Start[0].Write:
		p.step = 1
	case word == c.Stop:
		p.step = 0
	}
}

func (p *Pump) status() float64 {
	steps := p.registers.Control.Start
	switch {
	case p.tripped:
		return float64(p.registers.Status.FaultMask)
	case p.step > 0:
		return float64(steps[p.step-1].Until)
	}
	return float64(steps[0].Mask &^ steps[0].Until &^ p.registers.Status.FaultMask)
}

func (p *Pump) setDemand(value float64) {
	if p.demand, p.demandedAt = 0, p.ticks; value > 0 {
		p.demand = min(value, 2*p.registers.Demand.Max)
	}
	if p.registers.Heartbeat == nil {
		p.silence = 0
	}
}

func (p *Pump) heartbeat(value float64) {
	if value != p.beat {
		p.beat, p.silence = value, 0
	}
	if p.fault != Hung {
		p.echo = value
	}
}

func (p *Pump) measure() float64 {
	switch p.fault {
	case NotANumber:
		return math.NaN()
	case Frozen:
	default:
		p.readingBar = p.pressureBar + noiseShare*p.settings.SetpointBar*p.noise.NormFloat64()
	}
	return p.readingBar
}
