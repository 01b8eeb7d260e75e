package modbus_test

import (
	"io"
	"os/exec"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"polishd/drivers/modbus"
)

// python is Debian's, which has python3-pymodbus and python3-serial-asyncio.
const python = "/usr/bin/python3"

const rtuServer = `
import asyncio, sys
from pymodbus.datastore import ModbusSequentialDataBlock as Block, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer
from pymodbus.transaction import ModbusRtuFramer

async def main():
    unit = ModbusSlaveContext(co=Block(0, [0] * 8), di=Block(0, [0, 0, 1]), hr=Block(0, [0] * 200),
                              ir=Block(0, [7, 0x4144, 0]), zero_mode=True)
    server = ModbusSerialServer(ModbusServerContext({5: unit}, single=False), ModbusRtuFramer, port=sys.argv[1], baudrate=115200)
    await server.start()
    await asyncio.Event().wait()

asyncio.run(main())
`

// nullModem joins two pseudo-terminals, and returns their paths.
func nullModem(t *testing.T) (string, string) {
	var lines [2]io.ReadWriter
	var paths [2]string
	for i := range lines {
		line, port, err := pty.Open()
		must(t, err)
		t.Cleanup(func() {
			port.Close()
			line.Close()
		})
		_, err = term.MakeRaw(int(port.Fd()))
		must(t, err)
		lines[i], paths[i] = line, port.Name()
	}
	for i := range lines {
		go func() { _, _ = io.Copy(lines[i], lines[1-i]) }()
	}
	return paths[0], paths[1]
}

func TestRTUClientAgainstPymodbus(t *testing.T) {
	t.Parallel()
	if exec.Command(python, "-c", "import pymodbus.server.async_io").Run() != nil {
		t.Skip("needs pymodbus and pyserial-asyncio for", python)
	}
	ours, theirs := nullModem(t)
	server := exec.CommandContext(t.Context(), python, "-c", rtuServer, theirs)
	server.Stderr = t.Output()
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })

	e := endpoint(t, "rtu")
	e.URL, e.Unit, e.TimeoutS = "rtu://"+ours, 5, 1
	_, device := open(t, e)
	ctx := t.Context()
	must(t, modbus.Retry(ctx, time.Minute, func() error {
		return device.Verify(ctx, &modbus.Constant{Point: point(modbus.InputRegisters, 1, modbus.Float32), Equals: 12.25})
	}))
	for p, want := range map[modbus.Point]float64{
		point(modbus.Coils, 3, modbus.Uint16): 1, holding(9): 0x047F, point(modbus.HoldingRegisters, 20, modbus.Int32): -70000,
	} {
		must(t, device.Stop(ctx, p, want))
		if got, err := device.Get(ctx, p); err != nil || got != want {
			t.Errorf("%s read back as %g, %v", p, got, err)
		}
	}
	if got, err := device.Get(ctx, point(modbus.DiscreteInputs, 2, modbus.Uint16)); err != nil || got != 1 {
		t.Errorf("the discrete input read as %g, %v", got, err)
	}
	if _, err := device.Get(ctx, holding(900)); !modbus.Refused(err) {
		t.Error("a missing register gave", err)
	}
}
