package report

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"polishd/dwell/recipe"
	"polishd/dwell/solve"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// Measured is the part before and after a job, in the part's coordinates.
type Measured struct {
	Before, After *surface.Map
	// Run is nil for a job that was run elsewhere, which is taken to have gone as planned.
	Run *Run
	// Notes are those of reading the maps.
	Notes []string
}

// Comparison is what two measurements say of the job between them.
type Comparison struct {
	// Page is the path of the HTML file.
	Page string `json:"report"`

	BeforeRMSNM    float64 `json:"before_rms_nm"`
	AfterRMSNM     float64 `json:"after_rms_nm"`
	PredictedRMSNM float64 `json:"predicted_rms_nm"`
	ConvergencePct float64 `json:"convergence_pct"`
	// ExplainedPct is the share of the measured removal's variance that Fit accounts for.
	ExplainedPct float64 `json:"explained_pct"`
	// Fit is nil, and Recipe empty, when the maps give no correction to trust.
	Fit *Fit `json:"fit,omitempty"`
	// Recipe is YAML for the next recipe. It includes the correction that this job already had.
	Recipe   string   `json:"recipe,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Fit is how the real cut differed from the predicted one, with standard errors.
// What the maps do not fix is 0, with an error of 0.
type Fit struct {
	recipe.Correction
	// RotationDeg is how far the cut is turned on the map, anticlockwise about its origin.
	RotationDeg float64 `json:"rotation_deg"`

	RateFactorError  float64 `json:"rate_factor_error"`
	OffsetXErrorMM   float64 `json:"offset_x_error_mm"`
	OffsetYErrorMM   float64 `json:"offset_y_error_mm"`
	RotationErrorDeg float64 `json:"rotation_error_deg"`
}

// Compare finds the rate and the misalignment that best explain the difference
// between two maps, and writes its report into dir. The job must have a plan.
func Compare(dir string, job Job, maps Measured) (Comparison, error) {
	model := job.Plan.Model
	// An interferometer keeps neither piston nor tilt from one day to the next.
	free := surface.Terms{surface.Piston, surface.Tilt}
	for _, term := range model.Free {
		if !free.Has(term) {
			free = append(free, term)
		}
	}
	before, after, err := common(model.Target, maps)
	if err != nil {
		return Comparison{}, err
	}
	box := before.DataBounds()
	rangeMM := min(model.Tool.ReachMM(), max(box.WidthMM(), box.HeightMM())/4)
	if _, isPad := model.Tool.(tool.Pad); isPad {
		rangeMM = 0
	}
	predicted, err := predictRemoval(job, maps.Run, box.Grown(1.5*rangeMM+before.PitchXMM))
	if err != nil {
		return Comparison{}, err
	}
	removed := before.Minus(after)
	best := bestMatch(predicted, removed, free, rangeMM, model.Tool.VolumeNMMM2S()/model.Tool.PeakNMS())
	// Subtracting the data times zero keeps a map to the points that were measured.
	where := func(q pose) *surface.Map {
		return surface.FromFunc(before.Grid, q.depthAt(predicted)).Minus(before.Times(0)).Without(free)
	}
	v := compared{before: before.Without(free), after: after.Without(free), removed: removed.Without(free),
		expected: where(pose{byFactor: 1}), fitted: where(best.pose), free: free}
	c := Comparison{
		BeforeRMSNM: rmsOf(v.before), AfterRMSNM: rmsOf(v.after), PredictedRMSNM: rmsOf(v.before.Minus(v.expected)),
		ConvergencePct: convergencePct(v.before, v.after), ExplainedPct: best.explainedPct,
	}
	c.judge(best, job.Plan, rangeMM > 0)
	c.Page, err = c.write(dir, job, maps, v)
	return c, err
}

// common gives both maps on the plan's grid, where the aperture and both have data.
func common(target *surface.Map, maps Measured) (before, after *surface.Map, err error) {
	const fewestPoints = 50
	before, after = maps.Before.Resample(target.Grid), maps.After.Resample(target.Grid)
	for k, z := range target.NM {
		if math.IsNaN(z + before.NM[k] + after.NM[k]) {
			before.NM[k], after.NM[k] = math.NaN(), math.NaN()
		}
	}
	if shared, all := before.Stats().Points, target.Stats().Points; shared < max(fewestPoints, all/4) {
		return nil, nil, fmt.Errorf("the two maps share only %d of the %d points of the job's aperture; check their pitch and origin", shared, all)
	}
	return before, after, nil
}

// predictRemoval covers more than the aperture, so that it can be shifted across it.
func predictRemoval(job Job, run *Run, box surface.Box) (*surface.Map, error) {
	const mostPoints, pointsInReach = 400_000, 30
	t := job.Plan.Model.Tool
	pitch := max(min(t.ReachMM()/pointsInReach, job.aperture().PitchXMM), math.Sqrt(box.WidthMM()*box.HeightMM()/mostPoints))
	model, err := solve.NewModel(surface.FromFunc(surface.Covering(box, pitch, pitch), func(_, _ float64) float64 { return 0 }), nil, t)
	if err != nil {
		return nil, err
	}
	var givenS []float64
	if run != nil {
		if givenS = run.GivenS; slices.Max(givenS) == 0 {
			return nil, errors.New("run " + run.ID + " cut nothing; name another with --run")
		}
	}
	exposure, err := job.expose(model, givenS)
	if err != nil {
		return nil, err
	}
	return model.Removal(exposure), nil
}

// judge offers a correction only where the evidence carries it: a wrong factor
// would set the depth of the next cut.
func (c *Comparison) judge(best match, plan *recipe.Result, movable bool) {
	const leastExplainedPct, mostRelativeError = 50, 0.1
	q, sigma := best.pose, best.sigma
	warn := func(text string) { c.Warnings = append(c.Warnings, text) }
	switch {
	case best.explainedPct >= leastExplainedPct && q[byFactor] < 0:
		warn("glass seems to have been added; check that the maps are in the order before, after, and the sign of their heights.")
		return
	case best.explainedPct < leastExplainedPct || best.strayed || !(sigma[byFactor] < mostRelativeError*q[byFactor]):
		warn("the difference between the maps does not fix a removal rate. Check that they belong to this job and share its orientation. An even removal cannot be seen at all.")
		return
	case q[byFactor] < 0.5 || q[byFactor] > 2:
		warn("the rate is out by more than a factor of two; check the maps' height scale, or calibrate the tool again.")
	}
	for k, axis := range []string{"x", "y"} {
		if movable && !slices.Contains(best.fitted, byX+k) {
			warn("the removal has too little shape along " + axis + " to show an offset, so that one is left as it was.")
		}
	}
	const deg = 180 / math.Pi
	c.Fit = &Fit{recipe.Correction{RateFactor: q[byFactor], OffsetXMM: q[byX], OffsetYMM: q[byY]}, q[byTurnRad] * deg,
		sigma[byFactor], sigma[byX], sigma[byY], sigma[byTurnRad] * deg}
	had := plan.Correction
	c.Recipe = fmt.Sprintf("correction: {rate_factor: %.4g", had.RateFactor*q[byFactor])
	if movable {
		c.Recipe += fmt.Sprintf(", offset_x_mm: %.3f, offset_y_mm: %.3f", had.OffsetXMM+q[byX], had.OffsetYMM+q[byY])
	}
	c.Recipe += "}"
	if s := plan.Surface; q[byTurnRad] != 0 {
		c.Recipe += fmt.Sprintf("\n# if the part is mounted as it was, also set under surface:\n#   rotate_deg: %.3f", math.Mod(s.RotateDeg-c.Fit.RotationDeg, 360))
		if sin, cos := math.Sincos(-q[byTurnRad]); s.ShiftXMM != 0 || s.ShiftYMM != 0 {
			c.Recipe += fmt.Sprintf("\n#   shift_x_mm: %.3f\n#   shift_y_mm: %.3f", s.ShiftXMM*cos-s.ShiftYMM*sin, s.ShiftXMM*sin+s.ShiftYMM*cos)
		}
	}
}
