package main

import (
	"context"
	"encoding/json"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/controller/mqtt"
)

// patience is far longer than anything takes, even on a machine that is busy with other tests.
const patience = 60 * time.Second

// operator runs a shop's daemon as a real process, and works it over MQTT.
type operator struct {
	*shop
	daemon *exec.Cmd
	log    lockedBuffer
	client *mqtt.Client

	mu       sync.Mutex
	state    api.State
	finished []int
}

func newOperator(s *shop) *operator {
	o := &operator{shop: s}
	s.Cleanup(func() {
		if o.daemon != nil {
			o.end(syscall.SIGKILL)
		}
		if s.Failed() || strings.Contains(o.log.String(), "DATA RACE") {
			s.Errorf("the daemon's log:\n%s", &o.log)
		}
	})
	return o
}

// serve starts the daemon, and returns the first state that it comes to stand in.
func (o *operator) serve(env ...string) api.State {
	o.Helper()
	o.daemon = program("serve", "--machine", o.profilePath)
	o.daemon.Stderr, o.daemon.Env = &o.log, append(o.daemon.Env, env...)
	o.must(o.daemon.Start())
	o.until("the broker", func() bool {
		var err error
		o.client, err = mqtt.Dial(o.Context(), o.profile.MQTT, mqtt.Login{})
		return err == nil
	})
	o.client.Watch(o.profile.Name, o.hear)
	return o.awaitStanding()
}

func (o *operator) end(signal syscall.Signal) {
	_ = o.daemon.Process.Signal(signal)
	_ = o.daemon.Wait()
	if o.client != nil {
		_ = o.client.Close()
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.daemon, o.client, o.state = nil, nil, api.State{}
}

func (o *operator) hear(m mqtt.Message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var state api.State
	var pass api.Pass
	switch {
	case m.Topic == mqtt.TopicState && json.Unmarshal(m.Payload, &state) == nil && state.Seq > o.state.Seq:
		o.state = state
	case m.Topic == mqtt.TopicPass && json.Unmarshal(m.Payload, &pass) == nil && pass.Event == api.PassFinished:
		o.finished = append(o.finished, pass.Pass)
	}
}

func (o *operator) latest() api.State {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.state
}

func (o *operator) until(what string, holds func() bool) {
	o.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			o.Fatalf("waited in vain for %s; the state is %+v", what, o.latest())
		}
	}
}

// await looks only at states that the daemon publishes from now on.
func (o *operator) await(what string, holds func(api.State) bool) (state api.State) {
	o.Helper()
	nowS := float64(time.Now().UnixMilli()) / 1000
	o.until(what, func() bool {
		state = o.latest()
		return state.UnixS > nowS && holds(state)
	})
	return state
}

func (o *operator) awaitStanding() api.State {
	o.Helper()
	return o.await("the machine to stand", standing)
}

func (o *operator) send(cmd api.Command) api.Ack {
	o.Helper()
	switch cmd.Verb {
	case api.Start, api.Resume, api.Home, api.Jog, api.DryRun:
		o.witness.with(func() { o.witness.still = false })
	case api.Hold, api.Abort:
		// Only a reset ends Grbl's homing cycle, and a reset stops it dead.
		if o.board != nil && o.latest().Phase == api.Homing {
			o.witness.with(func() { o.witness.excused = true })
		}
	default:
	}
	ctx, cancel := context.WithTimeout(o.Context(), patience)
	defer cancel()
	ack, err := o.client.Send(ctx, o.profile.Name, cmd)
	o.must(err)
	return ack
}

// expectStill waits for the hardware to stop by itself, and has the witness hold it to that.
func (o *operator) expectStill(stopped func() bool) {
	o.Helper()
	o.until("the hardware to stop", stopped)
	var atS float64
	o.witness.with(func() { atS = o.witness.last.TimeS })
	o.until("the device's clock", func() (passed bool) {
		o.witness.with(func() {
			passed = o.witness.last.TimeS > atS+5*strideS
			o.witness.still, o.witness.excused = passed, o.witness.excused && !passed
		})
		return passed
	})
}

func (o *operator) complete() bool {
	runs, err := journal.List(string(o.profile.StateDir))
	o.must(err)
	return len(runs) > 0 && runs[0].Outcome == journal.Complete
}

// carryOn does what the state asks for, until the work has come so far or is complete.
func (o *operator) carryOn(progress float64) (complete bool) {
	o.Helper()
	const maxCommands = 30
	for range maxCommands {
		state := o.await("progress", func(s api.State) bool { return standing(s) || s.Phase == api.Running && s.Progress >= progress })
		cmd := api.Command{Verb: api.Resume}
		switch {
		case state.Phase == api.Running:
			return false
		case o.complete():
			return true
		case state.Phase == api.Fault:
			o.expectStill(o.shutDown)
			cmd.Verb = api.Reset
		case !state.Homed:
			cmd.Verb = api.Home
		case state.Phase == api.Idle:
			cmd = api.Command{Verb: api.Load, Job: "part"}
		case state.Phase == api.Ready:
			cmd.Verb = api.Start
		}
		if ack := o.send(cmd); !ack.OK {
			o.Logf("%s was refused: %s", cmd.Verb, ack.Error)
		}
	}
	o.Fatalf("the run cannot be carried on from %+v", o.latest())
	return false
}
