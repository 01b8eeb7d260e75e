package main

import (
	"context"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"polishd/drivers/pump"
	"polishd/dwell/input"
)

func TestMbpollReadsTheSimulatorsAsDocumented(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("mbpoll"); err != nil {
		t.Skip("needs mbpoll")
	}
	r := newModbusRig(t)
	wants := map[string]string{"100": "1347374148", "200": "[200]:", "12": "[12]:"}
	for _, page := range pages(t) {
		for line := range strings.Lines(page) {
			if !strings.HasPrefix(line, "mbpoll ") {
				continue
			}
			args := strings.Fields(strings.NewReplacer("1502", r.motionPort, "1503", r.pumpPort).Replace(line))[1:]
			register := args[slices.Index(args, "-r")+1]
			out, err := exec.CommandContext(t.Context(), "mbpoll", append([]string{"-o", "10"}, args...)...).CombinedOutput()
			if err != nil || !strings.Contains(string(out), wants[register]) {
				t.Errorf("%s: %v: %s", line, err, out)
			}
			delete(wants, register)
		}
	}
	if len(wants) > 0 {
		t.Error("the manual no longer reads", wants)
	}
}

// This host is written from docs/registers.md alone, and sends its example.
const pymodbusHost = `
import sys, time
from pymodbus.client import ModbusTcpClient

plc = ModbusTcpClient("127.0.0.1", int(sys.argv[1]), timeout=20)
status = lambda: plc.read_input_registers(200, 66, slave=1).registers
number = lambda words: int.from_bytes(b"".join(w.to_bytes(2, "big") for w in words), "big", signed=True)
boot = status()[0:2]
for run in range(1, 8):
    plc.write_registers(100, [2 if run == 7 else 1, 0, 0, run] + boot, slave=1)
plc.write_registers(1000, [int(word) for word in sys.argv[2].split()], slave=1)
# Back to rest, 0.002 mm further on; the last record of the run.
last = [0, 7, 0, 1, 1, 3, 3392] + [0] * 18 + [20000, 2, 0, 0] + [0] * 5
plc.write_registers(1128, last + [sum((i + 1) * w for i, w in enumerate(last)) % 65536], slave=1)
while number(status()[12:14]) < 2 and not status()[6]:
    time.sleep(0.01)
plc.write_registers(100, [3, 0, 0, 7] + boot, slave=1)
while status()[4]:
    time.sleep(0.01)
s = status()
print("flags", s[5], "fault", s[6], "x", number(s[20:24]), "on", number(s[50:54]))
`

func TestPymodbusDrivesTheSimulatorAsDocumented(t *testing.T) {
	t.Parallel()
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import pymodbus.client").Run() != nil {
		t.Skip("needs pymodbus for", python)
	}
	_, example, _ := strings.Cut(pages(t)["docs/registers.md"], "### Example")
	block := fencedBlock.FindStringSubmatch(example)[2]
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	out, err := exec.CommandContext(ctx, python, "-c", pymodbusHost, newModbusRig(t).motionPort, block).CombinedOutput()
	if want := "flags 5 fault 0 x 300000 on 15000\n"; err != nil || string(out) != want {
		t.Errorf("got %v: %s", err, out)
	}
}

func TestDocumentedPumpsAreValid(t *testing.T) {
	found := 0
	for _, block := range fencedBlock.FindAllStringSubmatch(pages(t)["docs/modbus.md"], -1) {
		if block[1] != "yaml" {
			continue
		}
		var example struct {
			Pump pump.Settings `yaml:"pump"`
		}
		if err := input.DecodeYAML("modbus.md", []byte(block[2]), &example); err != nil {
			t.Error(err)
		}
		found++
	}
	if found != 2 {
		t.Errorf("found %d examples", found)
	}
}
