package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/dwell/input"
)

// The driver takes a stage slower than this for stalled.
const slowestSim, fastestSim = 0.1, 10_000

func init() { commands = append(commands, newSimCommand) }

// simOptions is how a machine's hardware is played.
type simOptions struct {
	Speed, PumpDrift float64
	// Trace, if not nil, gets what the hardware really did.
	Trace io.Writer
	// GrblHAL and RebootOnOpen choose the kind of G-code board.
	GrblHAL, RebootOnOpen bool
}

func newSimCommand() *cobra.Command {
	var options simOptions
	var tracePath string
	cmd := &cobra.Command{
		Use:   "sim --machine FILE",
		Short: "Play a machine's hardware, until stopped",
		Long: "sim plays the hardware that a profile describes, behind its real wire: a pseudo-terminal\n" +
			"linked at motion.port, or Modbus servers at its URLs. It starts at rest at the origin.",
		Example: "  polishd sim --machine ibf.yaml --speed 10 --trace trace.csv",
		Args:    cobra.NoArgs,
	}
	load := addMachineFlag(cmd)
	flags := cmd.Flags()
	flags.Float64Var(&options.Speed, "speed", 1, "how many times faster than real time its clock runs")
	flags.StringVar(&tracePath, "trace", "", "write what the hardware did to this CSV `file`, at 1 kHz of its clock")
	flags.Float64Var(&options.PumpDrift, "pump-drift", 0, "the `fraction` by which a pump's pressure swings, every 20 s")
	flags.BoolVar(&options.GrblHAL, "grblhal", false, "play grblHAL, not Grbl 1.1")
	flags.BoolVar(&options.RebootOnOpen, "reboot-on-open", false, "reboot when opening the port raises DTR, as an Arduino does")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case !(options.Speed >= slowestSim && options.Speed <= fastestSim):
			return usageError{fmt.Errorf("--speed must be from %g to %d", slowestSim, fastestSim)}
		case !(options.PumpDrift >= 0 && options.PumpDrift < 1):
			return usageError{errors.New("--pump-drift must be a fraction from 0 to below 1, such as 0.05")}
		}
		profile, err := load()
		if err != nil {
			return err
		}
		if tracePath == "" {
			return playUntilStopped(cmd, profile, options)
		}
		file, err := os.Create(tracePath)
		if err != nil {
			return input.FileError(tracePath, err)
		}
		options.Trace = file
		return errors.Join(playUntilStopped(cmd, profile, options), file.Close())
	}
	return cmd
}

func playUntilStopped(cmd *cobra.Command, profile *configs.Profile, options simOptions) error {
	sim, err := startSim(profile, options)
	if err != nil {
		return err
	}
	ready := struct {
		State   string `json:"state"`
		Machine string `json:"machine"`
	}{"ready", profile.Name}
	err = printResult(cmd, ready, func(w io.Writer) {
		fmt.Fprintf(w, "the simulator of %s is ready; stop it with Ctrl-C\n", profile.Name)
	})
	if err == nil {
		<-cmd.Context().Done()
	}
	return errors.Join(err, sim.Close())
}

// startSim plays a machine's hardware. Closing it completes the trace.
func startSim(profile *configs.Profile, options simOptions) (io.Closer, error) {
	devices, err := startModbusSim(profile, options)
	if err != nil {
		return nil, err
	}
	if profile.Motion.Driver != configs.Grbl {
		return devices, nil
	}
	board, err := startGrblSim(profile, options)
	if err != nil {
		return nil, errors.Join(err, devices.Close())
	}
	return grblMachineSim{board, devices}, nil
}

// grblMachineSim is a board, and the Modbus inputs that its interlocks watch.
type grblMachineSim struct{ board, inputs io.Closer }

func (s grblMachineSim) Close() error { return errors.Join(s.board.Close(), s.inputs.Close()) }
