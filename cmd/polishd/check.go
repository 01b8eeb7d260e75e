package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
)

const (
	maxSampleHz = 1e5
	maxSamples  = 1e9
)

func init() { commands = append(commands, newCheckCommand) }

type checkResult struct {
	Cells         int          `json:"cells"`
	Passes        int          `json:"passes"`
	DurationS     float64      `json:"duration_s"`
	CuttingS      float64      `json:"cutting_s"`
	DwellErrorPct float64      `json:"dwell_error_pct"`
	Worst         []missedCell `json:"worst_cells"`
}

type missedCell struct {
	Line     int     `json:"line"`
	AskedS   float64 `json:"asked_s"`
	PlannedS float64 `json:"planned_s"`
	Limit    string  `json:"limit"`
}

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check JOB",
		Short: "Plan a job's motion and vet it, with no hardware",
		Long: "Check plans a job folder or a dwell CSV as a run from the machine's origin would, and holds\n" +
			"the motion to the profile: travel, speed, acceleration, jerk, path tolerance, keep-out zones\n" +
			"and dwell error. A refusal names the line, and the limit that binds.",
		Example: "  polishd check lens.csv --machine ibf.yaml\n" +
			"  polishd check jobs/lens --machine ibf.yaml --samples motion.csv --rate 200",
		Args: cobra.ExactArgs(1),
	}
	loadProfile := addMachineFlag(cmd)
	samples := cmd.Flags().String("samples", "", "write the planned motion to this CSV `file`, if the job passes")
	rateHz := cmd.Flags().Float64("rate", 100, "samples a second, in `Hz`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !(*rateHz > 0 && *rateHz <= maxSampleHz):
			return usageError{fmt.Errorf("--rate must be above 0 and at most %.0f", maxSampleHz)}
		case *samples == "" && cmd.Flags().Changed("rate"):
			return usageError{errors.New("--rate needs --samples")}
		}
		profile, err := loadProfile()
		if err != nil {
			return err
		}
		job, err := dwell.OpenJob(args[0])
		if err != nil {
			return err
		}
		if sameFile(*samples, job.File) || sameFile(*samples, cmd.Flag("machine").Value.String()) {
			return usageError{fmt.Errorf("--samples would overwrite the input %q", *samples)}
		}
		route, report, err := preflight(cmd, profile, job)
		if err == nil && *samples != "" {
			err = saveSamples(cmd.Context(), *samples, route, report.DurationS, *rateHz)
		}
		if err != nil {
			return err
		}
		return printResult(cmd, newCheckResult(report), func(w io.Writer) { printCheck(w, report, route.Setup()) })
	}
	return cmd
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func newCheckResult(r safety.Report) checkResult {
	result := checkResult{r.Cells, r.Passes, r.DurationS, r.CuttingS, r.DwellErrorPct, []missedCell{}}
	for _, e := range r.Worst {
		result.Worst = append(result.Worst, missedCell{e.Line, e.AskedS, e.PlannedS, e.Binds.String()})
	}
	return result
}

func printCheck(w io.Writer, r safety.Report, setup trajectory.Setup) {
	fmt.Fprintf(w, "The machine can run this job.\ncells        %d\npasses       %d\n", r.Cells, r.Passes)
	fmt.Fprintf(w, "duration     %.1f s, of which %.1f s with the process on\n", r.DurationS, r.CuttingS)
	for axis := range trajectory.Axes {
		if setup.Limits[axis].Present() {
			fmt.Fprintf(w, "axis %s       %.3f to %.3f %s\n", axis, r.Min[axis], r.Max[axis], axis.Unit())
		}
	}
	fmt.Fprintf(w, "dwell error  %.3f %%\n", r.DwellErrorPct)
	for _, e := range r.Worst {
		fmt.Fprintf(w, "  %s\n", e)
	}
}

func saveSamples(ctx context.Context, path string, route *trajectory.Route, durationS, rateHz float64) error {
	if rows := durationS * rateHz; rows > maxSamples {
		return fmt.Errorf("the samples would fill %.3g rows, past the limit of %.0e; lower --rate", rows, maxSamples)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := trace.NewWriter(file, route.Setup().Limits)
	return errors.Join(writeSamples(ctx, out, route, rateHz), out.Flush(), file.Close())
}

// writeSamples ends with the first sample at or after the end of the motion, at rest.
func writeSamples(ctx context.Context, out *trace.Writer, route *trajectory.Route, rateHz float64) error {
	n := 0.0
	write := func(q trajectory.Vector, rate float64) {
		tool := route.ToolPoint(q)
		out.Write(trace.Row{TimeS: n / rateHz, XMM: tool.XMM, YMM: tool.YMM, ZMM: tool.ZMM, Rate: rate, Joints: q})
		n++
	}
	motion := route.Plan(trajectory.Place{}, trajectory.Vector{})
	var p trajectory.Piece
	for startS := 0.0; ; startS += p.DurationS {
		end := p.At(p.DurationS).Pos
		if err := motion.Next(&p); errors.Is(err, io.EOF) {
			write(end, 0)
			return nil
		} else if err != nil {
			return err
		}
		rate := 0.0
		if p.Cutting {
			rate = 1
		}
		for n/rateHz < startS+p.DurationS {
			if err := ctx.Err(); err != nil {
				return err
			}
			write(p.At(n/rateHz-startS).Pos, rate)
		}
	}
}
