package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"polishd/controller/journal"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newHistoryCommand) }

func newHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history [RUN] --machine FILE",
		Short: "List the machine's runs, show one, or export its cells",
		Long: "Without RUN it lists the runs. With a run's number, or 'last', it shows that run's commands,\n" +
			"stops and faults; --csv exports its cells, each with the time asked (dwell_s) and the time\n" +
			"given (given_s). It works while the daemon runs.",
		Example: "  polishd history --machine machine.yaml\n  polishd history last --machine machine.yaml --csv cells.csv",
		Args:    cobra.MaximumNArgs(1),
	}
	load := addMachineFlag(cmd)
	csvPath := cmd.Flags().String("csv", "", "write the run's cells to this `file`, or with - to standard output")
	showProfile := cmd.Flags().Bool("print-profile", false, "print the profile as it was when the run began")
	cmd.MarkFlagsMutuallyExclusive("csv", "print-profile")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case (*csvPath != "" || *showProfile) && len(args) == 0:
			return usageError{errors.New("name a run: its number, or 'last'")}
		case *csvPath == "-" && wantsJSON(cmd):
			return usageError{errors.New("--csv - and --json both want standard output; give --csv a file")}
		}
		profile, err := load()
		if err != nil {
			return err
		}
		if len(args) == 0 {
			runs, err := journal.List(string(profile.StateDir))
			if err != nil {
				return err
			}
			return printResult(cmd, runList{runs}, runList{runs}.print)
		}
		record, err := journal.Read(string(profile.StateDir), args[0])
		switch {
		case err != nil:
			return err
		case *showProfile:
			return printResult(cmd, runProfile{record.Profile}, func(w io.Writer) { fmt.Fprint(w, record.Profile) })
		case *csvPath == "-":
			return record.WriteCSV(cmd.OutOrStdout())
		case *csvPath != "":
			var table bytes.Buffer
			if err := errors.Join(record.WriteCSV(&table), os.WriteFile(*csvPath, table.Bytes(), 0o644)); err != nil {
				return input.FileError(*csvPath, err)
			}
		}
		story := runStory{Summary: record.Summary, Events: record.Events}
		for _, s := range record.GivenS {
			story.GivenS += s
		}
		return printResult(cmd, story, story.print)
	}
	return cmd
}

type runProfile struct {
	Profile string `json:"profile"`
}

type runList struct {
	Runs []journal.Summary `json:"runs"`
}

func (l runList) print(w io.Writer) {
	if len(l.Runs) == 0 {
		fmt.Fprintln(w, "this machine has no runs yet")
		return
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "run\tstarted\toutcome\tdone\ttime\tjob")
	for _, r := range l.Runs {
		if r.Outcome == journal.Damaged {
			fmt.Fprintf(table, "%s\t\t%s\t\t\t%s\n", r.ID, r.Outcome, terminalText(r.Damage))
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%.1f %%\t%s\t%s\n", r.ID, r.Started.Local().Format(time.DateTime),
			r.Outcome, 100*r.Progress, clockTime(r.ElapsedS), terminalText(r.Job))
	}
	_ = table.Flush()
}

type runStory struct {
	journal.Summary
	GivenS float64         `json:"given_s"`
	Events []journal.Event `json:"events"`
}

func (s runStory) print(w io.Writer) {
	fmt.Fprintf(w, "run %s of %s: %s, %.1f %% of %d cells\n", s.ID, terminalText(s.Job), s.Outcome, 100*s.Progress, s.Cells)
	fmt.Fprintf(w, "asked %.2f s, given %.2f s", s.AskedS, s.GivenS)
	if s.Modelled {
		fmt.Fprint(w, " (modelled: the stage has no clock)")
	}
	if s.UncertainS > 0 {
		fmt.Fprintf(w, ", of which %.2f s may not have been cut", s.UncertainS)
	}
	fmt.Fprint(w, "\n\n")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "time\tcell\tkind\tsource\twhat")
	for _, e := range s.Events {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\n", e.At.Local().Format(time.DateTime), e.Cell, e.Kind, terminalText(e.Source), terminalText(e.Text))
	}
	_ = table.Flush()
}
