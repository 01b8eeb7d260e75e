package pvt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"polishd/drivers"
	"polishd/drivers/probe"
)

// Probe is the steps that check a controller's implementation of the register map.
func (s *Stage) Probe() []probe.Step {
	steps := []probe.Step{
		{Name: "motion.link", Needed: true, Run: s.probeLink},
		{Name: "motion.identity", Needed: true, Run: s.probeIdentity},
		{Name: "motion.clock", Needed: true, Run: s.holdingTurn(s.probeClock)},
		{Name: "motion.heartbeat", Run: s.holdingTurn(s.probeHeartbeat)},
		{Name: "motion.throughput", Run: s.holdingTurn(s.probeThroughput)},
		{Name: "motion.queue", Run: s.holdingTurn(s.probeQueue)},
		{Name: "motion.home", Effect: probe.Moves, Needed: true, Run: s.probeHome},
		{Name: "motion.underrun", Effect: probe.Moves, Run: s.clearing(s.holdingTurn(s.probeUnderrun))},
		{Name: "motion.watchdog", Effect: probe.Moves, Run: s.clearing(s.holdingTurn(s.probeWatchdog))},
		{Name: "motion.process", Effect: probe.Processes, Run: s.clearing(s.holdingTurn(s.probeProcess))},
	}
	if s.setup.ClearanceMM > 0 {
		steps = append(steps, probe.Step{Name: "motion.spindle", Effect: probe.Processes, Run: s.clearing(s.probeSpindle)})
	}
	return steps
}

type check = func(context.Context) (string, error)

func (s *Stage) holdingTurn(run check) check {
	return func(ctx context.Context) (string, error) {
		s.turn.Lock()
		defer s.turn.Unlock()
		return run(ctx)
	}
}

// clearing leaves the controller at rest and free of faults, however run ends.
func (s *Stage) clearing(run check) check {
	return func(ctx context.Context) (string, error) {
		found, err := run(ctx)
		return found, cmp.Or(err, s.Clear(context.WithoutCancel(ctx)))
	}
}

func (s *Stage) probeLink(ctx context.Context) (string, error) {
	s.turn.Lock()
	defer s.turn.Unlock()
	if _, err := s.identify(ctx); err != nil {
		return "", err
	}
	return fmt.Sprintf("%s, word order %s, register base %d", s.device, s.settings.WordOrder, s.settings.RegisterBase), nil
}

func (s *Stage) probeIdentity(ctx context.Context) (string, error) {
	if err := s.Connect(ctx); err != nil {
		return "", err
	}
	s.turn.Lock()
	defer s.turn.Unlock()
	id, kind := s.link.identity, "a controller"
	if id.simulated {
		kind = "the simulator"
	}
	return fmt.Sprintf("%s with map version %d, %d windows and room for %d records of %.1f ms; its limits cover the profile's",
		kind, id.version, id.windows, id.capacity, s.recordS*1e3), nil
}

func (s *Stage) probeClock(ctx context.Context) (string, error) {
	first, err := s.poll(ctx)
	if err != nil {
		return "", err
	}
	began := time.Now()
	r, err := s.await(ctx, "waiting", answerPatienceS, func(report) (bool, error) { return time.Since(began) > time.Second, nil })
	rate := (r.clockS - first.clockS) / time.Since(began).Seconds()
	switch {
	case err != nil:
		return "", err
	case r.state != stateIdle || r.cutting || r.echo != first.echo:
		return "", errors.New("the controller is at work; stop its other host first")
	case rate == 0:
		return "", errFrozen
	case !s.link.simulated && math.Abs(rate-1) > 0.05:
		return "", fmt.Errorf("its clock runs at %.4g times real time; it must count microseconds", rate)
	}
	found := fmt.Sprintf("runs at %.3g times real time; at rest at %.6g", rate, r.pos.vector())
	if r.fault.code != faultNone {
		found += "; " + r.fault.Error()
	}
	return found, nil
}

func (s *Stage) probeHeartbeat(ctx context.Context) (string, error) {
	beat := max(1, s.link.last.echo+0x0102)
	if err := s.device.Set(ctx, heartbeatPoint, float64(beat)); err != nil {
		return "", err
	}
	_, err := s.await(ctx, "echoing the heartbeat", answerPatienceS, func(r report) (bool, error) { return r.echo == beat, nil })
	return fmt.Sprintf("echoed; the timeout is %g s", s.link.watchdogS), err
}

// probeThroughput writes blocks of no records to every window, and times them.
func (s *Stage) probeThroughput(ctx context.Context) (string, error) {
	const rounds, margin = 128, 1.5
	empty, began := make([]uint16, len(encodeBlock(s.settings.WordOrder, 0, 0, make([]record, blockRecords)))), time.Now()
	for i := range rounds {
		if err := s.device.Write(ctx, windowsAt+i%s.link.windows*windowWords, empty); err != nil {
			return "", err
		}
	}
	perS := rounds / time.Since(began).Seconds()
	needed := 1/(blockRecords*s.recordS) + 1/pollPeriod.Seconds() + 1/heartbeatPeriod.Seconds()
	found := fmt.Sprintf("%.0f requests a second, and a run makes up to %.0f", perS, needed)
	if perS < margin*needed && !s.link.simulated {
		return "", fmt.Errorf("%s; serve Modbus from a quicker task, or raise motion.record_s", found)
	}
	return found, nil
}

func (s *Stage) probeHome(ctx context.Context) (string, error) {
	if err := s.Clear(ctx); err != nil {
		return "", err
	}
	if !s.settings.Homes() {
		return "", probe.Skip("motion.homing is false")
	}
	err := s.Home(ctx)
	if err == nil && !s.Status().Homed {
		err = errors.New("the cycle finished, but the homed flag is not set")
	}
	return fmt.Sprintf("homed at %.6g", s.Status().Pos), err
}

func (s *Stage) probeSpindle(ctx context.Context) (string, error) {
	if err := s.spindle.Connect(ctx); err != nil {
		return "", err
	}
	began := time.Now()
	err := s.spindle.Start(ctx, drivers.Demand{})
	return fmt.Sprintf("reached %.0f rpm in %.1f s", *s.spindle.Reading().SpinRPM, time.Since(began).Seconds()), err
}
