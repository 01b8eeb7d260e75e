// Package solve finds the dwell along a path that removes a surface's error, and
// predicts what any motion of the tool leaves of it.
//
// Every method ends the same way. The caller's planner follows the program, cells
// that the machine cannot cross in their time are given more, and the residual is
// predicted from that planned motion. The same problem gives the same solution.
package solve

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/path"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

const (
	// solverNodesPerWidth is coarse, since the Model corrects the operator's aim.
	solverNodesPerWidth = 2
	// A job longer than longestJobDays comes from a slip of units.
	longestJobDays = 100
	secondsPerDay  = 24 * 60 * 60
)

// Problem is a surface to figure, and the means to do it.
type Problem struct {
	Model *Model
	// Surface is the whole map, of which the Model's target is the part in Region.
	Surface *surface.Map
	Region  *surface.Region
	Part    dwell.Part
	Path    path.Settings
	Solver  Settings
	Machine Machine
	// Progress, if not nil, is called often with what is being done.
	Progress func(doing string)

	// pass is the number of the adaptive pass being solved.
	pass int
}

// Solution is a program, and what its planned motion is predicted to leave.
// Heights are without the free terms, and an RMS is taken about zero.
type Solution struct {
	Program  dwell.Program `json:"-"`
	Residual *surface.Map  `json:"-"`

	InitialRMSNM   float64 `json:"initial_rms_nm"`
	InitialPVNM    float64 `json:"initial_pv_nm"`
	PredictedRMSNM float64 `json:"predicted_rms_nm"`
	PredictedPVNM  float64 `json:"predicted_pv_nm"`
	// TimeS is planned, with the process on.
	TimeS  float64 `json:"time_s"`
	Passes []Pass  `json:"by_pass"`
	// Curve is what other times would leave, in their order. Only the least-squares methods have one.
	Curve []Tradeoff `json:"curve,omitempty"`
	// Shortfall says why a target was not reached; empty if it was.
	Shortfall string `json:"shortfall,omitempty"`
	// Notes are what a user should know of the result.
	Notes []string `json:"notes,omitempty"`
}

// Pass is one pass, and the residual after it.
type Pass struct {
	Cells int     `json:"cells"`
	TimeS float64 `json:"time_s"`
	RMSNM float64 `json:"rms_nm"`
	PVNM  float64 `json:"pv_nm"`
}

// Tradeoff is a point on the curve of residual against time.
type Tradeoff struct {
	TimeS float64 `json:"time_s"`
	RMSNM float64 `json:"rms_nm"`
}

// Solve finds the dwell. A fault of the settings is an input.BadKey with its key in a recipe.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	if err := p.checkMethod(); err != nil {
		return nil, err
	}
	initial := p.Model.residual(nil)
	s := &Solution{InitialRMSNM: rms(initial), InitialPVNM: floats.Max(initial) - floats.Min(initial)}
	solve := p.single
	if p.Path.Kind == path.KindAdaptive {
		solve = p.adaptive
	}
	if err := solve(ctx, s); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if s.TimeS > longestJobDays*secondsPerDay {
		return nil, input.BadKey("tool", fmt.Sprintf("it would take %.0f days to remove this", s.TimeS/secondsPerDay),
			"check the units of its rate and of the heights")
	}
	p.advise(s)
	return s, nil
}

func (p *Problem) checkMethod() error {
	_, pad := p.Model.Tool.(tool.Pad)
	switch method := p.Solver.Method; {
	case method == None && !p.Path.IsSpiral():
		return input.BadKey("solver.method", "only a spiral has a timing of its own", "choose a method that solves, or a spiral")
	case method == NNLS && (!pad || !p.Path.IsSpiral()):
		return input.BadKey("solver.method", "nnls is for a pad on a spiral", "use constrained for other tools and paths")
	case method != Constrained && p.Path.Kind == path.KindAdaptive:
		return input.BadKey("solver.method", fmt.Sprintf("%s cannot solve an adaptive path", method), "use constrained")
	}
	return nil
}

