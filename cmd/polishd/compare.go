package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"polishd/dwell/input"
	"polishd/dwell/metrology"
	"polishd/dwell/recipe"
	"polishd/dwell/report"
	"polishd/dwell/surface"
)

func init() { commands = append(commands, newCompareCommand) }

func newCompareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare BEFORE AFTER --machine FILE",
		Short: "Set maps from before and after a run against it, and correct the next recipe",
		Long: "Gives the convergence, and the removal rate and misalignment that best explain the\n" +
			"difference between two maps, as keys for the next recipe. Both maps go through the\n" +
			"flips, shifts and other surface keys of the recipe that the job was planned from.\n\n" +
			"The run is the last one, unless --run names another. With --job alone, the job is\n" +
			"taken to have run as planned, as for G-code exported to another sender.",
		Example: "  polishd compare before.dat after.dat --machine machine.yaml\n" +
			"  polishd compare before.dat after.dat --job jobs/lens --machine machine.yaml",
		Args: cobra.ExactArgs(2),
	}
	flags := addReportFlags(cmd)
	jobPath := cmd.Flags().String("job", "", "the job's `folder` (default: the run's own)")
	pitchMM := cmd.Flags().Float64("pitch-mm", 0, "distance between the maps' points, or 0 for the files' own (default: as in the recipe)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !(*pitchMM >= 0) {
			return usageError{errors.New("--pitch-mm must be a length")}
		}
		if *jobPath == "" && flags.runID == "" {
			flags.runID = "last"
		}
		s, err := flags.open(cmd, *jobPath)
		if err != nil {
			return err
		}
		if s.job.Plan == nil {
			return errors.New(s.job.NoPlan + "; compare needs the tool and the aperture that 'polishd plan' keeps in a job's folder")
		}
		source := s.job.Plan.Source
		// Without a file, the recipe's pitch is that of a made-up map.
		if cmd.Flags().Changed("pitch-mm") || source.Surface.File == "" {
			source.Surface.PitchMM = *pitchMM
		}
		maps := report.Measured{Run: s.run}
		for k, m := range []**surface.Map{&maps.Before, &maps.After} {
			measured, err := remeasured(source, args[k])
			if err != nil {
				return err
			}
			*m = measured.Map
			for _, note := range measured.Notes {
				maps.Notes = append(maps.Notes, args[k]+": "+note)
			}
		}
		c, err := report.Compare(flags.folder("compare", s), s.job, maps)
		if err != nil {
			return err
		}
		return printResult(cmd, c, func(w io.Writer) { printComparison(w, c) })
	}
	return cmd
}

// remeasured reads another map of a recipe's part.
func remeasured(source recipe.Source, file string) (*metrology.Measurement, error) {
	s := source.Surface
	s.File, s.UniformNM, s.Generated, s.Keys = input.Path(file), 0, nil, input.Keys{}
	m, err := s.Load(source.Aperture)
	if bad := (*input.Error)(nil); errors.As(err, &bad) && bad.Key == "pitch_mm" {
		return nil, errors.New(bad.Cause + "; give the pitch with --pitch-mm")
	}
	return m, err
}

func printComparison(w io.Writer, c report.Comparison) {
	fmt.Fprintf(w, "before       %.4g nm RMS\n", c.BeforeRMSNM)
	fmt.Fprintf(w, "after        %.4g nm RMS, where %.4g was predicted\n", c.AfterRMSNM, c.PredictedRMSNM)
	fmt.Fprintf(w, "convergence  %.1f %%\n", c.ConvergencePct)
	if f := c.Fit; f != nil {
		fmt.Fprintf(w, "rate         %.3f ± %.3f times that planned\n", f.RateFactor, f.RateFactorError)
		if f.OffsetXErrorMM+f.OffsetYErrorMM > 0 {
			fmt.Fprintf(w, "offset       x %+.3f ± %.3f mm, y %+.3f ± %.3f mm\n", f.OffsetXMM, f.OffsetXErrorMM, f.OffsetYMM, f.OffsetYErrorMM)
		}
		if f.RotationDeg != 0 {
			fmt.Fprintf(w, "rotation     %+.2f ± %.2f°\n", f.RotationDeg, f.RotationErrorDeg)
		}
		fmt.Fprintf(w, "explained    %.1f %% of the difference\n", c.ExplainedPct)
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(w, "take care   ", warning)
	}
	fmt.Fprintln(w, "report      ", c.Page)
	if c.Recipe != "" {
		fmt.Fprintf(w, "\nFor the next recipe:\n%s\n", c.Recipe)
	}
}
