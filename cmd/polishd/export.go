package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/drivers/grbl"
	"polishd/dwell"
	"polishd/trajectory"
)

func init() { commands = append(commands, newExportCommand) }

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export JOB --machine FILE",
		Short: "Print the G-code that a run would stream",
		Long: "export vets a job as check does, then prints its G-code, for a stage that starts at its origin.\n" +
			"The feeds allow for Grbl's ramps at the profile's limits, so the times hold on no other controller.",
		Example: "  polishd export jobs/lens.csv --machine ibf.yaml > lens.nc",
		Args:    cobra.ExactArgs(1),
	}
	load := addMachineFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		profile, err := load()
		if err != nil {
			return err
		}
		if profile.Motion.Driver != configs.Grbl {
			return fmt.Errorf("%s is driven over Modbus, and takes no G-code; 'polishd check --samples' writes its motion", profile.Name)
		}
		job, err := dwell.OpenJob(args[0])
		if err != nil {
			return err
		}
		route, _, err := preflight(cmd, profile, job)
		if err != nil {
			return err
		}
		export := func(w io.Writer) error {
			var origin trajectory.Vector
			return grbl.Export(w, profile.Motion.Grbl, route.Setup(), route.Plan(trajectory.Place{}, origin), origin)
		}
		if !wantsJSON(cmd) {
			return export(cmd.OutOrStdout())
		}
		var text strings.Builder
		if err := export(&text); err != nil {
			return err
		}
		return printResult(cmd, struct {
			GCode string `json:"gcode"`
		}{text.String()}, nil)
	}
	return cmd
}
