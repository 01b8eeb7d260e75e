package main

import (
	"github.com/spf13/cobra"

	"polishd/configs"
)

// addMachineFlag gives cmd the required --machine flag; load reads the profile that it names.
func addMachineFlag(cmd *cobra.Command) (load func() (*configs.Profile, error)) {
	path := cmd.Flags().String("machine", "", "the machine's profile, a YAML `file` ('polishd init' writes one)")
	cobra.CheckErr(cmd.MarkFlagRequired("machine"))
	cobra.CheckErr(cmd.MarkFlagFilename("machine", "yaml", "yml", "json"))
	return func() (*configs.Profile, error) { return configs.LoadProfile(*path) }
}
