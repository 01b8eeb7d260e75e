package main

import (
	"errors"
	"io"

	"polishd/configs"
	"polishd/drivers/sim/grblsim"
	"polishd/drivers/trace"
)

// tracedGrblSim completes its trace when it is closed.
type tracedGrblSim struct {
	sim   *grblsim.Sim
	trace *trace.Writer
}

func (t tracedGrblSim) Close() error { return errors.Join(t.sim.Close(), t.trace.Flush()) }

func startGrblSim(profile *configs.Profile, options simOptions) (io.Closer, error) {
	settings, setup := profile.Motion.Grbl, profile.Setup()
	board := grblsim.Options{
		Link: string(settings.Port), Limits: setup.Limits,
		StepsPerMM: settings.StepsPerMM, JunctionDeviationMM: settings.JunctionDeviationMM,
		Shutterless: !settings.Shuttered(), Homing: settings.Homes(), HAL: options.GrblHAL, Speed: options.Speed,
	}
	if options.RebootOnOpen {
		board.Boot = grblsim.BootOnDTR
	}
	if options.Trace == nil {
		return grblsim.Start(board)
	}
	out := trace.NewWriter(options.Trace, setup.Limits)
	board.Observe = func(row trace.Row) {
		tool := setup.ToolPoint(row.Joints)
		row.XMM, row.YMM, row.ZMM = tool.XMM, tool.YMM, tool.ZMM
		out.Write(row)
	}
	sim, err := grblsim.Start(board)
	return tracedGrblSim{sim, out}, err
}
