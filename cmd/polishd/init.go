package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newInitCommand) }

type initResult struct {
	Profile string `json:"profile"`
	Recipe  string `json:"recipe"`
}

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
			result, err := writeExamples(process, dir)
			if err != nil {
				return err
			}
			return printResult(cmd, result, result.print)
		},
	}
}

// writeExamples writes both files or neither.
func writeExamples(process configs.Process, dir string) (initResult, error) {
	result := initResult{filepath.Join(dir, "machine.yaml"), filepath.Join(dir, "recipe.yaml")}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return result, input.FileError(dir, err)
	}
	if err := copyExample("machines/"+string(process)+".yaml", result.Profile); err != nil {
		return result, err
	}
	if err := copyExample("recipes/"+string(process)+".yaml", result.Recipe); err != nil {
		return result, errors.Join(err, os.Remove(result.Profile))
	}
	return result, nil
}

func copyExample(example, path string) error {
	text, err := configs.Files.ReadFile(example)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return &input.Error{File: path, Cause: "this file is already there, so nothing was written", Remedy: "name another folder after the process"}
	} else if err != nil {
		return input.FileError(path, err)
	}
	_, err = f.Write(text)
	if err = errors.Join(err, f.Close()); err != nil {
		return errors.Join(input.FileError(path, err), os.Remove(path))
	}
	return nil
}

func (r initResult) print(w io.Writer) {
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
