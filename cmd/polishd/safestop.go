package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"polishd/controller"
	"polishd/controller/api"
)

func init() { commands = append(commands, newSafeStopCommand) }

func newSafeStopCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "safe-stop --machine FILE",
		Short: "Stop a machine whose daemon has died, and record where it came to rest",
		Long: "Brakes the stage, shuts the process off and writes the work done into the journal, before\n" +
			"it resets anything. systemd runs it whenever the daemon ends. A machine whose daemon is\n" +
			"alive is left to that daemon, with an exit status of 1: use 'polishd ctl abort'.",
		Example: "  polishd safe-stop --machine machine.yaml",
		Args:    cobra.NoArgs,
	}
	load := addMachineFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		profile, err := load()
		if err != nil {
			return err
		}
		log, flush := newLog(cmd.ErrOrStderr(), slog.LevelWarn, wantsJSON(cmd))
		defer flush()
		var opened closers
		machine, err := wire(profile, log, &opened)
		if err != nil {
			return errors.Join(err, opened.Close())
		}
		end := controller.SafeStop(machine)
		if err := opened.Close(); err != nil {
			return err
		}
		if end.Phase == api.Fault {
			return troubleOf(end)
		}
		return printResult(cmd, end, func(w io.Writer) {
			process := "the process is off"
			if profile.Setup().Park != nil {
				process = "the beam has no shutter and may still be on"
			}
			fmt.Fprintf(w, "%s, and the tool rests at x %.3f, y %.3f mm\n", process, end.XMM, end.YMM)
			if end.Run != "" {
				fmt.Fprintf(w, "run %s stands at cell %d of %d: %s\n", end.Run, end.Cell, end.Cells, terminalText(end.Notice))
			}
		})
	}
	return cmd
}
