package modbus

import (
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"polishd/dwell/input"
)

// modiconBase is the register base of manuals that put the table in a number's first digit.
const modiconBase = 40001

// Endpoint says how to reach one device, and how it lays out its registers.
type Endpoint struct {
	// URL is tcp://host:port, or rtu:///dev/serial/by-id/... for a serial line. Required.
	URL string `yaml:"url"`
	// Unit is the device's address on the bus. Default 1.
	Unit int `yaml:"unit"`
	// Baud is the speed of a serial line. Default 19200.
	Baud int `yaml:"baud"`
	// Parity of a serial line: even (the default), odd or none.
	Parity Parity `yaml:"parity"`
	// StopBits of a serial line: 1 (the default) or 2.
	StopBits int `yaml:"stop_bits"`
	// TimeoutS is how long a reply may take. Default 0.25.
	TimeoutS float64 `yaml:"timeout_s"`
	// WordOrder is the order on the wire of a 32-bit value's bytes, A being the
	// highest: abcd (the default), cdab, badc or dcba.
	WordOrder Order `yaml:"word_order"`
	// RegisterBase is the number that the device's manual gives its first register:
	// 0 (the default), 1, or 40001 where input registers start at 30001.
	RegisterBase int `yaml:"register_base"`
	// Check is a register of known value, read on connecting to prove the unit,
	// word order and register base. Default none.
	Check *Constant `yaml:"check"`
}

// Parity is a serial line's parity bit.
type Parity string

// The parities.
const (
	Even     Parity = "even"
	Odd      Parity = "odd"
	NoParity Parity = "none"
)

// Constant is a register whose value is known.
type Constant struct {
	Point `yaml:",inline"`
	// Equals is its value, after scale and offset. It must not be 0, which any empty register holds.
	Equals float64 `yaml:"equals"`
}

// Validate checks the keys.
func (c *Constant) Validate() error {
	if c.Equals == 0 {
		return input.BadKey("equals", "0 proves nothing, since any unused register holds it", "choose a register with another value")
	}
	return c.Point.Validate()
}

// SetDefaults fills in the keys that may be left out.
func (e *Endpoint) SetDefaults() {
	*e = Endpoint{Unit: 1, Baud: 19200, Parity: Even, StopBits: 1, TimeoutS: 0.25, WordOrder: ABCD}
}

// Validate checks the keys, and puts names in lower case.
func (e *Endpoint) Validate() error {
	if err := e.validateURL(); err != nil {
		return err
	}
	if err := input.OneOf("parity", &e.Parity, Even, Odd, NoParity); err != nil {
		return err
	}
	if err := input.OneOf("word_order", &e.WordOrder, orders...); err != nil {
		return err
	}
	_, serial := e.Target()
	switch {
	case e.Unit < 0 || e.Unit > 255:
		return input.BadKey("unit", fmt.Sprintf("%d is not a Modbus unit", e.Unit), "use 0 to 255")
	case serial && (e.Unit < 1 || e.Unit > 247):
		return input.BadKey("unit", fmt.Sprintf("no device on a serial line answers as unit %d", e.Unit), "use 1 to 247")
	case !slices.Contains([]int{1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600}, e.Baud):
		return input.BadKey("baud", fmt.Sprintf("%d is not a standard speed", e.Baud), "use one such as 9600, 19200 or 115200")
	case e.StopBits != 1 && e.StopBits != 2:
		return input.BadKey("stop_bits", fmt.Sprintf("a line cannot have %d", e.StopBits), "use 1 or 2")
	case !(e.TimeoutS >= 0.01 && e.TimeoutS <= 2):
		return input.BadKey("timeout_s", fmt.Sprintf("%g is out of range", e.TimeoutS), "use 0.01 to 2")
	case e.RegisterBase != 0 && e.RegisterBase != 1 && e.RegisterBase != modiconBase:
		return input.BadKey("register_base", fmt.Sprintf("no manual counts from %d", e.RegisterBase), "use 0, 1 or 40001")
	case e.Check != nil:
		return e.Holds("check.address", e.Check.Point)
	}
	return nil
}

func (e *Endpoint) validateURL() error {
	const remedy = "write tcp://host:502, or rtu:///dev/serial/by-id/NAME for a serial line"
	address, serial := e.Target()
	switch {
	case e.URL == "":
		return input.BadKey("url", "is missing", remedy)
	case serial && filepath.IsAbs(address):
		return nil
	case !serial && strings.HasPrefix(e.URL, "tcp://"):
		host, port, err := net.SplitHostPort(address)
		if n, _ := strconv.ParseUint(port, 10, 32); err == nil && host != "" && n > 0 && n <= 65535 {
			return nil
		}
	}
	return input.BadKey("url", fmt.Sprintf("%q is not a Modbus address", e.URL), remedy)
}

// Target is the URL without its scheme: host and port, or a serial line's path.
func (e Endpoint) Target() (address string, serial bool) {
	if path, ok := strings.CutPrefix(e.URL, "rtu://"); ok {
		return path, true
	}
	return strings.TrimPrefix(e.URL, "tcp://"), false
}

// Holds refuses, in the name of key, a point that lies outside the device's numbering.
func (e Endpoint) Holds(key string, p Point) error {
	if _, err := e.wire(p.Table, p.Address, p.Type.words()); err != nil {
		return input.BadKey(key, err.Error(), "check the number, its table and register_base")
	}
	return nil
}

// wire turns a manual's register number into an address on the wire.
func (e Endpoint) wire(table Table, number, count int) (uint16, error) {
	first := e.RegisterBase
	if first == modiconBase {
		first = map[Table]int{Coils: 1, DiscreteInputs: 10001, InputRegisters: 30001, HoldingRegisters: 40001}[table]
	}
	last := first + 1<<16 - count
	if number < first || number > last {
		return 0, fmt.Errorf("%s %d is outside %d to %d", table, number, first, last)
	}
	return uint16(number - first), nil
}

func (e Endpoint) timeout() time.Duration { return time.Duration(e.TimeoutS * float64(time.Second)) }
