package modbussim

import (
	"encoding/binary"
	"slices"

	"polishd/drivers/modbus"
)

const (
	readCoils      = 1
	readDiscrete   = 2
	readHolding    = 3
	readInput      = 4
	writeCoil      = 5
	writeRegister  = 6
	writeCoils     = 15
	writeRegisters = 16

	illegalFunction = 1
	illegalAddress  = 2
	illegalValue    = 3
	noSuchUnit      = 11

	maxRead = 125
)

// Region is a run of a device's registers. A coil is a register of 0 or 1. Its
// functions are called with the bench locked.
type Region struct {
	Table modbus.Table
	// First is an address on the wire.
	First int
	// Words is the storage.
	Words []uint16
	// Refresh, if set, fills Words before they are read.
	Refresh func()
	// Written, if set, is told of a write that reached it, and of its offset in Words.
	Written func(offset int)
	// spare regions answer only where no other does, and are merged bit by bit.
	spare bool
}

// overlap is the part of the region that a request covers, as offsets in it.
func (r *Region) overlap(table modbus.Table, first, count int) (from, to int) {
	if r.Table != table {
		return 0, 0
	}
	return max(0, first-r.First), min(len(r.Words), first+count-r.First)
}

type unit []Region

func exception(function, code byte) []byte { return []byte{function | 0x80, code} }

var readTables = [...]modbus.Table{
	readCoils: modbus.Coils, readDiscrete: modbus.DiscreteInputs, readHolding: modbus.HoldingRegisters, readInput: modbus.InputRegisters,
}

// answer carries out a request, which is a function code and its data.
func (u unit) answer(request []byte) []byte {
	function := request[0]
	if function == 0 || function > writeRegister && function != writeRegisters {
		return exception(function, illegalFunction)
	}
	if len(request) < 5 {
		return exception(function, illegalValue)
	}
	first, number := int(binary.BigEndian.Uint16(request[1:])), binary.BigEndian.Uint16(request[3:])
	table, values := modbus.HoldingRegisters, []uint16{number}
	switch function {
	case writeCoil:
		table, values[0] = modbus.Coils, min(number, 1)
	case writeRegister:
	case writeRegisters:
		if number == 0 || len(request) != 6+2*int(number) {
			return exception(function, illegalValue)
		}
		values = make([]uint16, number)
		for i := range values {
			values[i] = binary.BigEndian.Uint16(request[6+2*i:])
		}
	default:
		return u.answerRead(function, first, int(number))
	}
	if !u.write(table, first, values) {
		return exception(function, illegalAddress)
	}
	return request[:5]
}

func (u unit) answerRead(function byte, first, count int) []byte {
	if count == 0 || count > maxRead {
		return exception(function, illegalValue)
	}
	words, ok := u.read(readTables[function], first, count)
	if !ok {
		return exception(function, illegalAddress)
	}
	reply := make([]byte, 2, 2+2*count)
	for i, word := range words {
		if function >= readHolding {
			reply = binary.BigEndian.AppendUint16(reply, word)
			continue
		}
		if i%8 == 0 {
			reply = append(reply, 0)
		}
		reply[len(reply)-1] |= byte(word&1) << (i % 8)
	}
	reply[0], reply[1] = function, byte(len(reply)-2)
	return reply
}

func (u unit) read(table modbus.Table, first, count int) ([]uint16, bool) {
	const bySpare, byDevice = 1, 2
	words, covered := make([]uint16, count), make([]byte, count)
	for _, r := range u {
		from, to := r.overlap(table, first, count)
		if from < to && r.Refresh != nil {
			r.Refresh()
		}
		for k := from; k < to; k++ {
			switch i := r.First + k - first; {
			case !r.spare:
				words[i], covered[i] = r.Words[k], byDevice
			case covered[i] != byDevice:
				words[i], covered[i] = words[i]|r.Words[k], bySpare
			}
		}
	}
	return words, !slices.Contains(covered, 0)
}

func (u unit) write(table modbus.Table, first int, values []uint16) bool {
	if _, mapped := u.read(table, first, len(values)); !mapped {
		return false
	}
	for _, r := range u {
		if from, to := r.overlap(table, first, len(values)); from < to {
			copy(r.Words[from:to], values[r.First+from-first:])
			if r.Written != nil {
				r.Written(from)
			}
		}
	}
	return true
}
