package report

import (
	"math"
	"strings"

	"polishd/dwell/report/internal/chart"
	"polishd/dwell/surface"
)

// shown is a map with its title on the page and its column in the CSV.
type shown struct {
	title, column string
	*surface.Map
}

// heights draws maps of one grid on one colour scale.
func (p *page) heights(name, label, caption string, maps ...shown) {
	const leastNM = 1e-3
	var panels []chart.Panel
	var values [][]float64
	for _, m := range maps {
		panels = append(panels, chart.Panel{Title: m.title, Detail: rmsAndPV(m.Map), Layers: []chart.Layer{chart.Heights(m.Map)}})
		values = append(values, m.NM)
	}
	p.figure(name, caption)(chart.Maps(maps[0].DataBounds(), chart.AboutZero(label, leastNM, values...), panels...))
}

// heightsCSV writes maps of one grid, at the points where the first has data.
func (p *page) heightsCSV(maps ...shown) {
	header := []string{"x_mm", "y_mm"}
	for _, m := range maps {
		header = append(header, m.column+"_nm")
	}
	row := make([]float64, len(header))
	p.csv("heights", strings.Join(header, ","), maps[0].Len(), func(k int) []float64 {
		if math.IsNaN(maps[0].NM[k]) {
			return nil
		}
		row[0], row[1] = maps[0].XY(k)
		for n, m := range maps {
			row[2+n] = m.NM[k]
		}
		return row
	})
}

// spectra charts the PSD and its integral, of two maps of one grid.
func (p *page) spectra(before, after shown) {
	bands := [2][]surface.Band{before.PSD(), after.PSD()}
	if len(bands[0]) < 2 || len(bands[0]) != len(bands[1]) {
		return
	}
	series := func(value func(surface.Band) float64) []chart.Series {
		both := []chart.Series{{Name: before.title, Colour: chart.Grey, Style: chart.Dashed}, {Name: after.title, Colour: chart.Blue}}
		for n := range both {
			// An even depth has no spectrum but its rounding.
			for k := 0; k < len(bands[n]) && bands[n][len(bands[n])-1].IntegratedRMSNM > 1e-9; k++ {
				both[n].X, both[n].Y = append(both[n].X, bands[n][k].FrequencyPerMM), append(both[n].Y, value(bands[n][k]))
			}
		}
		return both
	}
	frequency := chart.Axis{Label: "spatial frequency, 1/mm", Log: true}
	p.section("Spectrum")
	p.figure("psd", "Where the curves meet, the detail is too fine for this tool. A new peak is a print of the path.")(chart.Lines{
		Title: "Radial PSD", X: frequency, Y: chart.Axis{Label: "nm² mm²", Log: true},
		Series: series(func(b surface.Band) float64 { return b.DensityNM2MM2 }),
	}.Draw())
	p.figure("psd-integrated", "The RMS of all detail up to each frequency. The window favours the middle of the aperture.")(chart.Lines{
		Title: "Integrated PSD", X: frequency, Y: chart.Axis{Label: "nm RMS", Log: true},
		Series: series(func(b surface.Band) float64 { return b.IntegratedRMSNM }),
	}.Draw())
	header := "frequency_per_mm,before_nm2_mm2,after_nm2_mm2,before_integrated_nm,after_integrated_nm"
	p.csv("psd", header, len(bands[0]), func(k int) []float64 {
		a, b := bands[0][k], bands[1][k]
		return []float64{a.FrequencyPerMM, a.DensityNM2MM2, b.DensityNM2MM2, a.IntegratedRMSNM, b.IntegratedRMSNM}
	})
}
