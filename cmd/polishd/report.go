package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/dwell/recipe"
	"polishd/dwell/report"
	"polishd/dwell/solve"
	"polishd/safety"
	"polishd/trajectory"
)

func init() { commands = append(commands, newReportCommand) }

func newReportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report [JOB] --machine FILE [--run ID]",
		Short: "Draw a job's plan, or a run, as an HTML page",
		Long: "Draws a job as the machine would follow it or, with --run, as the machine really did.\n" +
			"The page is self-contained, with its pictures and numbers beside it as PNG and CSV.\n\n" +
			"A run finds its own job. Name JOB as well if that folder has moved since.",
		Example: "  polishd report jobs/lens --machine machine.yaml\n  polishd report --run last --machine machine.yaml",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := addReportFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		jobPath := strings.Join(args, "")
		if jobPath == "" && flags.runID == "" {
			return usageError{errors.New("name a job, or a run with --run (a number, or last)")}
		}
		s, err := flags.open(cmd, jobPath)
		if err != nil {
			return err
		}
		if s.run == nil {
			return reportPlan(cmd, s, flags.folder("plan", s))
		}
		summary, err := report.WriteRun(flags.folder("run", s), s.job, *s.run)
		if err != nil {
			return err
		}
		return printResult(cmd, summary, func(w io.Writer) {
			fmt.Fprintf(w, "timing error  %.2f %%\n", summary.TimingErrorPct)
			if summary.PredictedRMSNM != nil {
				fmt.Fprintf(w, "predicted     %.4g nm RMS, from what the machine did\n", *summary.PredictedRMSNM)
			}
			fmt.Fprintln(w, "report       ", summary.Page)
		})
	}
	return cmd
}

func reportPlan(cmd *cobra.Command, s *reportSubject, dir string) error {
	motion, err := plannedMotion(cmd.Context(), s.route, s.rules)
	if err != nil {
		return err
	}
	page, err := report.WritePlan(dir, s.job, motion)
	if err != nil {
		return err
	}
	result := struct {
		Page    string `json:"report"`
		Refusal string `json:"refusal,omitempty"`
	}{page, motion.Refusal}
	return printResult(cmd, result, func(w io.Writer) {
		if result.Refusal != "" {
			fmt.Fprintln(w, "refused", result.Refusal)
		}
		fmt.Fprintln(w, "report ", page)
	})
}

// reportFlags are the flags that report and compare share.
type reportFlags struct {
	loadProfile func() (*configs.Profile, error)
	runID, dir  string
}

func addReportFlags(cmd *cobra.Command) *reportFlags {
	f := &reportFlags{loadProfile: addMachineFlag(cmd)}
	cmd.Flags().StringVar(&f.runID, "run", "", "a run's `ID` from 'polishd history', or last")
	cmd.Flags().StringVarP(&f.dir, "output", "o", "", "the report's `folder` (default: one of its own under ./reports)")
	cobra.CheckErr(cmd.MarkFlagDirname("output"))
	return f
}

func (f *reportFlags) folder(kind string, s *reportSubject) string {
	name := strings.TrimSuffix(filepath.Base(s.job.Name), ".csv")
	if s.run != nil {
		name = s.job.Machine + "-" + s.run.ID
	}
	return cmp.Or(f.dir, filepath.Join("reports", kind+"-"+name))
}

// reportSubject is a job on a machine, and its run if it has one.
type reportSubject struct {
	job   report.Job
	run   *report.Run
	route *trajectory.Route
	rules safety.Rules
}

func (f *reportFlags) open(cmd *cobra.Command, jobPath string) (*reportSubject, error) {
	profile, err := f.loadProfile()
	if err != nil {
		return nil, err
	}
	s := &reportSubject{job: report.Job{Machine: profile.Name}, rules: profile.Rules()}
	var job *dwell.Job
	if f.runID == "" {
		job, err = s.openJob(jobPath)
	} else {
		job, err = s.openRun(profile, f.runID, jobPath)
	}
	if err != nil {
		return nil, err
	}
	if s.route, err = trajectory.NewRoute(placedSetup(cmd.ErrOrStderr(), profile), job); err != nil {
		return nil, err
	}
	s.job.Program = job.Program
	s.job.Follow = func(each func(solve.Stretch)) error { return stretches(cmd.Context(), s.route, each) }
	return s, nil
}

