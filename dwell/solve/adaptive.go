package solve

import (
	"cmp"
	"context"
	"fmt"

	"polishd/dwell/input"
	"polishd/dwell/path"
)

const defaultMaxPasses = 20

// adaptive cuts the high ground pass by pass, until the target is met or no pass helps.
func (p *Problem) adaptive(ctx context.Context, s *Solution) error {
	op, exposure := newOperator(p.Model, solverNodesPerWidth), p.Model.NewExposure()
	left, settings := p.Model.residual(nil), p.Path
	if rms(left) <= settings.TargetRMSNM {
		return input.BadKey("path.target_rms_nm", fmt.Sprintf("the surface is already at %.3g nm RMS", rms(left)), "lower the target, or leave the part as it is")
	}
	s.Curve = []Tradeoff{{0, rms(left)}}
	why := "max_passes is reached"
	for p.pass = 1; p.pass <= cmp.Or(settings.MaxPasses, defaultMaxPasses); p.pass++ {
		best, err := p.bestPass(ctx, op, &settings, exposure, left, p.Solver.budgetS()-s.TimeS)
		if err != nil {
			return err
		}
		if best == nil || rms(best.left) > 0.99*rms(left) {
			why = "no further pass lowers it: try a gentler or narrower tool, or a larger area_pct"
			if best == nil && p.Solver.MaxTimeS > 0 || s.TimeS > 0.99*p.Solver.budgetS() {
				why = "max_time_s is spent"
			}
			break
		}
		s.add(best)
		exposure, left = best.exposure, best.left
		s.Curve = append(s.Curve, Tradeoff{s.TimeS, rms(left)})
		if rms(left) <= settings.TargetRMSNM {
			return nil
		}
	}
	shortfall := fmt.Sprintf("the target of %g nm RMS is out of reach: the best is %.3g nm, as %s", settings.TargetRMSNM, rms(left), why)
	if len(s.Passes) == 0 {
		return input.BadKey("path.target_rms_nm", shortfall, "")
	}
	s.Shortfall = shortfall
	return nil
}

// bestPass solves the next pass; nil if none fits. A dense path cannot cut a thin
// layer, since the machine can cross it only so fast. So when a pass gains little,
// it tries a thinner path, and leaves the better thinning in settings.
func (p *Problem) bestPass(ctx context.Context, op *operator, settings *path.Settings, before *Exposure, left []float64, budgetS float64) (*pass, error) {
	const goodGain, tries = 0.8, 3
	onHighGround := p.highGround(left)
	var best *pass
	trial := *settings
	for range tries {
		next, err := p.adaptivePass(ctx, op, trial, onHighGround, before, budgetS)
		if err != nil {
			return nil, err
		}
		if best != nil && (next == nil || rms(next.left) >= rms(best.left)) {
			break
		}
		if best = next; best != nil {
			*settings = trial
		}
		if best != nil && rms(best.left) < max(goodGain*rms(left), trial.TargetRMSNM) || p.Path.Thinning > 0 {
			break
		}
		trial.Thinning = 2 * max(trial.Thinning, 1)
	}
	return best, nil
}

func (p *Problem) adaptivePass(ctx context.Context, op *operator, settings path.Settings, keep func(x, y float64) bool, before *Exposure, budgetS float64) (*pass, error) {
	course, err := path.Random(settings, p.Region, p.pass, keep)
	if err != nil || len(course.Cells) == 0 {
		return nil, err
	}
	next, err := p.newPass(ctx, course, before, budgetS)
	if err != nil || !next.fits() {
		return nil, err
	}
	// The budget is for all passes, so each still stops at its own knee.
	_, err = next.constrained(ctx, op, true)
	return next, err
}

// highGround tells where the residual stands above the cut-off from its bearing area curve.
func (p *Problem) highGround(left []float64) func(xMM, yMM float64) bool {
	residual := p.Model.asMap(left)
	cutoff := residual.Bearing().HeightNM(p.Path.AreaPct)
	heights := residual.Cropped(residual.DataBounds()).Extended(p.beyondMM())
	return func(xMM, yMM float64) bool {
		return p.Path.AreaPct == 100 || p.heightUnder(heights, xMM, yMM) >= cutoff
	}
}
