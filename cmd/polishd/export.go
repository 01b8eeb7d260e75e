package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/drivers/grbl"
	"polishd/dwell"
	"polishd/safety"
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
		route, err := trajectory.NewRoute(profile.Setup(), job)
		if err != nil {
			return err
		}
		var start trajectory.Place
		var origin trajectory.Vector
		if _, err := safety.Preflight(cmd.Context(), route, profile.Rules(), start, origin, nil); err != nil {
			return err
		}
		if !wantsJSON(cmd) {
			return grbl.Export(cmd.OutOrStdout(), profile.Motion.Grbl, route.Setup(), route.Plan(start, origin), origin)
		}
		var text strings.Builder
		if err := grbl.Export(&text, profile.Motion.Grbl, route.Setup(), route.Plan(start, origin), origin); err != nil {
			return err
		}
		return printResult(cmd, struct {
			GCode string `json:"gcode"`
		}{text.String()}, nil)
	}
	return cmd
}
