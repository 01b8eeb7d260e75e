package main

import (
	"errors"
	"fmt"

	"polishd/configs"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/plcsim"
	"polishd/drivers/sim/pumpsim"
)

// modbusSim is every Modbus device of a profile, on one clock.
type modbusSim struct {
	bench *modbussim.Bench
	// plc and pump are nil on a machine without them.
	plc  *plcsim.PLC
	pump *pumpsim.Pump
	// inputs holds the interlocks' signals by name. They start healthy.
	inputs map[string]*modbussim.Input
}

// startModbusSim plays a profile's Modbus devices: for a Grbl stage, only its interlock inputs.
func startModbusSim(profile *configs.Profile, options simOptions) (*modbusSim, error) {
	sim := &modbusSim{bench: modbussim.New(options.Speed), inputs: map[string]*modbussim.Input{}}
	if err := sim.serve(profile, options); err != nil {
		return nil, errors.Join(err, sim.bench.Close())
	}
	return sim, nil
}

func (sim *modbusSim) serve(profile *configs.Profile, options simOptions) (err error) {
	for _, lock := range profile.Interlocks {
		if lock.Modbus == nil {
			continue
		}
		if sim.inputs[lock.Name], err = sim.bench.Input(*lock.Modbus, lock.Healthy()); err != nil {
			return fmt.Errorf("interlock %q: %w", lock.Name, err)
		}
	}
	if profile.Motion.Driver != configs.Modbus {
		return nil
	}
	motion := profile.Motion.PVT
	plc := plcsim.Options{Homing: motion.Homes(), Spindle: profile.Process == configs.AFP, Trace: options.Trace}
	if profile.Pump != nil {
		if sim.pump, err = pumpsim.Start(sim.bench, *profile.Pump, pumpsim.Options{Drift: options.PumpDrift}); err != nil {
			return fmt.Errorf("pump: %w", err)
		}
		plc.Rate = sim.pump.Rate
	}
	if sim.plc, err = plcsim.Start(sim.bench, motion.Endpoint, profile.Setup(), plc); err != nil {
		return fmt.Errorf("motion: %w", err)
	}
	return nil
}

// Close stops the devices and completes the trace.
func (sim *modbusSim) Close() error {
	err := sim.bench.Close()
	if sim.plc != nil {
		err = errors.Join(err, sim.plc.Flush())
	}
	return err
}