func (s *reportSubject) openJob(path string) (job *dwell.Job, err error) {
	s.job.Name = filepath.Base(path)
	if job, err = dwell.OpenJob(path); err != nil {
		return nil, err
	}
	if dir, ok := job.Folder(); ok {
		if absolute, err := filepath.Abs(dir); err == nil {
			s.job.Name = filepath.Base(absolute)
		}
	}
	if s.job.Plan, err = recipe.Open(job); errors.Is(err, recipe.ErrNoPlan) {
		s.job.NoPlan, err = err.Error(), nil
	}
	return job, err
}

// openRun takes the program from the record, and the plan from the job's folder if that still holds it.
func (s *reportSubject) openRun(profile *configs.Profile, id, jobPath string) (*dwell.Job, error) {
	record, err := journal.Read(string(profile.StateDir), id)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; 'polishd history' lists the runs of %s", err, profile.Name)
	} else if err != nil {
		return nil, err
	}
	s.run = runOf(record)
	path := cmp.Or(jobPath, record.Path, filepath.Join(string(profile.JobsDir), record.Job))
	job, err := s.openJob(path)
	if err == nil && job.Hash() != record.Hash {
		err = fmt.Errorf("%s is not the job that run %s cut", path, record.ID)
	}
	switch {
	case err != nil && jobPath != "":
		return nil, err
	case err != nil:
		s.job.Plan, s.job.NoPlan = nil, fmt.Sprintf("The run's plan is not to be found (%v)", err)
	}
	return record.AsJob(), nil
}

func runOf(r *journal.Record) *report.Run {
	run := &report.Run{
		ID: r.ID, Outcome: string(r.Outcome), Started: r.Started.Local(), GivenS: r.GivenS,
		FirstCell: r.FirstCell, EndCell: r.Done.Cell, Modelled: r.Modelled, UncertainS: r.UncertainS,
	}
	for _, e := range r.Events {
		// Events before the start have no cell.
		if e.Kind != journal.Command && e.Cell >= 1 && e.Cell <= len(r.Program) {
			if e.Kind != journal.Stop {
				e.Text = string(e.Kind) + ": " + e.Text
			}
			run.Interruptions = append(run.Interruptions, report.Interruption{At: e.At.Local(), Cell: e.Cell - 1, Source: e.Source, Text: e.Text})
		}
	}
	return run
}

// plannedMotion measures each cell's motion. A refusal is part of the result, not an error.
func plannedMotion(ctx context.Context, route *trajectory.Route, rules safety.Rules) (report.Motion, error) {
	setup := route.Setup()
	m := report.Motion{Cells: make([]report.CellMotion, len(route.Job().Program))}
	if !setup.Rotary() {
		m.FeedLimitMMS = min(setup.Limits[trajectory.X].Speed, setup.Limits[trajectory.Y].Speed)
	}
	vetted, err := safety.Preflight(ctx, route, rules, trajectory.Place{}, trajectory.Vector{}, func(p *trajectory.Piece) {
		if p.Cutting {
			measurePiece(&m.Cells[p.From.Cell], p, &setup, route)
		}
	})
	if err != nil {
		m.Refusal = err.Error()
	}
	m.DurationS, m.DwellErrorPct = vetted.DurationS, vetted.DwellErrorPct
	return m, ctx.Err()
}

func measurePiece(c *report.CellMotion, p *trajectory.Piece, setup *trajectory.Setup, route *trajectory.Route) {
	states := [...]trajectory.State{p.At(0), p.At(p.DurationS / 2), p.At(p.DurationS)}
	c.PlannedS += p.DurationS
	from := route.ToolPoint(states[0].Pos)
	for _, state := range states {
		to := route.ToolPoint(state.Pos)
		c.LengthMM += math.Hypot(math.Hypot(to.XMM-from.XMM, to.YMM-from.YMM), to.ZMM-from.ZMM)
		from = to
		for axis, limits := range setup.Limits {
			if limits.Present() {
				c.SpeedPct = max(c.SpeedPct, 100*math.Abs(state.Vel[axis])/limits.Speed)
				c.AccelPct = max(c.AccelPct, 100*math.Abs(state.Acc[axis])/limits.Accel)
			}
		}
	}
}
