package main

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"
)

func wantsJSON(cmd *cobra.Command) bool {
	on, err := cmd.Flags().GetBool("json")
	return on && err == nil
}

// printResult prints result as JSON when --json is given, and calls text otherwise.
func printResult[T any](cmd *cobra.Command, result T, text func(w io.Writer)) error {
	if !wantsJSON(cmd) {
		text(cmd.OutOrStdout())
		return nil
	}
	return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
}
