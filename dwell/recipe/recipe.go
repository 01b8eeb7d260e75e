// Package recipe turns a recipe into a job: it loads the surface and the tool, has
// the dwell solved, and keeps beside the job what a report needs of the plan.
package recipe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/metrology"
	"polishd/dwell/path"
	"polishd/dwell/solve"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// Recipe says what to remove, with which tool, along which path and by which method.
type Recipe struct {
	// Surface is the heights to remove. Required.
	Surface metrology.Settings `yaml:"surface"`
	// Remove lists the terms left free in the residual. Default: piston and tilt.
	Remove surface.Terms `yaml:"remove"`
	// Aperture is the area that must meet the figure. Default: every valid point.
	Aperture surface.Aperture `yaml:"aperture"`
	// Part is the optic's shape. Default: flat.
	Part dwell.Part `yaml:"part"`
	// Tool is required.
	Tool       tool.Settings `yaml:"tool"`
	Correction Correction    `yaml:"correction"`
	// Path is required.
	Path   path.Settings  `yaml:"path"`
	Solver solve.Settings `yaml:"solver"`

	Keys input.Keys `yaml:"-"`
}

// SetDefaults frees piston and tilt.
func (r *Recipe) SetDefaults() { r.Remove = surface.Terms{surface.Piston, surface.Tilt} }

// Validate makes the checks that span several keys.
func (r *Recipe) Validate() error {
	if len(r.Path.SpinRatios) > 0 && r.Tool.SpinRPM == 0 {
		return input.BadKey("path.spin_ratios", "only a pad spins", "remove the key")
	}
	return nil
}

// Summary is a plan in figures.
type Summary struct {
	Method solve.Method `json:"method"`
	Path   path.Kind    `json:"path"`
	solve.Solution
	Correction Correction `json:"correction"`
	// SpinTrials are the recipe's spin ratios, in its order.
	SpinTrials []SpinTrial `json:"spin_trials,omitempty"`
}

// SpinTrial is how evenly one ratio of spin to revolution covers the part.
type SpinTrial struct {
	Ratio     float64 `json:"ratio"`
	UnevenPct float64 `json:"uneven_pct"`
	Chosen    bool    `json:"chosen"`
}

// Result is a planned job, with what it was planned from.
type Result struct {
	Summary
	Source
	Job *dwell.Job
	// Model has the prepared map, the free terms and the corrected tool. It
	// predicts the residual from any exposure.
	Model *solve.Model

	// tool is as the recipe gave it, before the correction.
	tool tool.Tool
}

// Source is the recipe's keys that a later measurement of the part goes through too.
type Source struct {
	Surface  metrology.Settings `yaml:"surface"`
	Aperture surface.Aperture   `yaml:"aperture,omitempty"`
}

// Plan solves a valid recipe for a machine. It calls progress, if not nil, often.
func (r *Recipe) Plan(ctx context.Context, machine solve.Machine, progress func(doing string)) (*Result, error) {
	result, err := r.plan(ctx, machine, progress)
	if fault := new(input.Error); errors.As(err, &fault) && fault.File == "" && fault.Key != "" {
		err = r.Keys.Locate(err)
	}
	return result, err
}

func (r *Recipe) plan(ctx context.Context, machine solve.Machine, progress func(string)) (*Result, error) {
	measured, err := r.Surface.Load(r.Aperture)
	if err != nil {
		return nil, err
	}
	region, err := r.Aperture.On(measured.Map)
	if err != nil {
		return nil, under("aperture", err)
	}
	target := measured.Map.Inside(region)
	apertureNotes, err := r.vetAperture(measured.Map, target, region)
	if err != nil {
		return nil, err
	}
	result := &Result{Source: Source{r.Surface, r.Aperture}, Job: &dwell.Job{Part: r.Part}}
	result.Method, result.Path, result.Correction = r.Solver.Method, r.Path.Kind, r.Correction
	if result.tool, err = r.Tool.Load(); err != nil {
		return nil, err
	}
	if pad, ok := result.tool.(tool.Pad); ok {
		result.SpinTrials = r.chooseSpin(&pad)
		result.tool, result.Job.SpinRPM = pad, pad.SpinRPM
	}
	corrected, err := r.Correction.apply(result.tool)
	if err != nil {
		return nil, err
	}
	if result.Model, err = solve.NewModel(target.Cropped(target.DataBounds()), r.Remove, corrected); err != nil {
		return nil, under("tool", err)
	}
	solution, err := solve.Solve(ctx, solve.Problem{Model: result.Model, Surface: measured.Map, Region: region,
		Part: r.Part, Path: r.Path, Solver: r.Solver, Machine: machine, Progress: progress})
	if err != nil {
		return nil, err
	}
	result.Solution, result.Job.Program = *solution, solution.Program
	result.Notes = slices.Concat(measured.Notes, apertureNotes, toolNotes(result.tool), solution.Notes)
	return result, nil
}

func toolNotes(t tool.Tool) []string {
	const mostRimPct = 5
	if spot, ok := t.(*tool.Spot); ok && spot.RimPct() > mostRimPct {
		return []string{fmt.Sprintf("the tool still cuts at %.0f %% of its peak along its table's edge, and nothing beyond; "+
			"measure a wider field, or level the spot with 'polishd calibrate'", spot.RimPct())}
	}
	return nil
}

// under puts a fault down to a key, unless it names its own.
func under(key string, err error) error {
	if errors.As(err, new(*input.Error)) {
		return err
	}
	return input.BadKey(key, err.Error(), "")
}

// chooseSpin sets the pad to the listed ratio that covers the part most evenly.
func (r *Recipe) chooseSpin(pad *tool.Pad) []SpinTrial {
	var trials []SpinTrial
	best := 0
	for i, ratio := range r.Path.SpinRatios {
		trials = append(trials, SpinTrial{Ratio: ratio, UnevenPct: path.Unevenness(r.Path, pad.RadiusMM, ratio)})
		if trials[i].UnevenPct < trials[best].UnevenPct {
			best = i
		}
	}
	if trials != nil {
		trials[best].Chosen, pad.SpinRPM = true, trials[best].Ratio*r.Path.RevolutionRPM
	}
	return trials
}
