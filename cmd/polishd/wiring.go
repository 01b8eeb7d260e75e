package main

import (
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"polishd/configs"
	"polishd/controller"
	"polishd/controller/job"
	"polishd/controller/journal"
	"polishd/drivers"
	"polishd/drivers/grbl"
	"polishd/drivers/modbus"
	"polishd/drivers/pump"
	"polishd/drivers/pvt"
)

// closers are closed last first.
type closers []func() error

func (c *closers) add(closer io.Closer) { *c = append(*c, closer.Close) }

func (c *closers) Close() (err error) {
	for _, closeOne := range slices.Backward(*c) {
		err = errors.Join(err, closeOne())
	}
	return err
}

// wire builds a profile's machine, and makes this process its only driver. It talks
// to no stage or pump. What must be closed goes into opened, on an error too.
func wire(p *configs.Profile, log *slog.Logger, opened *closers) (controller.Machine, error) {
	m := controller.Machine{
		Process: string(p.Process), Settings: p.Control, Rules: p.Rules(), Profile: string(p.Text),
		Homing: homingOf(p), Unwritten: p.Unwritten(), StateDir: string(p.StateDir), Log: log,
	}
	lock, err := journal.Lock(m.StateDir)
	if err != nil {
		return m, err
	}
	opened.add(lock)
	if lock, err = lockStage(p); err != nil {
		return m, err
	}
	opened.add(lock)
	if m.Jobs, err = job.NewStore(string(p.JobsDir), p.Setup(), m.Rules); err != nil {
		return m, err
	}

	buses := modbus.NewBuses()
	*opened = append(*opened, func() error { buses.Close(); return nil })
	if p.Motion.Driver == configs.Grbl {
		m.Stage = grbl.New(p.Motion.Grbl, p.Setup(), log)
		m.Scales = map[string]string{"motion.steps_per_mm": strconv.FormatFloat(p.Motion.Grbl.StepsPerMM, 'f', -1, 64)}
	} else {
		stage := pvt.New(p.Motion.PVT, p.Setup(), buses, log)
		if m.Stage = stage; p.Process == configs.AFP {
			m.Source = stage.Spindle()
		}
	}
	opened.add(m.Stage)
	if p.Pump != nil {
		m.Source = pump.New(*p.Pump, buses, log)
	}
	if m.Source != nil {
		opened.add(m.Source)
	}
	m.Interlocks, err = wireInterlocks(p.Interlocks, m.Stage, buses)
	return m, err
}

func homingOf(p *configs.Profile) controller.Homing {
	switch onGrbl := p.Motion.Driver == configs.Grbl; {
	case onGrbl && !p.Motion.Grbl.Homes():
		return controller.HomingByHand
	case !onGrbl && !p.Motion.PVT.Homes():
		return controller.HomingAtDevice
	}
	return controller.HomingCycle
}

func wireInterlocks(list []configs.Interlock, stage drivers.Stage, buses *modbus.Buses) ([]controller.Interlock, error) {
	var wired []controller.Interlock
	for _, i := range list {
		signal := drivers.Pin(stage, i.Pin)
		if i.Modbus != nil {
			var err error
			if signal, err = buses.Watch(*i.Modbus); err != nil {
				return nil, fmt.Errorf("interlock %s: %w", i.Name, err)
			}
		}
		wired = append(wired, controller.Interlock{Rule: i.Interlock, Input: signal})
	}
	return wired, nil
}

// lockStage refuses a second daemon that reaches the same stage from another
// state_dir. An abstract socket's name is held across users, and dies with its process.
func lockStage(p *configs.Profile) (io.Closer, error) {
	address := fmt.Sprintf("%s unit %d", p.Motion.PVT.URL, p.Motion.PVT.Unit)
	if p.Motion.Driver == configs.Grbl {
		address, _ = filepath.Abs(string(p.Motion.Grbl.Port))
	}
	name := fnv.New128a()
	name.Write([]byte(address))
	lock, err := net.ListenPacket("unixgram", fmt.Sprintf("@polishd/%x", name.Sum(nil)))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%w (at %s); stop it first, or command it with 'polishd ctl'", journal.ErrLocked, address)
	}
	return lock, err
}
