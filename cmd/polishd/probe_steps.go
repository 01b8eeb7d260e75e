package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"polishd/configs"
	"polishd/controller"
	"polishd/drivers/probe"
)

// probeSteps gathers the steps of a machine's devices.
func probeSteps(profile *configs.Profile, m controller.Machine) (steps []probe.Step) {
	if stage, ok := m.Stage.(probe.Device); ok {
		steps = stage.Probe()
	} else {
		steps = probe.Connecting(m.Stage, profile.Motion.Grbl.Homes())
	}
	steps = append(steps, probe.Step{Name: "motion.keys", Run: func(context.Context) (string, error) {
		return checkHardwareKeys(m.Unwritten, m.Stage.Status().Simulated)
	}})
	// A beam with no shutter would cut all the way.
	if profile.Park == nil {
		steps = append(steps, probe.Moving(m.Stage, profile.Setup(), m.Rules)...)
	}
	if source, ok := m.Source.(probe.Device); ok {
		steps = append(steps, source.Probe()...)
	}
	if profile.Pump != nil {
		steps = append(steps, probe.Step{Name: "pump.keys", Run: func(context.Context) (string, error) {
			return checkHardwareKeys(m.Unwritten, !m.Source.Reading().Real)
		}})
	}
	for _, lock := range m.Interlocks {
		steps = append(steps, probe.Step{Name: "interlock." + terminalText(lock.Rule.Name), Run: func(ctx context.Context) (string, error) {
			return checkInterlock(ctx, lock)
		}})
	}
	return steps
}

func checkHardwareKeys(unwritten []string, simulated bool) (string, error) {
	keys := strings.Join(unwritten, ", ")
	switch {
	case keys == "":
		return "every hardware key is written out", nil
	case simulated:
		return "left at the simulator's defaults: " + keys, nil
	}
	return "", fmt.Errorf("nothing but the simulator moves until the profile has %s", keys)
}

func checkInterlock(ctx context.Context, lock controller.Interlock) (string, error) {
	began := time.Now()
	value, at := lock.Input.Read()
	for at.Before(began) && time.Since(began).Seconds() < lock.Rule.StaleS && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
		value, at = lock.Input.Read()
	}
	why := lock.Rule.Tripped(value, at, time.Now())
	watched, onModbus := lock.Input.(interface{ Err() error })
	switch {
	case why == "":
		return fmt.Sprintf("reads %.6g", value), nil
	case onModbus && watched.Err() != nil:
		return "", watched.Err()
	case at.IsZero() && !onModbus:
		return "", probe.Skip("a pin needs motion.link")
	case lock.Rule.OnlyCutting:
		return "", probe.Skip(why + ", which blocks only cutting")
	}
	return "", errors.New(why)
}