// checkOnPart refuses to send a pad's centre off the part, where it would tip.
func (p *Problem) checkOnPart(cells dwell.Program) error {
	if _, pad := p.Model.Tool.(tool.Pad); !pad || p.Part.DiameterMM == 0 {
		return nil
	}
	for _, cell := range cells {
		if rho := math.Hypot(cell.XMM, cell.YMM); rho > p.Part.DiameterMM/2+1e-5 {
			return input.BadKey("path", fmt.Sprintf("it takes the pad's centre off the part, whose radius is %g mm", p.Part.DiameterMM/2),
				"lower margin_mm or outer_radius_mm")
		}
	}
	return nil
}

func (p *Problem) single(ctx context.Context, s *Solution) error {
	course, err := path.Lay(p.Path, p.Region)
	if err != nil {
		return err
	}
	only, err := p.newPass(ctx, course, p.Model.NewExposure(), p.Solver.budgetS())
	if err != nil {
		return err
	}
	if !only.fits() {
		return only.overBudget()
	}
	if err := only.solve(ctx, s); err != nil {
		return err
	}
	s.add(only)
	return nil
}

// solve finds the dwell by the chosen method, and settles it with the planner.
func (p *pass) solve(ctx context.Context, s *Solution) (err error) {
	switch p.Solver.Method {
	case Constrained, NNLS:
		return p.leastSquares(ctx, s)
	case Elementary:
		err = p.elementary()
	case VRR:
		p.inProportion(p.Model.Tool.VolumeNMMM2S())
	case Zernike:
		err = p.zernike(ctx)
	case ZernikeDE:
		err = p.zernikeByEvolution(ctx)
	case None:
	}
	if err != nil {
		return err
	}
	askedS := 0.0
	for _, seconds := range p.dwellS {
		askedS += max(seconds, 0)
	}
	p.ease(p.dwellS)
	easedS := floats.Sum(p.dwellS)
	if easedS > 1.01*askedS {
		s.note("the method asks for %.0f s, and the machine needs %.0f s more where it cannot go so fast", askedS, easedS-askedS)
	}
	if easedS > p.budgetS {
		s.Shortfall = fmt.Sprintf("the %s method needs %.0f s, so its dwell is scaled down to max_time_s", p.Solver.Method, easedS)
	}
	return p.settle(ctx)
}

func (p *pass) leastSquares(ctx context.Context, s *Solution) error {
	atKnee := p.Solver.MaxTimeS == 0 && p.Solver.Method == Constrained
	if pad, ok := p.Model.Tool.(tool.Pad); ok && p.Path.IsSpiral() {
		r := p.newRings(pad)
		round := r.unevenNM <= 0.05*s.InitialRMSNM
		if !round && p.Solver.Method == NNLS {
			s.note("%.3g nm RMS of the error varies around the axis, which nnls cannot correct; constrained can", r.unevenNM)
		}
		if round || p.Solver.Method == NNLS {
			curve := p.radial(ctx, r, atKnee)
			if err := p.settle(ctx); err != nil {
				return err
			}
			s.Curve = tidy(append([]Tradeoff{{floats.Sum(p.givenS), rms(p.left)}}, curve...))
			return nil
		}
	}
	d, err := p.constrained(ctx, newOperator(p.Model, solverNodesPerWidth), atKnee)
	if err == nil {
		s.Curve = p.curve(ctx, d)
	}
	return err
}

// add appends a settled pass.
func (s *Solution) add(p *pass) {
	summary := p.summary()
	s.Passes = append(s.Passes, summary)
	for _, cell := range p.program(p.dwellS) {
		cell.Pass = int32(len(s.Passes))
		s.Program = append(s.Program, cell)
	}
	s.TimeS += summary.TimeS
	s.PredictedRMSNM, s.PredictedPVNM, s.Residual = summary.RMSNM, summary.PVNM, p.Model.asMap(p.left)
}

func (s *Solution) note(format string, values ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, values...))
}

func (p *Problem) tell(doing string) {
	if p.Progress == nil {
		return
	}
	if p.pass > 0 {
		doing = fmt.Sprintf("pass %d: %s", p.pass, doing)
	}
	p.Progress(doing)
}
