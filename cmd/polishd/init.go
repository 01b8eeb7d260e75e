package main

import (
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newInitCommand) }

func newInitCommand() *cobra.Command {
	processes := []cobra.Completion{
		cobra.CompletionWithDesc(string(configs.IBF), "ion beam on a Grbl stage"),
		cobra.CompletionWithDesc(string(configs.Jet), "fluid jet on Modbus"),
		cobra.CompletionWithDesc(string(configs.AFP), "five-axis pad on Modbus"),
	}
	return &cobra.Command{
		Use:   "init ibf|jet|afp [DIR]",
		Short: "Write a commented profile and recipe to start from",
		Long: "Writes machine.yaml and recipe.yaml into DIR, or the current folder. Both work against\n" +
			"'polishd sim' as they are. If either file is already there, nothing is written.",
		Example: "  polishd init ibf\n  polishd init jet shop/jet1",
		Args:    cobra.RangeArgs(1, 2),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return processes, cobra.ShellCompDirectiveNoFileComp
			}
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			process, dir := configs.Process(args[0]), "."
			if err := input.OneOf("", &process, configs.IBF, configs.Jet, configs.AFP); err != nil {
				return usageError{err}
			}
			if len(args) == 2 {
				dir = args[1]
			}
			result, err := writeExamples(dir, process, string(process), nil)
			if err != nil {
				return err
			}
			return printResult(cmd, result, result.printNextSteps)
		},
	}
}

func (r exampleFiles) printNextSteps(w io.Writer) {
	fmt.Fprintf(w, "Wrote %s and %s. Next:\n\n", r.Profile, r.Recipe)
	if dir := filepath.Dir(r.Profile); dir != "." {
		fmt.Fprintf(w, "  cd %s\n", shellWord(dir))
	}
	fmt.Fprint(w, `  polishd plan recipe.yaml --machine machine.yaml -o jobs/first
  polishd sim --machine machine.yaml --speed 20 &
  polishd run jobs/first --machine machine.yaml

While it runs, the operator's page is at http://127.0.0.1:8080
`)
}

var plainWord = regexp.MustCompile(`^[\w./][\w./-]*$`)

// shellWord quotes a path so that it can be pasted into a shell.
func shellWord(path string) string {
	if plainWord.MatchString(path) {
		return path
	}
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
