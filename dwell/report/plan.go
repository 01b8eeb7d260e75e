package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"polishd/dwell/report/internal/chart"
	"polishd/dwell/surface"
)

// Motion is what the planner makes of a job.
type Motion struct {
	// Cells has one entry for each cell of the program.
	Cells []CellMotion
	// DurationS includes the travel between strokes.
	DurationS, DwellErrorPct float64
	// FeedLimitMMS is the slower axis's top speed on an XY stage, and 0 on a rotary table.
	FeedLimitMMS float64
	// Refusal is why the machine would not run the job, if it would not.
	Refusal string
}

// CellMotion is one cell's planned motion. It is zero past a refusal.
type CellMotion struct {
	PlannedS, LengthMM float64
	// SpeedPct and AccelPct are the most of its limit that any axis uses.
	SpeedPct, AccelPct float64
}

func (c CellMotion) feedMMS() float64 { return c.LengthMM / c.PlannedS }

// WritePlan writes the report of a job yet to be run into dir, and returns the page's path.
func WritePlan(dir string, job Job, motion Motion) (string, error) {
	p := newPage(dir, "plan", "Plan", job.Name)
	p.Subtitle = fmt.Sprintf("%s in %s, for %s", counted(len(job.Program), "cell", "cells"), counted(job.Program.Passes(), "pass", "passes"), job.Machine)
	if motion.Refusal != "" {
		p.Warnings = append(p.Warnings, job.Machine+" refuses this job: "+motion.Refusal)
	}
	// endS is the time with the process on at the end of each cell.
	endS, totalS := make([]float64, len(job.Program)), 0.0
	for i, c := range motion.Cells {
		totalS += c.PlannedS
		endS[i] = totalS
	}
	var residual *surface.Map
	if job.Plan == nil {
		p.Notes = append(p.Notes, job.NoPlan+", so no surface is predicted.")
	} else {
		// The profile may not be the one that the job was solved for, so predict afresh.
		exposure, err := job.expose(job.Plan.Model, nil)
		if err != nil {
			return "", err
		}
		residual = job.Plan.Model.Residual(exposure)
		p.prediction(job, residual)
	}
	p.Tiles = append(p.Tiles, tile{"Polishing time", clock(totalS), clock(motion.DurationS) + " with travel"},
		tile{"Dwell error", fmt.Sprintf("%.2f %%", motion.DwellErrorPct), "planned against asked"})
	p.dwellAndPath(job, endS)
	p.feed(motion, endS)
	if job.Plan != nil {
		p.spectra(job.before(), shown{"Predicted", "", residual})
	}
	p.passTable(job, motion)
	p.csv("cells", cellColumns+",planned_s,feed_mm_s,speed_pct,accel_pct", len(job.Program), func(i int) []float64 {
		c := motion.Cells[i]
		return job.cellRow(i, c.PlannedS, c.feedMMS(), c.SpeedPct, c.AccelPct)
	})
	return p.finish()
}

func (p *page) prediction(job Job, residual *surface.Map) {
	plan := job.Plan
	before, after := job.before(), shown{"Predicted after", "predicted", residual}
	if math.Abs(rmsOf(after.Map)-plan.PredictedRMSNM) > 0.02*plan.PredictedRMSNM+1e-6 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("the job was solved to %s nm RMS for another profile; plan it again for this one.", figures(plan.PredictedRMSNM)))
	}
	if rmsOf(after.Map) > rmsOf(before.Map) {
		p.Warnings = append(p.Warnings, "this job is predicted to leave the surface worse than it is.")
	}
	if plan.Shortfall != "" {
		p.Warnings = append(p.Warnings, plan.Shortfall)
	}
	p.Subtitle += fmt.Sprintf(" · %s method on the %s path", plan.Method, plan.Path)
	p.Notes = append(p.Notes, plan.Notes...)
	p.Tiles = append(p.Tiles, heightTile("Before", before.Map), heightTile("Predicted after", after.Map), convergenceTile(before.Map, after.Map))
	p.section("Surface")
	p.heights("surface", "height, nm", "One colour scale for both; red is glass to remove. "+without(plan.Model.Free), before, after)
	p.heights("residual", "height, nm", "What is predicted to remain, on a scale of its own.", shown{"Residual, magnified", "", after.Map})
	p.tradeoff(job)
	p.heightsCSV(before, after)
}

