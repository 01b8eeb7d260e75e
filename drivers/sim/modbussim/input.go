package modbussim

import "polishd/drivers/modbus"

// Input is a simulated signal that an interlock watches.
type Input struct {
	// Link is its wire, which other devices may share.
	*Link
	value float64
}

// Input serves a signal. Where a simulated device has the same register, the device answers.
func (b *Bench) Input(s modbus.InputSettings, value float64) (*Input, error) {
	in, layout := &Input{value: value}, Layout(s.Endpoint)
	signal, known := layout.Point(s.Point, func() float64 { return in.value }, nil), layout.Known()
	signal.spare, known.spare = true, true
	var err error
	in.Link, err = b.Serve(s.Endpoint, signal, known)
	return in, err
}

// Set changes the signal.
func (in *Input) Set(value float64) { in.bench.Do(func() { in.value = value }) }
