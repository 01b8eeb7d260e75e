package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/recipe"
	"polishd/dwell/solve"
	"polishd/safety"
	"polishd/trajectory"
)

func init() { commands = append(commands, newPlanCommand) }

func newPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan RECIPE --machine FILE -o DIR",
		Short: "Turn a recipe into a job that the machine can follow",
		Long: "Reads the surface and the tool that a recipe names, lays the path and solves for the\n" +
			"dwell. The residual is predicted from the motion that 'polishd check' plans.\n\n" +
			"A job already in DIR is replaced, once the new one has passed that check. Other files\n" +
			"there are left alone. A target out of reach still gives the best job, and says so.",
		Example: "  polishd plan recipe.yaml --machine machine.yaml -o jobs/lens",
		Args:    cobra.ExactArgs(1),
	}
	loadProfile := addMachineFlag(cmd)
	dir := cmd.Flags().StringP("output", "o", "", "the job's `folder`")
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	cobra.CheckErr(cmd.MarkFlagDirname("output"))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *dir == "" {
			return usageError{errors.New("--output needs a folder")}
		}
		profile, err := loadProfile()
		if err != nil {
			return err
		}
		r, err := configs.LoadRecipe(args[0])
		if err != nil {
			return err
		}
		result, err := planJob(cmd.Context(), r, profile, *dir, cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		if result.Shortfall != "" {
			fmt.Fprintln(cmd.ErrOrStderr(), "polishd:", result.Shortfall)
		}
		out := planResult{*dir, len(result.Program), len(result.Passes), result.Summary, cmd.Flag("machine").Value.String()}
		return printResult(cmd, out, out.print)
	}
	return cmd
}

type planResult struct {
	Job       string `json:"job"`
	Cells     int    `json:"cells"`
	PassCount int    `json:"passes"`
	recipe.Summary

	machine string
}

func (r planResult) print(w io.Writer) {
	fmt.Fprintf(w, "job        %s: %d cells, by %s on the %s path\n", r.Job, r.Cells, r.Method, r.Path)
	fmt.Fprintf(w, "before     %.4g nm RMS, %.4g nm PV\n", r.InitialRMSNM, r.InitialPVNM)
	fmt.Fprintf(w, "predicted  %.4g nm RMS, %.4g nm PV", r.PredictedRMSNM, r.PredictedPVNM)
	if r.PredictedRMSNM < r.InitialRMSNM {
		fmt.Fprintf(w, ", a convergence of %.1f %% in RMS", 100*(1-r.PredictedRMSNM/r.InitialRMSNM))
	}
	fmt.Fprintf(w, "\ntime       %.0f s (%s) with the process on\n", r.TimeS, time.Duration(math.Round(r.TimeS))*time.Second)
	for i := 0; r.PassCount > 1 && i < r.PassCount; i++ {
		p := r.Passes[i]
		fmt.Fprintf(w, "pass %-5d %d cells in %.0f s leave %.4g nm RMS\n", i+1, p.Cells, p.TimeS, p.RMSNM)
	}
	for _, spin := range r.SpinTrials {
		chosen := ""
		if spin.Chosen {
			chosen = ", chosen"
		}
		fmt.Fprintf(w, "spin       ratio %g covers unevenly by %.2f %%%s\n", spin.Ratio, spin.UnevenPct, chosen)
	}
	for _, note := range r.Notes {
		fmt.Fprintln(w, "note      ", note)
	}
	fmt.Fprintf(w, "\nNext: polishd report %s --machine %s\n", shellWord(r.Job), shellWord(r.machine))
}

// planJob plans a recipe for a machine, vets the job as check would, and saves it
// as the folder dir. A long solve tells progress what it is doing.
func planJob(ctx context.Context, r *recipe.Recipe, profile *configs.Profile, dir string, progress io.Writer) (*recipe.Result, error) {
	if r.Tool.SpinRPM > 0 && profile.Process != configs.AFP {
		return nil, r.Keys.Locate(input.BadKey("tool", fmt.Sprintf("%s has process %s, and so no pad", profile.Name, profile.Process),
			"check that the recipe and the profile belong together"))
	}
	setup, rules := placedSetup(progress, profile), profile.Rules()
	result, err := r.Plan(ctx, machineOf(setup, rules, r.Part), occasionally(progress))
	if err != nil {
		return nil, err
	}
	if setup.Park != nil {
		result.Notes = append(result.Notes, "this machine has no shutter, and the prediction leaves out what it cuts on its way to and from each stroke")
	}
	route, err := trajectory.NewRoute(setup, result.Job)
	if err == nil {
		_, err = safety.Preflight(ctx, route, rules, trajectory.Place{}, trajectory.Vector{}, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot run this job, so it was not written: %w", profile.Name, err)
	}
	return result, result.Save(dir)
}

// machineOf hands the planner down to the solvers, which may not import it.
func machineOf(setup trajectory.Setup, rules safety.Rules, part dwell.Part) solve.Machine {
	m := solve.Machine{MaxDwellErrorPct: rules.MaxDwellErrorPct}
	if usable := setup.Usable(); !setup.Rotary() {
		x, y := usable[trajectory.X], usable[trajectory.Y]
		m.AccelMMS2, m.JerkMMS3 = min(x.Accel, y.Accel), min(x.Jerk, y.Jerk)
	}
	m.Follow = func(ctx context.Context, p dwell.Program, each func(solve.Stretch)) error {
		route, err := trajectory.NewRoute(setup, &dwell.Job{Program: p, Part: part})
		if err != nil {
			return err
		}
		return stretches(ctx, route, each)
	}
	return m
}

// stretches plans a whole route, and reports each piece with the process on.
func stretches(ctx context.Context, route *trajectory.Route, each func(solve.Stretch)) error {
	motion := route.Plan(trajectory.Place{}, trajectory.Vector{})
	var piece trajectory.Piece
	at := func(tS float64) solve.Point {
		p := route.ToolPoint(piece.At(tS).Pos)
		return solve.Point{XMM: p.XMM, YMM: p.YMM}
	}
	var s solve.Stretch
	for wasCutting := false; ctx.Err() == nil; wasCutting = piece.Cutting {
		if err := motion.Next(&piece); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if !piece.Cutting {
			continue
		}
		if !wasCutting {
			s.End = at(0)
		}
		s = solve.Stretch{Cell: piece.From.Cell, DurationS: piece.DurationS, Start: s.End, Middle: at(piece.DurationS / 2), End: at(piece.DurationS)}
		each(s)
	}
	return ctx.Err()
}

// occasionally prints what a solve is doing every few seconds, so a short one prints nothing.
func occasionally(w io.Writer) func(doing string) {
	const interval = 3 * time.Second
	began := time.Now()
	last := began
	return func(doing string) {
		if now := time.Now(); now.Sub(last) >= interval {
			fmt.Fprintf(w, "%3.0f s: %s\n", now.Sub(began).Seconds(), doing)
			last = now
		}
	}
}
