package modbussim

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"polishd/drivers/modbus"
)

func TestListensOnlyWhereItIsHarmless(t *testing.T) {
	b, taken := New(1), filepath.Join(t.TempDir(), "port")
	defer b.Close()
	if err := os.WriteFile(taken, []byte("a device"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, url := range []string{"tcp://plc.invalid:502", "rtu://" + taken} {
		if _, err := b.Serve(modbus.Endpoint{URL: url}); err == nil {
			t.Error("it serves", url)
		}
	}
	if kept, err := os.ReadFile(taken); err != nil || string(kept) != "a device" {
		t.Error("the file at the line's path was replaced")
	}
}

func testUnit() unit {
	return unit{
		{Table: modbus.HoldingRegisters, First: 1, Words: []uint16{0x0100}, spare: true},
		{Table: modbus.HoldingRegisters, First: 0, Words: []uint16{1, 2}},
		{Table: modbus.HoldingRegisters, First: 2, Words: []uint16{4}, spare: true},
		{Table: modbus.HoldingRegisters, First: 2, Words: []uint16{8}, spare: true},
		{Table: modbus.Coils, First: 0, Words: []uint16{1, 0, 1}},
	}
}

func TestAnswers(t *testing.T) {
	for _, c := range []struct{ request, reply []byte }{
		{[]byte{3, 0, 0, 0, 3}, []byte{3, 6, 0, 1, 0, 2, 0, 12}},
		{[]byte{1, 0, 0, 0, 3}, []byte{1, 1, 5}},
		{[]byte{3, 0, 0, 0, 4}, []byte{0x83, illegalAddress}},
		{[]byte{3, 0, 0, 0, 126}, []byte{0x83, illegalValue}},
		{[]byte{16, 0, 0, 0, 1, 2, 9, 9}, []byte{16, 0, 0, 0, 1}},
		{[]byte{23}, []byte{0x97, illegalFunction}},
	} {
		if got := testUnit().answer(c.request); !bytes.Equal(got, c.reply) {
			t.Errorf("% x was answered with % x", c.request, got)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add([]byte{3, 0, 0, 0, 3})
	f.Add([]byte{16, 0, 0, 0, 1, 2, 9, 9})
	f.Fuzz(func(t *testing.T, request []byte) {
		if len(request) == 0 {
			return
		}
		if reply := testUnit().answer(request); len(reply) < 2 || len(reply) > maxPDUBytes || reply[0]|0x80 != request[0]|0x80 {
			t.Errorf("% x was answered with % x", request, reply)
		}
	})
}
