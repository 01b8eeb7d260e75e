package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/controller/mqtt"
)

const benchPatience = 2 * time.Minute

// benchRig runs the real binary, with the daemon and its simulator in processes of their
// own, so that the daemon's figures hold nothing of the benchmark's.
type benchRig struct {
	b           *testing.B
	dir, binary string
	// grbl chooses an ion beam on Grbl, or else a jet on Modbus.
	grbl               bool
	broker, page, pump string

	daemon, sim *exec.Cmd
	client      *mqtt.Client
	state       atomic.Pointer[api.State]
}

// onBothStages builds the binary once, and runs bench for each kind of stage.
func onBothStages(b *testing.B, bench func(*benchRig)) {
	binary := filepath.Join(b.TempDir(), "polishd")
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	for _, stage := range []string{"grbl", "modbus"} {
		b.Run(stage, func(b *testing.B) {
			r := &benchRig{b: b, dir: b.TempDir(), binary: binary, grbl: stage == "grbl"}
			r.broker, r.page, r.pump = r.freeAddress(), r.freeAddress(), r.freeAddress()
			r.state.Store(new(api.State))
			bench(r)
		})
	}
}

func (r *benchRig) must(err error) {
	r.b.Helper()
	if err != nil {
		r.b.Fatal(err)
	}
}

func (r *benchRig) freeAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	defer listener.Close()
	return listener.Addr().String()
}

// profile describes the machine with its stage at a port or an address.
func (r *benchRig) profile(name, stage string) string {
	const axis = "{min_mm: -160, max_mm: 160, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}"
	text := fmt.Sprintf("name: m1\naxes: {x: %s, y: %[1]s}\nmqtt: {listen: %q}\nhttp: {listen: %q}\n", axis, r.broker, r.page)
	if r.grbl {
		text += fmt.Sprintf("process: ibf\nmotion: {driver: grbl, port: %q, steps_per_mm: 800}\n", stage)
	} else {
		text += fmt.Sprintf("process: jet\nmotion: {driver: modbus, url: \"tcp://%s\"}\n", stage) +
			fmt.Sprintf("pump: {url: \"tcp://%s\", setpoint_bar: 12, max_bar: 16, threshold_bar: 4, exponent: 2.21}\n", r.pump)
	}
	path := filepath.Join(r.dir, name)
	r.must(os.WriteFile(path, []byte(text), 0o600))
	return path
}

// spawn starts a command, and returns once it has printed a line with the given word.
func (r *benchRig) spawn(ready string, args ...string) *exec.Cmd {
	cmd := exec.Command(r.binary, args...)
	output, err := cmd.StdoutPipe()
	r.must(err)
	cmd.Stderr = cmd.Stdout
	r.must(cmd.Start())
	r.b.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	lines, said := bufio.NewScanner(output), ""
	for !strings.Contains(lines.Text(), ready) {
		if !lines.Scan() {
			r.b.Fatalf("polishd %s: %s", args[0], said)
		}
		said += lines.Text() + "\n"
	}
	go func() {
		for lines.Scan() {
			continue
		}
	}()
	return cmd
}

// startSim returns where the stage is.
func (r *benchRig) startSim(speed float64, flags ...string) (stage string) {
	if stage = r.freeAddress(); r.grbl {
		stage = filepath.Join(r.dir, "port")
	}
	r.sim = r.spawn("is ready", append([]string{"sim", "--machine", r.profile("sim.yaml", stage), "--speed", fmt.Sprint(speed)}, flags...)...)
	return stage
}

// run starts the daemon, and on it a square raster of 1 mm cells with a rough dwell.
func (r *benchRig) run(stage string, side int, meanDwellS float64) {
	var job strings.Builder
	job.WriteString("x_mm,y_mm,dwell_s\n")
	for i := range side * side {
		row, column := i/side, i%side
		if row%2 == 1 {
			column = side - 1 - column
		}
		fmt.Fprintf(&job, "%d,%d,%.4f\n", column-side/2, row-side/2, meanDwellS*(0.8+0.04*float64(i*7%11)))
	}
	r.must(os.Mkdir(filepath.Join(r.dir, "jobs"), 0o700))
	r.must(os.WriteFile(filepath.Join(r.dir, "jobs", "raster.csv"), []byte(job.String()), 0o600))

	r.daemon = r.spawn("serving", "serve", "--machine", r.profile("daemon.yaml", stage))
	var err error
	r.client, err = mqtt.Dial(r.b.Context(), mqtt.Settings{Listen: r.broker}, mqtt.Login{})
	r.must(err)
	r.b.Cleanup(func() { r.client.Close() })
	r.client.Watch("m1", func(m mqtt.Message) {
		if state := new(api.State); m.Topic == mqtt.TopicState && json.Unmarshal(m.Payload, state) == nil {
			r.state.Store(state)
		}
	})
	r.await("idle", func(s *api.State) bool { return s.Phase == api.Idle })
	r.order(api.Command{Verb: api.Load, Job: "raster.csv"})
	r.order(api.Command{Verb: api.Start})
	r.awaitCutting()
}

func (r *benchRig) send(cmd api.Command) api.Ack {
	ctx, cancel := context.WithTimeout(r.b.Context(), benchPatience)
	defer cancel()
	ack, err := r.client.Send(ctx, "m1", cmd)
	r.must(err)
	return ack
}

func (r *benchRig) order(cmd api.Command) {
	if ack := r.send(cmd); !ack.OK {
		r.b.Fatalf("%s was refused: %s", cmd.Verb, ack.Error)
	}
}

func (r *benchRig) awaitCutting() {
	r.await("cutting", func(s *api.State) bool { return s.Phase == api.Running && s.Cutting })
}

func (r *benchRig) await(what string, holds func(*api.State) bool) {
	for deadline := time.Now().Add(benchPatience); ; time.Sleep(5 * time.Millisecond) {
		switch s := r.state.Load(); {
		case holds(s):
			return
		case s.Phase == api.Fault || s.Phase == api.Held || time.Now().After(deadline):
			r.b.Fatalf("waiting for %s: %s %s%s", what, s.Phase, s.Fault, s.Notice)
		}
	}
}
