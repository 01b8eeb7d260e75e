package modbus

import (
	"fmt"
	"math"
	"math/bits"

	"polishd/dwell/input"
)

// Table is one of a device's four address spaces.
type Table string

// The tables.
const (
	Coils            Table = "coil"
	DiscreteInputs   Table = "discrete"
	InputRegisters   Table = "input"
	HoldingRegisters Table = "holding"
)

func (t Table) holdsBits() bool { return t == Coils || t == DiscreteInputs }

// Type is how registers hold a number.
type Type string

// The types.
const (
	Uint16  Type = "uint16"
	Int16   Type = "int16"
	Uint32  Type = "uint32"
	Int32   Type = "int32"
	Float32 Type = "float32"
)

func (t Type) words() int {
	if t == Uint16 || t == Int16 {
		return 1
	}
	return 2
}

// Order is the order on the wire of a 32-bit value's bytes, A being the highest.
// Where a register's two bytes are swapped, they are in 16-bit values too.
type Order string

// The orders.
const (
	ABCD Order = "abcd"
	CDAB Order = "cdab"
	BADC Order = "badc"
	DCBA Order = "dcba"
)

var orders = []Order{ABCD, CDAB, BADC, DCBA}

// Uint reads one, two or four registers as a number.
func (o Order) Uint(registers []uint16) uint64 {
	var v uint64
	for i := range registers {
		v = v<<16 | uint64(o.swap(registers[o.index(i, len(registers))]))
	}
	return v
}

// PutUint fills one, two or four registers with the low bits of v.
func (o Order) PutUint(registers []uint16, v uint64) {
	for i := len(registers) - 1; i >= 0; i-- {
		registers[o.index(i, len(registers))] = o.swap(uint16(v))
		v >>= 16
	}
}

func (o Order) index(fromHighest, words int) int {
	if o == CDAB || o == DCBA {
		return words - 1 - fromHighest
	}
	return fromHighest
}

func (o Order) swap(word uint16) uint16 {
	if o == BADC || o == DCBA {
		return bits.ReverseBytes16(word)
	}
	return word
}

// Point is one value in a device.
type Point struct {
	// Table is holding (the default), input, coil or discrete.
	Table Table `yaml:"table"`
	// Address is the number in the device's manual; see register_base. Required.
	Address int `yaml:"address"`
	// Type is uint16 (the default), int16, uint32, int32 or float32.
	Type Type `yaml:"type"`
	// Bit picks one bit of an integer, 0 being the lowest. Default: the whole value.
	Bit *int `yaml:"bit"`
	// Scale multiplies the number in the register. Default 1.
	Scale float64 `yaml:"scale"`
	// Offset is added after scaling. Default 0.
	Offset float64 `yaml:"offset"`
}

const noAddress = math.MinInt32

// SetDefaults fills in the keys that may be left out.
func (p *Point) SetDefaults() {
	*p = Point{Table: HoldingRegisters, Address: noAddress, Type: Uint16, Scale: 1}
}

// Validate checks the keys, and puts names in lower case.
func (p *Point) Validate() error {
	if err := input.OneOf("table", &p.Table, HoldingRegisters, InputRegisters, Coils, DiscreteInputs); err != nil {
		return err
	}
	if err := input.OneOf("type", &p.Type, Uint16, Int16, Uint32, Int32, Float32); err != nil {
		return err
	}
	switch {
	case p.Address == noAddress:
		return input.BadKey("address", "is missing", "give the number from the device's manual")
	case p.Scale == 0 || math.IsNaN(p.Scale) || math.IsInf(p.Scale, 0):
		return input.BadKey("scale", fmt.Sprintf("%g cannot scale a value", p.Scale), "give the worth of one count")
	case math.IsNaN(p.Offset) || math.IsInf(p.Offset, 0):
		return input.BadKey("offset", "is not a finite number", "give the value that a count of 0 stands for")
	case p.Table.holdsBits() && (p.Type != Uint16 || p.Bit != nil):
		return input.BadKey("table", fmt.Sprintf("%s holds single bits", p.Table), "leave out type and bit")
	case p.Bit != nil && (p.Type == Float32 || *p.Bit < 0 || *p.Bit >= 16*p.Type.words()):
		return input.BadKey("bit", fmt.Sprintf("a %s has no bit %d", p.Type, *p.Bit), "count an integer's bits from 0")
	}
	return nil
}

func (p Point) String() string { return fmt.Sprintf("%s %d", p.Table, p.Address) }

func (p Point) decode(o Order, registers []uint16) float64 {
	raw := o.Uint(registers)
	count := float64(raw)
	switch {
	case p.Table.holdsBits():
		count = float64(registers[0])
	case p.Bit != nil:
		count = float64(raw >> *p.Bit & 1)
	case p.Type == Int16:
		count = float64(int16(raw))
	case p.Type == Int32:
		count = float64(int32(raw))
	case p.Type == Float32:
		count = float64(math.Float32frombits(uint32(raw)))
	}
	return count*p.Scale + p.Offset
}

// Fits reports whether the point can hold a value.
func (p Point) Fits(value float64) bool {
	count := math.Round((value - p.Offset) / p.Scale)
	span := math.Ldexp(1, 16*p.Type.words())
	switch {
	case p.Table.holdsBits():
		return count == 0 || count == 1
	case p.Type == Float32:
		return math.Abs(count) <= math.MaxFloat32
	case p.Type == Int16 || p.Type == Int32:
		return count >= -span/2 && count < span/2
	}
	return count >= 0 && count < span
}

func (p Point) encode(o Order, value float64) ([]uint16, error) {
	if !p.Fits(value) {
		return nil, fmt.Errorf("%s cannot hold %g", p, value)
	}
	count := (value - p.Offset) / p.Scale
	registers := make([]uint16, p.Type.words())
	if p.Type == Float32 {
		o.PutUint(registers, uint64(math.Float32bits(float32(count))))
	} else {
		o.PutUint(registers, uint64(int64(math.Round(count))))
	}
	return registers, nil
}
