package modbussim

import (
	"math"
	"slices"

	"polishd/drivers/modbus"
)

// Layout is how a device numbers its registers and orders their bytes.
type Layout modbus.Endpoint

// Wire is the address on the wire of a manual's register number.
func (l Layout) Wire(table modbus.Table, number int) int {
	if l.RegisterBase <= 1 {
		return number - l.RegisterBase
	}
	switch table {
	case modbus.DiscreteInputs:
		return number - 10001
	case modbus.InputRegisters:
		return number - 30001
	case modbus.HoldingRegisters:
		return number - 40001
	}
	return number - 1
}

// reorder turns big-endian words into the device's order, or back.
func (l Layout) reorder(words []uint16) {
	if l.WordOrder[0] == 'c' || l.WordOrder[0] == 'd' {
		slices.Reverse(words)
	}
	if l.WordOrder[0] == 'b' || l.WordOrder[0] == 'd' {
		for i, w := range words {
			words[i] = w<<8 | w>>8
		}
	}
}

// Put fills up to four registers with an integer.
func (l Layout) Put(words []uint16, v int64) {
	for i := range words {
		words[i] = uint16(v >> (16 * (len(words) - 1 - i)))
	}
	l.reorder(words)
}

// Unsigned reads up to four registers.
func (l Layout) Unsigned(words []uint16) (v int64) {
	var buffer [4]uint16
	plain := buffer[:copy(buffer[:], words)]
	l.reorder(plain)
	for _, w := range plain {
		v = v<<16 + int64(w)
	}
	return v
}

// Signed reads up to four registers in two's complement.
func (l Layout) Signed(words []uint16) int64 {
	unused := 64 - 16*len(words)
	return l.Unsigned(words) << unused >> unused
}

// Point is the region of one value. Either function may be nil: get gives the
// value when it is read, and set takes it when it is written.
func (l Layout) Point(p modbus.Point, get func() float64, set func(float64)) Region {
	r := Region{Table: p.Table, First: l.Wire(p.Table, p.Address), Words: make([]uint16, 2)}
	if p.Type == modbus.Uint16 || p.Type == modbus.Int16 {
		r.Words = r.Words[:1]
	}
	if p.Table == modbus.Coils || p.Table == modbus.DiscreteInputs {
		l.WordOrder = modbus.ABCD
	}
	if get != nil {
		r.Refresh = func() { l.Put(r.Words, encode(p, (get()-p.Offset)/p.Scale)) }
	}
	if set != nil {
		r.Written = func(int) { set(l.decode(p, r.Words)*p.Scale + p.Offset) }
	}
	return r
}

func encode(p modbus.Point, count float64) int64 {
	least, most := 0.0, float64(math.MaxUint16)
	switch {
	case p.Type == modbus.Float32:
		return int64(math.Float32bits(float32(count)))
	case p.Bit != nil:
		return int64(min(1, math.Abs(math.Round(count)))) << *p.Bit
	case p.Type == modbus.Int16:
		least, most = math.MinInt16, math.MaxInt16
	case p.Type == modbus.Int32:
		least, most = math.MinInt32, math.MaxInt32
	case p.Type == modbus.Uint32:
		most = math.MaxUint32
	}
	if math.IsNaN(count) {
		// An integer has no NaN, and transducers send their top count in its place.
		return int64(most)
	}
	return int64(math.Round(min(max(count, least), most)))
}

func (l Layout) decode(p modbus.Point, words []uint16) float64 {
	switch p.Type {
	case modbus.Float32:
		return float64(math.Float32frombits(uint32(l.Unsigned(words))))
	case modbus.Int16, modbus.Int32:
		return float64(l.Signed(words))
	}
	return float64(l.Unsigned(words))
}

// Known is the region of the endpoint's known constant; it is empty without one.
func (l Layout) Known() Region {
	if l.Check == nil {
		return Region{}
	}
	return l.Point(l.Check.Point, func() float64 { return l.Check.Equals }, nil)
}
