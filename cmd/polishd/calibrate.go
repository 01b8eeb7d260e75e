package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"polishd/dwell/metrology"
	"polishd/dwell/tool"
)

func init() { commands = append(commands, newCalibrateCommand) }

type calibration struct {
	PeakNMS      float64 `json:"peak_nm_s"`
	WidthMM      float64 `json:"fwhm_mm"`
	SigmaMM      float64 `json:"sigma_mm"`
	VolumeMM3Min float64 `json:"volume_mm3_min"`
	XMM          float64 `json:"x_mm"`
	YMM          float64 `json:"y_mm"`
	MisfitPct    float64 `json:"gaussian_misfit_pct"`
	// Recipe is the line to paste; empty when the tool needs a file and none was written.
	Recipe string   `json:"recipe,omitempty"`
	Notes  []string `json:"notes,omitempty"`
}

func newCalibrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calibrate SPOT --time-s T",
		Short: "Fit a tool from the map of a spot and the time it took",
		Long: "Fit a tool from the map of a spot that it cut while standing still, and print\n" +
			"the recipe's tool line. The map must show untouched glass all around the spot.",
		Example: "  polishd calibrate spot.dat --time-s 30\n  polishd calibrate spot.dat --before blank.dat --time-s 30 -o jet-spot.csv",
		Args:    cobra.ExactArgs(1),
	}
	readMap := addPitchFlag(cmd)
	seconds := cmd.Flags().Float64("time-s", 0, "how long the tool stood on the spot")
	before := cmd.Flags().String("before", "", "map of the same glass before the spot, to subtract")
	at := cmd.Flags().Float64Slice("at-mm", nil, "x,y on the map that the tool was sent to (default: the spot's centre)")
	output := cmd.Flags().StringP("output", "o", "", "write the measured spot as a new tool file")
	cobra.CheckErr(cmd.MarkFlagRequired("time-s"))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		trial := tool.Trial{Seconds: *seconds}
		switch {
		case !(*seconds >= 1e-3 && *seconds < 1e7):
			return usageError{errors.New("--time-s must be the spot's time in seconds, above 0")}
		case len(*at) == 2 && math.Hypot((*at)[0], (*at)[1]) < 1e6 && *output != "":
			trial.ToolPointMM = (*[2]float64)(*at)
		case len(*at) != 0:
			return usageError{errors.New("--at-mm takes x,y, and places the tool point in the file that -o writes")}
		}
		m, err := readSpot(readMap, args[0], *before)
		if err != nil {
			return err
		}
		trial.Map = m.Map
		fit, err := trial.Fit()
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if *output != "" {
			if err := writeNewFile(*output, fit.Spot.CSV(), "a recipe may rely on it; delete it or choose another name"); err != nil {
				return err
			}
		}
		result := describeFit(fit, *output, m.Notes)
		return printResult(cmd, result, result.print)
	}
	return cmd
}

func readSpot(readMap func(string) (*metrology.Measurement, error), spot, before string) (*metrology.Measurement, error) {
	m, err := readMap(spot)
	if err != nil || before == "" {
		return m, err
	}
	blank, err := readMap(before)
	if err != nil {
		return nil, err
	}
	if m.Map = m.Map.Minus(blank.Map); m.Map.Stats().Points == 0 {
		return nil, fmt.Errorf("%s and %s do not overlap", spot, before)
	}
	return m, nil
}

func describeFit(fit *tool.Fit, file string, notes []string) calibration {
	c := calibration{WidthMM: fit.WidthMM, SigmaMM: fit.Gaussian.SigmaMM, XMM: fit.XMM, YMM: fit.YMM, MisfitPct: fit.MisfitPct, Notes: notes}
	var best tool.Tool = fit.Spot
	if fit.IsGaussian() {
		best, c.WidthMM = fit.Gaussian, fit.Gaussian.SigmaMM*math.Sqrt(8*math.Ln2)
	}
	c.PeakNMS, c.VolumeMM3Min = best.PeakNMS(), tool.MM3PerMin(best)
	switch {
	case file != "":
		c.Recipe = fmt.Sprintf("tool: {file: %q}", file)
	case fit.IsGaussian():
		c.Recipe = fmt.Sprintf("tool: {shape: gaussian, peak_nm_s: %.4g, sigma_mm: %.4g}", c.PeakNMS, c.SigmaMM)
	default:
		c.Notes = append(c.Notes, "a Gaussian does not describe this spot; add -o spot.csv to write it as a tool file")
	}
	if fit.Bump {
		c.Notes = append(c.Notes, "the spot is a bump, so the map is read as depths; if it holds heights, the instrument's sign is reversed and recipes need negate")
	}
	if fit.Clipped {
		c.Notes = append(c.Notes, "the spot reaches the edge of the map, so its depth and volume are less certain; measure a wider field")
	}
	return c
}

func (c calibration) print(w io.Writer) {
	fmt.Fprintf(w, "peak rate    %.4g nm/s\n", c.PeakNMS)
	fmt.Fprintf(w, "width        %.4g mm at half depth\n", c.WidthMM)
	fmt.Fprintf(w, "volume rate  %.4g mm³/min\n", c.VolumeMM3Min)
	fmt.Fprintf(w, "centre       (%.3f, %.3f) mm on the map\n", c.XMM, c.YMM)
	fmt.Fprintf(w, "Gaussian     σ %.4g mm, off by %.1f %% of the peak\n", c.SigmaMM, c.MisfitPct)
	printMapNotes(w, c.Notes)
	if c.Recipe != "" {
		fmt.Fprintf(w, "\nFor the recipe:\n%s\n", c.Recipe)
	}
}
