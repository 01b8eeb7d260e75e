package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller"
	"polishd/controller/api"
	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/trajectory/kinematics"
)

func init() { commands = append(commands, newRunCommand) }

// runOrder is what one foreground run is to do.
type runOrder struct {
	path                    string
	resume, discard, dryRun bool
	home, homeHere          bool
	fromPass, fromCell      int
	// outlastAbort waits for a resume from afar, where otherwise an abort ends the command.
	outlastAbort bool
}

func newRunCommand() *cobra.Command {
	var order runOrder
	cmd := &cobra.Command{
		Use:   "run JOB --machine FILE",
		Short: "Run one job to its end, with a progress bar",
		Long: "Checks a job, runs it and exits. Meanwhile it is the machine's daemon: it publishes, serves\n" +
			"the page and obeys hold, resume and abort. Ctrl-C aborts; --resume later goes on from the\n" +
			"work really done.",
		Example: "  polishd run jobs/lens --machine machine.yaml\n  polishd run jobs/lens --machine machine.yaml --resume",
		Args:    cobra.ExactArgs(1),
	}
	load, flags := addMachineFlag(cmd), cmd.Flags()
	flags.BoolVar(&order.resume, "resume", false, "go on with this job's unfinished run")
	flags.BoolVar(&order.discard, "discard", false, "give up an unfinished run first")
	flags.BoolVar(&order.home, "home", false, "home the stage first")
	flags.BoolVar(&order.homeHere, "home-here", false, "say first that a stage with no switches stands on its origin mark")
	flags.BoolVar(&order.dryRun, "dry-run", false, "follow the path with the process off")
	flags.IntVar(&order.fromPass, "from-pass", 0, "begin at pass `N`, counted from 1")
	flags.IntVar(&order.fromCell, "from-cell", 0, "begin at cell `N`, counted from 1")
	cmd.MarkFlagsMutuallyExclusive("resume", "from-pass", "from-cell")
	cmd.MarkFlagsMutuallyExclusive("resume", "discard")
	cmd.MarkFlagsMutuallyExclusive("home", "home-here")
	cmd.MarkFlagsMutuallyExclusive("resume", "dry-run")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		profile, err := load()
		if err != nil {
			return err
		}
		if order.home && homingOf(profile) == controller.HomingByHand {
			return errors.New("this stage has no switches, so --home cannot find its origin; put it on its origin mark by hand, and use --home-here")
		}
		order.path = args[0]
		end, err := runJob(cmd.Context(), profile, order, cmd.ErrOrStderr())
		if end.Phase == "" {
			return err
		}
		return errors.Join(err, printResult(cmd, end, func(w io.Writer) {
			switch {
			case err != nil:
			case order.dryRun:
				fmt.Fprintln(w, "the dry run is done")
			default:
				fmt.Fprintf(w, "complete: run %s, %d cells in %s\n\nNext: polishd report --run %[1]s --machine %[4]s\n",
					end.Run, end.Cells, clockTime(end.ElapsedS), cmd.Flag("machine").Value)
			}
		}))
	}
	return cmd
}

// runJob is a daemon for the length of one job. It returns the state that the machine was left in.
func runJob(ctx context.Context, profile *configs.Profile, order runOrder, progress io.Writer) (api.State, error) {
	ctx, release := guardSignals(ctx)
	defer release()
	log, flush := newLog(progress, slog.LevelWarn, false)
	defer flush()
	d, err := startDaemon(ctx, profile, log)
	if err != nil {
		return api.State{}, err
	}
	fmt.Fprintf(progress, "page %s, broker %s\n", d.pageURL, d.brokerURL)
	err = order.carryOut(ctx, d, profile, progress)
	if err != nil && ctx.Err() != nil {
		err = errors.New("stopped by a signal")
	}
	err = errors.Join(err, d.Close())
	end := d.states.latest()
	if err != nil && end.Run != "" && end.Phase != api.Complete && !order.outlastAbort {
		err = fmt.Errorf("%w\nRun %s of %s is unfinished, at %.1f %%: go on with --resume, or give it up with --discard",
			err, end.Run, terminalText(end.Job), 100*end.Progress)
	}
	return end, err
}

func (o runOrder) carryOut(ctx context.Context, d *daemon, profile *configs.Profile, progress io.Writer) error {
	path, err := filepath.Abs(o.path)
	if err != nil {
		return err
	}
	state, err := d.states.await(ctx, standing)
	switch {
	case err != nil:
		return err
	case state.Phase == api.Fault, state.Phase == api.Aborted, state.Phase == api.Interrupted && !o.resume && !o.discard:
		return troubleOf(state)
	case o.resume && state.Phase != api.Interrupted:
		return errors.New("there is no unfinished run; leave --resume out")
	case o.resume && state.Run != "":
		if err := checkSameJob(string(profile.StateDir), path); err != nil {
			return err
		}
		fmt.Fprintln(progress, terminalText(state.Notice))
	}
	tellOfOrigin(progress, profile, kinematics.Placement(state.Origin))
	for _, cmd := range o.commands() {
		if err := d.command(ctx, cmd, path); err != nil {
			return err
		}
		if cmd.Verb == api.Start || cmd.Verb == api.Resume || cmd.Verb == api.DryRun {
			return o.watch(ctx, d, progress)
		}
		if state, err = d.states.await(ctx, standing); err != nil {
			return err
		} else if state.Phase == api.Fault {
			return troubleOf(state)
		}
	}
	return nil
}

// commands ends with the one that sets the job going.
func (o runOrder) commands() []api.Command {
	var list []api.Command
	add := func(wanted bool, cmd api.Command) {
		if cmd.Source = "command line"; wanted {
			list = append(list, cmd)
		}
	}
	add(o.discard, api.Command{Verb: api.Discard})
	add(o.home || o.homeHere, api.Command{Verb: api.Home, Here: o.homeHere})
	add(o.resume, api.Command{Verb: api.Resume})
	add(!o.resume, api.Command{Verb: api.Load, Job: filepath.Base(o.path)})
	add(o.dryRun, api.Command{Verb: api.DryRun, FromPass: o.fromPass, FromCell: o.fromCell})
	add(!o.resume && !o.dryRun, api.Command{Verb: api.Start, FromPass: o.fromPass, FromCell: o.fromCell})
	return list
}

// command waits for the answer. Only load has a use for the path.
func (d *daemon) command(ctx context.Context, cmd api.Command, path string) error {
	answer := make(chan api.Ack, 1)
	d.control.SubmitWithPath(cmd, path, func(ack api.Ack) { answer <- ack })
	select {
	case ack := <-answer:
		if !ack.OK {
			return errors.New(ack.Error)
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (o runOrder) watch(ctx context.Context, d *daemon, progress io.Writer) error {
	bar := newProgress(progress)
	defer bar.finish()
	end, err := d.states.await(ctx, func(s api.State) bool {
		bar.show(s)
		return standing(s) && s.Phase != api.Held && (s.Phase != api.Aborted || !o.outlastAbort)
	})
	if err != nil || end.Phase == api.Complete || o.dryRun && end.Phase == api.Ready && end.Notice == "" {
		return err
	}
	return troubleOf(end)
}

// checkSameJob keeps --resume from going on with a job other than the one that it names.
func checkSameJob(stateDir, path string) error {
	runs, err := journal.List(stateDir)
	if err != nil || len(runs) == 0 {
		return err
	}
	named, err := dwell.OpenJob(path)
	if err == nil && named.Hash() != runs[0].Hash {
		err = fmt.Errorf("%s is not the job of the unfinished run, or has changed since", path)
	}
	return err
}
