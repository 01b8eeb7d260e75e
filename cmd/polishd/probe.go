package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/drivers/probe"
)

func init() { commands = append(commands, newProbeCommand) }

func newProbeCommand() *cobra.Command {
	var move, process bool
	cmd := &cobra.Command{
		Use:   "probe [STEP...] --machine FILE",
		Short: "Check a machine's devices, one named step at a time",
		Long: "probe checks that a profile's devices answer as polishd needs them to. Name steps, or a\n" +
			"device such as motion or pump, to run only those and what they depend on.\n\n" +
			"It moves nothing and starts nothing unless asked to. Take the part off the machine before\n" +
			"using --move or --process, and stop the machine's daemon.",
		Example: "  polishd probe --machine jet.yaml\n  polishd probe motion.travel --machine jet.yaml --move",
		Args:    cobra.ArbitraryArgs,
	}
	load := addMachineFlag(cmd)
	cmd.Flags().BoolVar(&move, "move", false, "also home, and move each axis by 1 mm or 1 degree")
	cmd.Flags().BoolVar(&process, "process", false, "as --move, and also run the pump or the spindle and switch the process on")
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		profile, err := load()
		if err != nil {
			return err
		}
		allowed := probe.Looks
		if process {
			allowed = probe.Processes
		} else if move {
			allowed = probe.Moves
		}
		return probeMachine(cmd, profile, names, allowed)
	}
	return cmd
}

func probeMachine(cmd *cobra.Command, profile *configs.Profile, names []string, allowed probe.Effect) error {
	var opened closers
	defer opened.Close()
	machine, err := wire(profile, slog.New(slog.DiscardHandler), &opened)
	if err != nil {
		return err
	}
	steps, err := probe.Choose(probeSteps(profile, machine), names)
	if err != nil {
		return usageError{fmt.Errorf("%w; run probe with no step to see them all", err)}
	}
	var report struct {
		Passed bool           `json:"passed"`
		Steps  []probe.Result `json:"steps"`
	}
	err = probe.Run(cmd.Context(), steps, allowed, func(r probe.Result) {
		report.Steps = append(report.Steps, r)
		if !wantsJSON(cmd) {
			fmt.Fprintf(cmd.OutOrStdout(), "%-8s %-19s %s\n", r.Outcome, r.Name, r.Detail)
		}
	})
	report.Passed = err == nil
	return errors.Join(err, printResult(cmd, report, func(io.Writer) {}))
}
