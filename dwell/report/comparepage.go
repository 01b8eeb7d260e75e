package report

import (
	"fmt"
	"math"

	"polishd/dwell/report/internal/chart"
	"polishd/dwell/surface"
)

// compared are the maps of a comparison, on one grid and without the free terms.
type compared struct {
	before, after, removed, expected, fitted *surface.Map
	free                                     surface.Terms
}

func (c *Comparison) write(dir string, job Job, maps Measured, v compared) (string, error) {
	p := newPage(dir, "compare", "Before and after", job.Name)
	p.Subtitle = "Against the motion planned for " + job.Machine
	if run := maps.Run; run != nil {
		p.Subtitle = fmt.Sprintf("Against run %s on %s", run.ID, job.Machine)
		c.Warnings = append(c.Warnings, run.warnings(len(job.Program))...)
	}
	p.Warnings, p.Notes, p.Recipe = c.Warnings, maps.Notes, c.Recipe
	p.Tiles = []tile{heightTile("Before", v.before), {"After", figures(c.AfterRMSNM) + " nm", "RMS; " + figures(c.PredictedRMSNM) + " nm predicted"}, convergenceTile(v.before, v.after)}
	if f := c.Fit; f != nil {
		p.Tiles = append(p.Tiles, tile{"Removal rate", fmt.Sprintf("× %.3f", f.RateFactor), fmt.Sprintf("± %.3f, of the rate planned", f.RateFactorError)})
		if f.OffsetXErrorMM+f.OffsetYErrorMM > 0 {
			detail := fmt.Sprintf("x %+.2f, y %+.2f mm", f.OffsetXMM, f.OffsetYMM)
			if f.RotationDeg != 0 {
				detail += fmt.Sprintf("; turned %+.2f°", f.RotationDeg)
			}
			p.Tiles = append(p.Tiles, tile{"Misalignment", fmt.Sprintf("%.2f mm", math.Hypot(f.OffsetXMM, f.OffsetYMM)), detail})
		}
	}
	before, after, predicted := shown{"Before", "before", v.before}, shown{"After", "after", v.after}, shown{"Predicted after", "predicted", v.before.Minus(v.expected)}
	removed, fitted := shown{"Measured", "removed", v.removed}, shown{"Best fit", "fitted_removal", v.fitted}
	unexplained := shown{"Unexplained", "unexplained", v.removed.Minus(v.fitted)}
	p.section("Surface")
	p.heights("surface", "height, nm", "As measured, on one colour scale. "+without(v.free), before, after)
	p.heights("residual", "height, nm", "What remains, magnified, beside what the uncorrected tool should have left.", after, predicted)
	p.section("Removal")
	p.heights("removal", "depth, nm", "Before minus after, and the prediction once its rate and alignment are fitted. Red is a deeper cut.", removed, fitted)
	p.heights("unexplained", "depth, nm", fmt.Sprintf("The fit explains %.1f %% of the variance. Noise here is the measurement's; a pattern is the process's.", c.ExplainedPct), unexplained)
	p.scatter(v)
	p.spectra(before, after)
	p.heightsCSV(before, after, predicted, removed, fitted, unexplained)
	return p.finish()
}

func (p *page) scatter(v compared) {
	const dots = 2500
	m := newMatcher(v.expected, v.removed, nil, dots)
	expected := column(len(m.x), func(k int) float64 { return v.expected.Sample(m.x[k], m.y[k]) })
	s := v.expected.Stats()
	ends := []float64{s.MinNM, s.MaxNM}
	p.figure("rate", "A slope off the line is a wrong rate; a cloud wider than the noise is misalignment.")(chart.Lines{
		Title: "Depth at each point", Beside: v.before.DataBounds(), X: chart.Axis{Label: "predicted, nm"}, Y: chart.Axis{Label: "measured, nm"},
		Series: []chart.Series{{X: expected, Y: m.measured, Colour: chart.Blue, Style: chart.Cloud},
			{Name: "as predicted", X: ends, Y: ends, Colour: chart.Orange, Style: chart.Dashed}},
	}.Draw())
}