// tradeoff shows what more or less time would buy.
func (p *page) tradeoff(job Job) {
	plan := job.Plan
	title, caption := "What time buys", "The residual that other time budgets would leave. Set solver.max_time_s to move along the curve."
	var timeS, rmsNM []float64
	for _, point := range plan.Curve {
		timeS, rmsNM = append(timeS, point.TimeS), append(rmsNM, point.RMSNM)
	}
	if len(plan.Passes) > 1 {
		title, caption = "What each pass buys", "The residual after each pass. Set path.target_rms_nm to stop sooner or go on."
	}
	if len(timeS) < 2 {
		p.Notes = append(p.Notes, fmt.Sprintf("The %s method has no time to trade; the constrained method shows what more or less would buy.", plan.Method))
		return
	}
	unit, seconds := timeUnit(slices.Max(timeS))
	p.figure("tradeoff", caption)(chart.Lines{
		Title: title, Beside: job.aperture().DataBounds(),
		X:      chart.Axis{Label: "polishing time, " + unit, Show: []float64{plan.TimeS / seconds}},
		Y:      chart.Axis{Label: "residual, nm RMS", Log: true, Show: []float64{plan.PredictedRMSNM}},
		Series: []chart.Series{{X: column(len(timeS), func(k int) float64 { return timeS[k] / seconds }), Y: rmsNM, Colour: chart.Blue, Style: chart.Dotted}},
		Points: []chart.Mark{{X: plan.TimeS / seconds, Y: plan.PredictedRMSNM, Label: "this plan"}},
	}.Draw())
	p.csv("tradeoff", "time_s,rms_nm", len(timeS), func(k int) []float64 { return []float64{timeS[k], rmsNM[k]} })
}

func (p *page) dwellAndPath(job Job, endS []float64) {
	const mostPanels = 8
	program, box, passes := job.Program, chart.Bounds(job.Program), job.passes()
	dwellS := column(len(program), func(i int) float64 { return program[i].DwellS })
	caption := "The time asked of each cell."
	if len(passes) > 1 {
		caption += " Where passes overlap, the longest shows."
	}
	p.section("Dwell and path")
	p.figure("dwell", caption)(chart.Maps(box, chart.FromZero("dwell, s", dwellS), chart.Panel{
		Title: "Dwell", Detail: fmt.Sprintf("%s to %s s a cell", figures(slices.Min(dwellS)), figures(slices.Max(dwellS))),
		Layers: []chart.Layer{chart.Cells(program, dwellS)},
	}))
	unit, seconds := timeUnit(endS[len(endS)-1])
	when := column(len(endS), func(i int) float64 { return endS[i] / seconds })
	scale := chart.Elapsed("polishing time, "+unit, when[len(when)-1])
	panel := func(title string, s span) chart.Panel {
		return chart.Panel{Title: title, Layers: []chart.Layer{chart.Shadow(job.aperture()), chart.Path(program[s.first:s.end], when[s.first:s.end])}}
	}
	caption = "Where the tool cuts, from dark to light."
	if job.Plan != nil {
		caption += " The aperture is grey."
	}
	p.figure("path", caption)(chart.Maps(box, scale, panel("Path", span{0, len(program)})))
	if len(passes) == 1 {
		return
	}
	panels := make([]chart.Panel, min(len(passes), mostPanels))
	for k := range panels {
		n := k * (len(passes) - 1) / (len(panels) - 1)
		panels[k] = panel(fmt.Sprintf("Pass %d", n+1), passes[n])
	}
	p.figure("passes", "The same path, pass by pass.")(chart.Maps(box, scale, panels...))
}

