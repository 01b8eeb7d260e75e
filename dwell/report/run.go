package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/report/internal/chart"
)

// Run is what a machine really did with a job.
type Run struct {
	ID, Outcome string
	Started     time.Time
	// GivenS is each cell's exposure, in seconds at the nominal rate.
	GivenS []float64
	// The run finished the cells from FirstCell up to, but not including, EndCell. Both count from 0.
	FirstCell, EndCell int
	// Modelled means that the device has no clock, so GivenS comes from a model of it.
	Modelled bool
	// UncertainS was counted as cut without evidence.
	UncertainS    float64
	Interruptions []Interruption
}

// Interruption is a hold, an abort, a fault or a recovery.
type Interruption struct {
	At time.Time
	// Cell, counted from 0, is where the work stood.
	Cell int
	// Source is who or what caused it.
	Source, Text string
}

// RunSummary is a run's report in figures.
type RunSummary struct {
	// Page is the path of the HTML file.
	Page string `json:"report"`
	// TimingErrorPct is 100 × Σ|given − asked| / Σ asked, over the finished cells.
	TimingErrorPct float64 `json:"timing_error_pct"`
	// PredictedRMSNM is the residual that the times given leave; nil without a plan.
	PredictedRMSNM *float64 `json:"predicted_rms_nm,omitempty"`
}

// WriteRun writes the report of a run into dir.
func WriteRun(dir string, job Job, run Run) (RunSummary, error) {
	p := newPage(dir, "run", "Run "+run.ID, job.Name)
	p.Subtitle = fmt.Sprintf("On %s, started %s", job.Machine, run.Started.Format("2 January 2006 at 15:04 MST"))
	p.Warnings = run.warnings(len(job.Program))
	// errorS is NaN in the cells that have no time to keep, or were not finished.
	errorS := column(len(job.Program), func(i int) float64 {
		if i < run.FirstCell || i >= run.EndCell || job.Program[i].DwellS == 0 {
			return math.NaN()
		}
		return run.GivenS[i] - job.Program[i].DwellS
	})
	summary := RunSummary{TimingErrorPct: timingErrorPct(job, errorS, span{0, len(errorS)})}
	p.Tiles = append(p.Tiles, tile{"Outcome", run.Outcome, fmt.Sprintf("%s of %s", thousands(run.EndCell-run.FirstCell), counted(len(errorS), "cell", "cells"))})
	if job.Plan == nil {
		p.Notes = append(p.Notes, job.NoPlan+", so no surface is predicted.")
	} else {
		rmsNM, err := p.achieved(job, run)
		if err != nil {
			return summary, err
		}
		summary.PredictedRMSNM = &rmsNM
	}
	basis := "as the device reported it"
	if run.Modelled {
		basis = "modelled, not measured"
	}
	p.Tiles = append(p.Tiles, tile{"Timing error", fmt.Sprintf("%.2f %%", summary.TimingErrorPct), basis},
		tile{"Time given", clock(floats.Sum(run.GivenS)), "of " + clock(job.Program.TotalS()) + " asked"},
		tile{"Interruptions", strconv.Itoa(len(run.Interruptions)), "holds, aborts and faults"})
	p.timing(job, run, errorS)
	p.interruptions(job, run)
	p.worstCells(job, run, errorS)
	p.csv("cells", cellColumns+",given_s,error_s", len(errorS), func(i int) []float64 { return job.cellRow(i, run.GivenS[i], errorS[i]) })
	var err error
	summary.Page, err = p.finish()
	return summary, err
}

func (r Run) warnings(cells int) []string {
	var warnings []string
	if r.FirstCell > 0 {
		warnings = append(warnings, fmt.Sprintf("the run began at cell %d, and the cells before it count here as not cut.", r.FirstCell+1))
	}
	if r.EndCell < cells {
		warnings = append(warnings, fmt.Sprintf("the run reached cell %d of %d, and the rest is not cut.", r.EndCell+1, cells))
	}
	if r.UncertainS > 0 {
		warnings = append(warnings, fmt.Sprintf("%s of dwell was counted as cut without evidence, so the glass there may be higher than predicted.", clock(r.UncertainS)))
	}
	return warnings
}

func timingErrorPct(job Job, errorS []float64, cells span) float64 {
	var offS, askedS float64
	for i := cells.first; i < cells.end; i++ {
		if !math.IsNaN(errorS[i]) {
			offS, askedS = offS+math.Abs(errorS[i]), askedS+job.Program[i].DwellS
		}
	}
	if askedS == 0 {
		return 0
	}
	return 100 * offS / askedS
}

func (p *page) achieved(job Job, run Run) (rmsNM float64, err error) {
	model := job.Plan.Model
	exposure, err := job.expose(model, run.GivenS)
	if err != nil {
		return 0, err
	}
	before, planned := job.before(), shown{"As planned", "planned", job.Plan.Residual}
	left := shown{"As run", "run", model.Residual(exposure)}
	p.Tiles = append(p.Tiles, tile{"Predicted from the run", figures(rmsOf(left.Map)) + " nm", "RMS; " + figures(rmsOf(planned.Map)) + " nm as planned"})
	p.section("Surface")
	p.heights("surface", "height, nm", "Predicted from the time that each cell was given; only a measurement can confirm it. "+without(model.Free),
		before, shown{"Predicted from the run", "", left.Map})
	p.heights("residual", "height, nm", "The residual, magnified, and what the run added to the plan's. Red is glass left standing.",
		planned, left, shown{"Difference", "", left.Minus(planned.Map)})
	p.heightsCSV(before, planned, left)
	return rmsOf(left.Map), nil
}

