package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"polishd/dwell/metrology"
	"polishd/dwell/surface"
)

func init() { commands = append(commands, newInspectCommand) }

type inspection struct {
	Format   string  `json:"format"`
	Columns  int     `json:"columns"`
	Rows     int     `json:"rows"`
	PitchMM  float64 `json:"pitch_mm"`
	PitchYMM float64 `json:"pitch_y_mm"`
	// XMM and YMM are the range of the data.
	XMM           [2]float64    `json:"x_mm"`
	YMM           [2]float64    `json:"y_mm"`
	Points        int           `json:"points"`
	PVNM          float64       `json:"pv_nm"`
	RMSNM         float64       `json:"rms_nm"`
	LevelledRMSNM float64       `json:"levelled_rms_nm"`
	Zernike       *zernikeTerms `json:"zernike,omitempty"`
	Notes         []string      `json:"notes,omitempty"`
}

type zernikeTerms struct {
	DiameterMM     float64   `json:"diameter_mm"`
	CoefficientsNM []float64 `json:"coefficients_nm"`
	ResidualRMSNM  float64   `json:"residual_rms_nm"`
}

func newInspectCommand() *cobra.Command {
	const maxTerms = 231
	cmd := &cobra.Command{
		Use:   "inspect MAP",
		Short: "Describe a surface map: size, PV, RMS and Zernike terms",
		Long: "Describe a surface map as its file gives it, with nothing removed.\n\n" +
			"It reads Zygo .dat, .asc and .xyz, X3P, CODE V .int, and CSV as points\n(x_mm,y_mm,z_nm) or as a matrix of heights in nm.",
		Example: "  polishd inspect lens.dat\n  polishd inspect mirror.int --pitch-mm 0.2 --terms 36",
		Args:    cobra.ExactArgs(1),
	}
	readMap := addPitchFlag(cmd)
	terms := cmd.Flags().Int("terms", 15, "how many Zernike terms to fit, in OSA order; 0 for none")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *terms < 0 || *terms > maxTerms {
			return usageError{fmt.Errorf("--terms must be 0 to %d", maxTerms)}
		}
		m, err := readMap(args[0])
		if err != nil {
			return err
		}
		result := inspectMap(m, *terms)
		return printResult(cmd, result, result.print)
	}
	return cmd
}

// addPitchFlag adds --pitch-mm, and returns the reader of maps that honours it.
func addPitchFlag(cmd *cobra.Command) func(path string) (*metrology.Measurement, error) {
	pitchMM := cmd.Flags().Float64("pitch-mm", 0, "distance between the map's points, where its file has none or a wrong one")
	return func(path string) (*metrology.Measurement, error) {
		if cmd.Flags().Changed("pitch-mm") && (!(*pitchMM > 0) || math.IsInf(*pitchMM, 0)) {
			return nil, usageError{errors.New("--pitch-mm must be a length above 0")}
		}
		m, err := metrology.Read(path, *pitchMM)
		if errors.Is(err, metrology.ErrNoPitch) {
			err = fmt.Errorf("%w; give the pitch with --pitch-mm", err)
		}
		return m, err
	}
}

func inspectMap(measured *metrology.Measurement, terms int) inspection {
	m := measured.Map
	s, box := m.Stats(), m.DataBounds()
	result := inspection{
		Format: measured.Format, Columns: m.Columns, Rows: m.Rows, PitchMM: m.PitchXMM, PitchYMM: m.PitchYMM,
		XMM: [2]float64{box.MinXMM, box.MaxXMM}, YMM: [2]float64{box.MinYMM, box.MaxYMM},
		Points: s.Points, PVNM: s.PVNM(), RMSNM: s.RMSNM,
		LevelledRMSNM: m.Without(surface.Terms{surface.Piston, surface.Tilt}).Stats().RMSNM,
		Notes:         append(measured.Notes, metrology.Flaws(m)...),
	}
	if terms == 0 {
		return result
	}
	if fit, err := m.FitZernike(terms); err != nil {
		result.Notes = append(result.Notes, err.Error())
	} else {
		result.Zernike = &zernikeTerms{2 * fit.RadiusMM, fit.CoefficientsNM, fit.ResidualRMSNM}
	}
	return result
}

func (r inspection) print(w io.Writer) {
	fmt.Fprintf(w, "format  %s\n", r.Format)
	fmt.Fprintf(w, "grid    %d × %d, pitch %.6g mm, %d points with data\n", r.Columns, r.Rows, r.PitchMM, r.Points)
	fmt.Fprintf(w, "extent  x %.4g to %.4g mm, y %.4g to %.4g mm\n", r.XMM[0], r.XMM[1], r.YMM[0], r.YMM[1])
	fmt.Fprintf(w, "PV      %.2f nm\n", r.PVNM)
	fmt.Fprintf(w, "RMS     %.2f nm about the mean, %.2f nm without tilt\n", r.RMSNM, r.LevelledRMSNM)
	if z := r.Zernike; z != nil {
		fmt.Fprintf(w, "\nZernike terms on ø%.4g mm, OSA order, nm RMS\n", z.DiameterMM)
		for index, nm := range z.CoefficientsNM {
			fmt.Fprintf(w, "%4d  %-26s %10.2f\n", index, surface.ZernikeName(index), nm)
		}
		fmt.Fprintf(w, "      %-26s %10.2f\n", "the rest", z.ResidualRMSNM)
	}
	printMapNotes(w, r.Notes)
}

func printMapNotes(w io.Writer, notes []string) {
	if len(notes) > 0 {
		fmt.Fprintln(w)
	}
	for _, note := range notes {
		fmt.Fprintln(w, "note:", note)
	}
}
