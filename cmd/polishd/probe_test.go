package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"polishd/configs"
	"polishd/drivers/probe"
	"polishd/drivers/sim/plcsim"
	"polishd/trajectory"
)

// modbusRig is a jet's profile, and its simulated devices.
type modbusRig struct {
	*modbusSim
	file                 string
	motionPort, pumpPort string
}

func newModbusRig(t *testing.T) *modbusRig {
	t.Helper()
	var ports [2]string
	for i := range ports {
		free, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		_, ports[i], _ = net.SplitHostPort(free.Addr().String())
		free.Close()
	}
	r := &modbusRig{file: filepath.Join(t.TempDir(), "jet.yaml"), motionPort: ports[0], pumpPort: ports[1]}
	text := fmt.Sprintf(`name: jet1
process: jet
axes:
  x: {min_mm: -50, max_mm: 50, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: {min_mm: -50, max_mm: 0, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
motion: {driver: modbus, url: "tcp://127.0.0.1:%[1]s", homing: true}
pump: {url: "tcp://127.0.0.1:%[2]s", setpoint_bar: 12, max_bar: 16}
interlocks:
  - {name: door, modbus: {url: "tcp://127.0.0.1:%[1]s", table: discrete, address: 3}}
  - {name: slurry, min: 20, max: 80, modbus: {url: "tcp://127.0.0.1:%[2]s", unit: 7, table: input, address: 3, scale: 0.1}}
`, ports[0], ports[1])
	if err := os.WriteFile(r.file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	profile, err := configs.LoadProfile(r.file)
	if err == nil {
		r.modbusSim, err = startModbusSim(profile, simOptions{Speed: 2})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

// probe requires an exit status, and returns each step's result.
func (r *modbusRig) probe(t *testing.T, want int, args ...string) map[string]probe.Result {
	t.Helper()
	var out, errOut bytes.Buffer
	if got := execute(t.Context(), append([]string{"probe", "--json", "--machine", r.file}, args...), &out, &errOut); got != want {
		t.Fatalf("probe %v exited %d, not %d: %s%s", args, got, want, &out, &errOut)
	}
	var report struct{ Steps []probe.Result }
	if err := json.Unmarshal(out.Bytes(), &report); err != nil && want != exitUsage {
		t.Fatal(err)
	}
	results := map[string]probe.Result{}
	for _, step := range report.Steps {
		results[step.Name] = step
	}
	return results
}

// watch returns a function that ends the watch, and says whether anything moved or started.
func (r *modbusRig) watch() func() bool {
	done, was := make(chan struct{}), make(chan bool)
	go func() {
		stirred := false
		for tick := time.Tick(time.Millisecond); ; {
			s := r.plc.State()
			stirred = stirred || s.Moving || s.ProcessOn || s.Pos != (trajectory.Vector{}) || r.pump.State().Running
			select {
			case <-tick:
			case <-done:
				was <- stirred
				return
			}
		}
	}()
	return func() bool {
		close(done)
		return <-was
	}
}

func TestProbeMovesNothingUnlessAsked(t *testing.T) {
	t.Parallel()
	r := newModbusRig(t)
	stirred := r.watch()
	got := r.probe(t, 0)
	if got["motion.queue"].Outcome != probe.Passed || got["interlock.slurry"].Detail != "reads 50" || got["motion.travel"].Outcome != probe.Skipped {
		t.Error(got)
	}
	r.inputs["door"].Set(0)
	if got = r.probe(t, exitFailed, "motion.travel", "--process"); got["motion.travel"].Detail != "needs interlock.door" {
		t.Error(got)
	}
	if got = r.probe(t, 0, "pump.pressure"); len(got) != 2 {
		t.Error(got)
	}
	r.probe(t, exitUsage, "motion.fly")
	if stirred() {
		t.Error("something moved or started")
	}
}

func TestProbePassesTheSimulators(t *testing.T) {
	t.Parallel()
	r := newModbusRig(t)
	got := r.probe(t, 0, "--process")
	for _, name := range []string{"motion.home", "motion.underrun", "motion.watchdog", "motion.travel", "motion.stop", "motion.process", "pump.run", "pump.watchdog"} {
		if got[name].Outcome != probe.Passed {
			t.Error(name, got[name])
		}
	}
	if s := r.plc.State(); s != (plcsim.State{}) || r.pump.State().Running {
		t.Errorf("it left the machine as %+v", s)
	}
}

func TestProbeStartsNoRealPumpWithUnwrittenKeys(t *testing.T) {
	t.Parallel()
	r := newModbusRig(t)
	r.pump.PlayReal()
	text, err := os.ReadFile(r.file)
	if err == nil {
		edit := strings.NewReplacer(", homing: true", "", "max_bar: 16", `max_bar: 16, check: {table: input, address: 14, equals: 3000},
  registers: {control: {address: 10, start: [{write: 1}]}, heartbeat: {address: 11},
    demand: {address: 12, type: float32, nominal: 12, max: 15}, pressure: {table: input, address: 12, type: float32}}`)
		err = os.WriteFile(r.file, []byte(edit.Replace(string(text))), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	stirred := r.watch()
	got := r.probe(t, exitFailed, "pump.run", "--process")
	if stirred() || got["pump.run"].Outcome != probe.Skipped || !strings.Contains(got["pump.keys"].Detail, "until the profile has motion.homing") {
		t.Error(got)
	}
}

func TestProbeNamesWhatFails(t *testing.T) {
	t.Parallel()
	r := newModbusRig(t)
	r.plc.Hang()
	r.pump.Link.Cut()
	got := r.probe(t, exitFailed, "motion", "pump")
	if got["motion.clock"].Outcome != probe.Failed || got["motion.queue"].Detail != "needs motion.clock" || got["pump.link"].Outcome != probe.Failed {
		t.Error(got)
	}
}