func (p *page) timing(job Job, run Run, errorS []float64) {
	const mostMarks, leastMS, leastPct = 99, 1, 0.5
	program, box := job.Program, chart.Bounds(job.Program)
	var onPart, inOrder []chart.Mark
	for n, stop := range run.Interruptions[:min(len(run.Interruptions), mostMarks)] {
		onPart = append(onPart, chart.Mark{X: program[stop.Cell].XMM, Y: program[stop.Cell].YMM, Label: strconv.Itoa(n + 1)})
		inOrder = append(inOrder, chart.Mark{X: float64(stop.Cell + 1), Label: strconv.Itoa(n + 1)})
	}
	errorMS := column(len(errorS), func(i int) float64 { return 1e3 * errorS[i] })
	caption := "Red cells had too long and blue ones too little; grey ones were not finished, or asked for no time."
	if len(onPart) > 0 {
		caption += " Numbers mark the interruptions."
	}
	p.section("Timing")
	p.figure("timing-map", caption)(chart.Maps(box, chart.ToExtremes("given − asked, ms", leastMS, errorMS), chart.Panel{
		Title: "Timing error on the part", Layers: []chart.Layer{chart.Cells(program, errorMS), chart.Badges(onPart)},
	}))
	p.figure("timing", "The same error as a share of each cell's time, in the order of cutting.")(chart.Lines{
		Title: "Timing error by cell", Beside: box, Events: inOrder,
		X: chart.Axis{Label: "cell", Whole: true, Show: []float64{1, float64(len(program))}},
		Y: chart.Axis{Label: "given − asked, %", Show: []float64{-leastPct, leastPct}},
		Series: []chart.Series{{
			X:      column(len(errorS), func(i int) float64 { return float64(i + 1) }),
			Y:      column(len(errorS), func(i int) float64 { return 100 * errorS[i] / program[i].DwellS }),
			Colour: chart.Blue, Style: chart.Envelope,
		}},
	}.Draw())
}

func place(job Job, i int) []string {
	c := job.Program[i]
	return []string{strconv.Itoa(int(c.Pass)), thousands(i + 1), fmt.Sprintf("%.2f", c.XMM), fmt.Sprintf("%.2f", c.YMM)}
}

func (p *page) interruptions(job Job, run Run) {
	if len(run.Interruptions) == 0 {
		return
	}
	t := table{Caption: "Interruptions", Head: []string{"mark", "time", "pass", "cell", "x, mm", "y, mm", "from", "what happened"}, Prose: true}
	for n, stop := range run.Interruptions {
		t.Rows = append(t.Rows, slices.Concat([]string{strconv.Itoa(n + 1), stop.At.Format("2 Jan 15:04:05")}, place(job, stop.Cell), []string{stop.Source, stop.Text}))
	}
	p.table(t)
	p.csv("interruptions", "mark,unix_s,cell,x_mm,y_mm", len(run.Interruptions), func(n int) []float64 {
		stop := run.Interruptions[n]
		return []float64{float64(n + 1), float64(stop.At.Unix()), float64(stop.Cell + 1), job.Program[stop.Cell].XMM, job.Program[stop.Cell].YMM}
	})
}

func (p *page) worstCells(job Job, run Run, errorS []float64) {
	const listed, negligibleS = 5, 5e-5
	var worst []int
	for i, e := range errorS {
		if math.Abs(e) > negligibleS {
			worst = append(worst, i)
		}
	}
	slices.SortStableFunc(worst, func(a, b int) int { return cmp.Compare(math.Abs(errorS[b]), math.Abs(errorS[a])) })
	cells := table{Caption: "The cells farthest from their time", Head: []string{"pass", "cell", "x, mm", "y, mm", "asked, s", "given, s", "error, ms"}}
	for _, i := range worst[:min(len(worst), listed)] {
		cells.Rows = append(cells.Rows, append(place(job, i),
			fmt.Sprintf("%.4f", job.Program[i].DwellS), fmt.Sprintf("%.4f", run.GivenS[i]), fmt.Sprintf("%+.1f", 1e3*errorS[i])))
	}
	if len(worst) > 0 {
		p.table(cells)
	}
	passes := table{Caption: "By pass", Head: []string{"pass", "cells", "asked", "given", "timing error, %"}}
	for n, s := range job.passes() {
		passes.Rows = append(passes.Rows, []string{strconv.Itoa(n + 1), thousands(s.end - s.first), clock(job.Program[s.first:s.end].TotalS()),
			clock(floats.Sum(run.GivenS[s.first:s.end])), fmt.Sprintf("%.2f", timingErrorPct(job, errorS, s))})
	}
	p.table(passes)
}
