package modbus

import (
	"errors"
	"io"
	"log"

	library "github.com/simonvetter/modbus"
)

// silent keeps the library off standard output; its errors say all that it logs.
var silent = log.New(io.Discard, "", 0)

// request is a read, or with values a write. Bits travel as registers of 0 and 1.
type request struct {
	unit    uint8
	table   Table
	address uint16
	count   uint16
	values  []uint16
}

func (r request) send(c *library.ModbusClient) ([]uint16, error) {
	if err := c.SetUnitId(r.unit); err != nil {
		return nil, err
	}
	switch {
	case r.values != nil && r.table == Coils:
		return nil, c.WriteCoil(r.address, r.values[0] != 0)
	case len(r.values) == 1:
		// Many drives know only function 6.
		return nil, c.WriteRegister(r.address, r.values[0])
	case r.values != nil:
		return nil, c.WriteRegisters(r.address, r.values)
	case r.table == Coils:
		return bitRegister(c.ReadCoil(r.address))
	case r.table == DiscreteInputs:
		return bitRegister(c.ReadDiscreteInput(r.address))
	case r.table == InputRegisters:
		return c.ReadRegisters(r.address, r.count, library.INPUT_REGISTER)
	}
	return c.ReadRegisters(r.address, r.count, library.HOLDING_REGISTER)
}

func bitRegister(on bool, err error) ([]uint16, error) {
	if on {
		return []uint16{1}, err
	}
	return []uint16{0}, err
}

// Refused reports whether err is a device's own answer, which asking again will not change.
func Refused(err error) bool {
	return errors.Is(err, library.ErrIllegalFunction) || errors.Is(err, library.ErrIllegalDataAddress) ||
		errors.Is(err, library.ErrIllegalDataValue)
}
