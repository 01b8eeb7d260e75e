package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"polishd/controller/api"
)

func init() { commands = append(commands, newCtlCommand) }

func newCtlCommand() *cobra.Command {
	ctl := &cobra.Command{
		Use:   "ctl COMMAND",
		Short: "Send a command to a running daemon, or watch it",
		Long: "Send a command over MQTT to the daemon of a machine, and wait for its answer.\n" +
			"The exit status is 0 once the command is accepted; 'status' and 'watch' show its effect.",
		Example: "  polishd ctl load lens --machine ibf1.yaml\n  polishd ctl start --machine ibf1.yaml\n  polishd ctl abort --machine ibf1.yaml",
		// Without these, cobra would answer a misspelt abort with help and a status of 0.
		Args:               cobra.ArbitraryArgs,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			if len(args) == 0 {
				return usageError{errors.New("name a command: " + strings.Join(names, ", "))}
			}
			return usageError{fmt.Errorf("unknown command %q, so nothing was sent; use one of %s", args[0], strings.Join(names, ", "))}
		},
	}
	ctl.AddCommand(newLoadCommand(), newHomeCommand(), newJogCommand(), newOriginCommand(), newStatusCommand(), newWatchCommand(),
		newStartCommand(api.Start, "Run the loaded job"),
		newStartCommand(api.DryRun, "Follow the loaded job with the process off"))
	for verb, short := range map[api.Verb]string{
		api.Hold:    "Stop along the path, ready to resume",
		api.Abort:   "Stop now, shut the process down and empty the device's queue",
		api.Resume:  "Go on from the work really done",
		api.Reset:   "Leave a fault whose cause has gone; nothing moves",
		api.Discard: "Give up the loaded job or the unfinished run",
		api.Ping:    "See whether the daemon hears commands",
	} {
		ctl.AddCommand(newVerbCommand(&api.Command{Verb: verb}, short, ""))
	}
	return ctl
}

// newVerbCommand sends order, which the caller's flags and PreRunE may fill in.
func newVerbCommand(order *api.Command, short, example string) *cobra.Command {
	cmd := &cobra.Command{
		Use:               string(order.Verb),
		Short:             short,
		Example:           fmt.Sprintf("  polishd ctl %s%s --machine ibf1.yaml", order.Verb, example),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	remote := addRemoteFlags(cmd, order.Verb)
	cmd.RunE = func(*cobra.Command, []string) error { return remote.send(*order) }
	return cmd
}

func newLoadCommand() *cobra.Command {
	order := &api.Command{Verb: api.Load}
	cmd := newVerbCommand(order, "Check a job, named as it is inside jobs_dir, and make it ready", " lens")
	cmd.Use, cmd.Args = "load JOB", cobra.ExactArgs(1)
	cmd.PreRun = func(_ *cobra.Command, args []string) { order.Job = args[0] }
	return cmd
}

func newStartCommand(verb api.Verb, short string) *cobra.Command {
	order := &api.Command{Verb: verb}
	cmd := newVerbCommand(order, short, " --from-pass 2")
	cmd.Flags().IntVar(&order.FromPass, "from-pass", 0, "begin with this `pass`, counted from 1")
	cmd.Flags().IntVar(&order.FromCell, "from-cell", 0, "begin with this `cell`, counted from 1")
	cmd.MarkFlagsMutuallyExclusive("from-pass", "from-cell")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if given := cmd.Flags().Changed("from-pass") || cmd.Flags().Changed("from-cell"); given && order.FromPass+order.FromCell < 1 {
			return usageError{errors.New("passes and cells count from 1")}
		}
		return nil
	}
	return cmd
}

func newHomeCommand() *cobra.Command {
	order := &api.Command{Verb: api.Home}
	cmd := newVerbCommand(order, "Find the machine's home position", "")
	cmd.Flags().BoolVar(&order.Here, "here", false, "say that a stage with no switches stands on its origin mark")
	return cmd
}

func newJogCommand() *cobra.Command {
	order := &api.Command{Verb: api.Jog}
	cmd := newVerbCommand(order, "Move one axis by a distance in mm or degrees, with the process off", " x -1.5")
	cmd.Use = "jog AXIS DISTANCE"
	// The flag parser would take -1.5 for a flag, so it gets the line without that.
	cmd.DisableFlagParsing = true
	cmd.Args = func(cmd *cobra.Command, line []string) (err error) {
		var negative []string
		if i := slices.IndexFunc(line, isNegativeNumber); i >= 0 {
			negative, line = []string{line[i]}, slices.Concat(line[:i], line[i+1:])
		}
		cmd.DisableFlagParsing = false
		if err := cmd.ParseFlags(line); err != nil {
			return err
		}
		if cmd.Flags().Changed("help") {
			return pflag.ErrHelp
		}
		args := slices.Concat(cmd.Flags().Args(), negative)
		if err := cobra.ExactArgs(2)(cmd, args); err != nil {
			return err
		}
		order.Axis = strings.ToLower(args[0])
		order.Distance, err = parseFinite(args[1])
		return err
	}
	return cmd
}

func isNegativeNumber(arg string) bool {
	return len(arg) > 1 && arg[0] == '-' && strings.ContainsAny(arg[1:2], ".0123456789")
}

func parseFinite(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%q is not a number; write one like -1.5, with no unit", text)
	}
	return value, nil
}

func newOriginCommand() *cobra.Command {
	order := &api.Command{Verb: api.Origin}
	cmd := newVerbCommand(order, "Place the part on the machine; what is left out keeps its value", " --here --rotation-deg 90")
	optional := func(field **float64, name, usage string) {
		cmd.Flags().Func(name, usage, func(text string) error {
			value, err := parseFinite(text)
			*field = &value
			return err
		})
	}
	optional(&order.XMM, "x-mm", "the machine's `x` at the part's centre")
	optional(&order.YMM, "y-mm", "the machine's `y` at the part's centre")
	optional(&order.RotationDeg, "rotation-deg", "the `angle` by which the part is turned")
	cmd.Flags().BoolVar(&order.Here, "here", false, "take x and y from where the tool stands")
	cmd.MarkFlagsOneRequired("x-mm", "y-mm", "rotation-deg", "here")
	cmd.MarkFlagsMutuallyExclusive("here", "x-mm")
	cmd.MarkFlagsMutuallyExclusive("here", "y-mm")
	return cmd
}
