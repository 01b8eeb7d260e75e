package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// release is set by the package build; any other build takes its version from git.
var release string

func init() { commands = append(commands, newVersionCommand) }

type versionResult struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Example:           "  polishd version --json",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			result := versionResult{version(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
			return printResult(cmd, result, func(w io.Writer) {
				fmt.Fprintf(w, "polishd %s (%s, %s)\n", result.Version, result.Go, result.Platform)
			})
		},
	}
}

func version() string {
	var stamped string
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		stamped = strings.TrimPrefix(info.Main.Version, "v")
	}
	return cmp.Or(release, stamped, "devel")
}