func (p *page) feed(motion Motion, endS []float64) {
	unit, seconds := timeUnit(endS[len(endS)-1])
	// Each cell is a step, with a point at either end.
	when := column(2*len(endS), func(k int) float64 { return (endS[k/2] - float64(1-k%2)*motion.Cells[k/2].PlannedS) / seconds })
	series := func(value func(CellMotion) float64) chart.Series {
		return chart.Series{X: when, Y: column(len(when), func(k int) float64 { return value(motion.Cells[k/2]) }), Colour: chart.Blue, Style: chart.Envelope}
	}
	limit := func(level float64) chart.Series {
		return chart.Series{Name: "limit", X: []float64{0, when[len(when)-1]}, Y: []float64{level, level}, Colour: chart.Orange, Style: chart.Dashed}
	}
	feed := []chart.Series{series(CellMotion.feedMMS)}
	if motion.FeedLimitMMS > 0 {
		feed = append(feed, limit(motion.FeedLimitMMS))
	}
	time, share := chart.Axis{Label: "polishing time, " + unit}, chart.Axis{Label: "% of the limit", Show: []float64{0}}
	p.section("Feed against the limits")
	p.figure("feed", "Each cell's mean speed over the glass.")(chart.Lines{
		Title: "Feed", Wide: true, X: time, Y: chart.Axis{Label: "mm/s", Log: true}, Series: feed,
	}.Draw())
	p.figure("speed", "The axis that comes closest to its top speed, in each cell.")(chart.Lines{
		Title: "Axis speed", X: time, Y: share, Series: []chart.Series{series(func(c CellMotion) float64 { return c.SpeedPct }), limit(100)},
	}.Draw())
	p.figure("acceleration", "The axis that comes closest to its top acceleration, in each cell.")(chart.Lines{
		Title: "Axis acceleration", X: time, Y: share, Series: []chart.Series{series(func(c CellMotion) float64 { return c.AccelPct }), limit(100)},
	}.Draw())
}

func (p *page) passTable(job Job, motion Motion) {
	t := table{Caption: "Time with the process on", Head: []string{"pass", "cells", "strokes", "length, mm", "asked", "planned"}}
	passes := job.passes()
	predicted := job.Plan != nil && len(job.Plan.Passes) == len(passes)
	if predicted {
		t.Caption, t.Head = t.Caption+", and the residual that the solver predicts", append(t.Head, "nm RMS", "nm PV")
	}
	rows := make([][]float64, len(passes))
	for n, pass := range passes {
		strokes, lengthMM, plannedS := 0, 0.0, 0.0
		for i := pass.first; i < pass.end; i++ {
			if job.Program.StartsStroke(i) {
				strokes++
			}
			lengthMM, plannedS = lengthMM+motion.Cells[i].LengthMM, plannedS+motion.Cells[i].PlannedS
		}
		askedS, rmsNM, pvNM := job.Program[pass.first:pass.end].TotalS(), math.NaN(), math.NaN()
		row := []string{strconv.Itoa(n + 1), thousands(pass.end - pass.first), thousands(strokes), thousands(int(lengthMM + 0.5)), clock(askedS), clock(plannedS)}
		if predicted {
			rmsNM, pvNM = job.Plan.Passes[n].RMSNM, job.Plan.Passes[n].PVNM
			row = append(row, figures(rmsNM), figures(pvNM))
		}
		t.Rows = append(t.Rows, row)
		rows[n] = []float64{float64(n + 1), float64(pass.end - pass.first), float64(strokes), lengthMM, askedS, plannedS, rmsNM, pvNM}
	}
	p.section("By pass")
	p.table(t)
	p.csv("passes", "pass,cells,strokes,length_mm,asked_s,planned_s,rms_nm,pv_nm", len(rows), func(n int) []float64 { return rows[n] })
}
