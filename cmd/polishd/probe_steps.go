package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"polishd/configs"
	"polishd/drivers"
	"polishd/drivers/grbl"
	"polishd/drivers/modbus"
	"polishd/drivers/probe"
	"polishd/drivers/pump"
	"polishd/drivers/pvt"
)

// probeSteps wires a profile's devices to their steps.
func probeSteps(profile *configs.Profile, buses *modbus.Buses) (stage drivers.Stage, steps []probe.Step) {
	log := slog.New(slog.DiscardHandler)
	if profile.Motion.Driver == configs.Grbl {
		stage = grbl.New(profile.Motion.Grbl, profile.Setup(), log)
		steps = probe.Connecting(stage, profile.Motion.Grbl.Homes())
	} else {
		controller := pvt.New(profile.Motion.PVT, profile.Setup(), buses, log)
		stage, steps = controller, controller.Probe()
	}
	steps = append(steps, probe.Step{Name: "motion.keys", Guards: true, Run: func(context.Context) (string, error) {
		return checkHardwareKeys(profile, stage.Status().Simulated)
	}})
	// A beam with no shutter would cut all the way.
	if profile.Park == nil {
		steps = append(steps, probe.Moving(stage, profile.Setup(), profile.Rules())...)
	}
	if profile.Pump != nil {
		steps = append(steps, pump.New(*profile.Pump, buses, log).Probe()...)
	}
	for _, lock := range profile.Interlocks {
		steps = append(steps, probe.Step{Name: "interlock." + lock.Name, Guards: true, Run: func(ctx context.Context) (string, error) {
			return checkInterlock(ctx, lock, stage, buses)
		}})
	}
	return stage, steps
}

func checkHardwareKeys(profile *configs.Profile, simulated bool) (string, error) {
	keys := strings.Join(profile.Unwritten(), ", ")
	switch {
	case keys == "":
		return "every hardware key is written out", nil
	case simulated:
		return "left at the simulator's defaults: " + keys, nil
	}
	return "", fmt.Errorf("nothing but the simulator moves until the profile has %s", keys)
}

func checkInterlock(ctx context.Context, lock configs.Interlock, stage drivers.Stage, buses *modbus.Buses) (string, error) {
	status, value := stage.Status(), 1.0
	switch {
	case lock.Modbus != nil:
		var err error
		if value, err = buses.ReadInput(ctx, *lock.Modbus); err != nil {
			return "", err
		}
	case status.At.IsZero():
		return "", probe.Skip("needs motion.link")
	case strings.Contains(status.Pins, lock.Pin):
		value = 0
	}
	now := time.Now()
	switch why := lock.Tripped(value, now, now); {
	case why != "" && lock.OnlyCutting:
		return "", probe.Skip(why + ", which blocks only cutting")
	case why != "":
		return "", errors.New(why)
	}
	return fmt.Sprintf("reads %.6g", value), nil
}
