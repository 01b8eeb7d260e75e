package solve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/tool"
)

// The most steps of descent for each purpose. It stops sooner when it stalls.
var (
	mainEffort   = effort{steps: 400, eased: true}
	repairEffort = effort{steps: 45, eased: true}
	curveEffort  = effort{steps: 15}
)

// constrained finds the dwell that leaves the least error and that the machine
// follows. It solves with the quick operator, then corrects its aim by the Model
// and by the planned motion until they agree.
func (p *pass) constrained(ctx context.Context, op *operator, atKnee bool) (*descent, error) {
	op.setCells(p.cells)
	initial := p.Model.residual(p.before)
	d := newDescent(op, initial, p.floor, p.areaMM2, p.stiffness())
	d.tick, d.ease = func() { p.tell("solving") }, p.ease
	copy(p.dwellS, p.floor)
	budgetS := p.budgetS * budgetShare
	if _, ok := p.Model.Tool.(tool.Pad); ok {
		// A pad's removal is not linear in its dwell, so the aim moves far at first.
		for range 6 {
			d.aim(p.dwellS, p.ideal())
			d.run(ctx, p.dwellS, budgetS, repairEffort)
		}
	}
	d.run(ctx, p.dwellS, budgetS, mainEffort)
	p.ease(p.dwellS)
	d.aim(p.dwellS, p.ideal())
	if atKnee {
		budgetS = min(budgetS, p.shortenToKnee(ctx, d, rms(initial)))
		p.ease(p.dwellS)
		d.aim(p.dwellS, p.ideal())
	}
	return d, p.reconcile(ctx, d, budgetS)
}

// shortenToKnee replaces the dwell with that at the knee, and returns a budget for it.
func (p *pass) shortenToKnee(ctx context.Context, d *descent, initialNM float64) float64 {
	// The residual climbs steeply just short of the knee, so repairs need some room.
	const steps, room = 90, 1.02
	return room * knee(floats.Sum(p.floor), floats.Sum(p.dwellS), initialNM, d.rmsNM(p.dwellS), func(budgetS, goodNM float64) bool {
		floor := slices.Clone(p.floor)
		shorter := d.within(ctx, p.dwellS, budgetS, effort{steps: steps, goalNM: goodNM, eased: true})
		p.ease(shorter)
		if d.rmsNM(shorter) > goodNM {
			copy(p.floor, floor)
			return false
		}
		p.dwellS = shorter
		return true
	})
}

// reconcile corrects the aim by the planned motion, for as long as that helps. The
// motion is no smooth function of the dwell, so a round can also make things worse.
func (p *pass) reconcile(ctx context.Context, d *descent, budgetS float64) error {
	const mostRounds, agreement = 4, 1.03
	var best *pass
	for range mostRounds {
		d.run(ctx, p.dwellS, budgetS, repairEffort)
		hoped := d.misfit(p.dwellS)
		p.ease(p.dwellS)
		ok, err := p.try(ctx)
		if err != nil {
			return err
		}
		left := rms(p.left)
		if best != nil && left >= rms(best.left) {
			break
		}
		d.aim(p.givenS, p.left)
		if !ok {
			continue
		}
		kept := *p
		kept.dwellS, best = slices.Clone(p.dwellS), &kept
		if left*left <= agreement*(hoped+d.unseen)+d.enough*d.enough/2 {
			break
		}
	}
	if best == nil {
		return p.settle(ctx)
	}
	*p = *best
	return nil
}

// stiffness prices rough dwell. Beside a much quicker neighbour, a cell's time is
// spent somewhere along it that depends on the machine's ramps. The price is the
// mean square error that moving it by a share of the cell's length would leave.
func (p *pass) stiffness() []float64 {
	const share = 0.015
	m := p.Model
	areaMM2 := float64(len(m.points)) * m.Target.PitchXMM * m.Target.PitchYMM
	// The integral of the squared slope, for a Gaussian of the tool's width and volume.
	volume, width := m.Tool.VolumeNMMM2S(), m.shape.widthMM
	slopes := volume * volume / (4 * math.Pi * width * width * width * width)
	stiffness := make([]float64, len(p.cells))
	for i, length := range p.lengthMM {
		if shift := share * min(length, width); !p.cells.StartsStroke(i) && !p.cells.EndsStroke(i) {
			stiffness[i] = shift * shift * slopes / areaMM2
		}
	}
	return stiffness
}

// knee is the shortest time, between leastS and fullS, that leaves nearly as little
// as fullS does: within 5 % of bestNM, plus 0.05 % of the initial error.
func knee(leastS, fullS, initialNM, bestNM float64, reaches func(budgetS, goodNM float64) bool) float64 {
	goodNM := 1.05*bestNM + 5e-4*initialNM
	for n := 0; n < 8 && fullS-leastS > 0.03*fullS; n++ {
		// The knee tends to lie near the top, where a trial also starts closest to its answer.
		if middle := leastS + 0.6*(fullS-leastS); reaches(middle, goodNM) {
			fullS = middle
		} else {
			leastS = middle
		}
	}
	return fullS
}

// The curve is sampled at these multiples of the time spent above the floor.
var (
	lessTime = []float64{0.85, 0.7, 0.5, 0.25, 0}
	moreTime = []float64{1.25, 1.6, 2.2}
)

// curve says what other budgets would leave. Its solves are short, so they err on the high side.
func (p *pass) curve(ctx context.Context, d *descent) []Tradeoff {
	least, here := floats.Sum(p.floor), Tradeoff{floats.Sum(p.givenS), rms(p.left)}
	d.tick = func() { p.tell("weighing time against error") }
	curve := []Tradeoff{here}
	for _, shares := range [][]float64{lessTime, moreTime} {
		dwellS := p.dwellS
		for _, share := range shares {
			budgetS := least + share*(here.TimeS-least)
			dwellS = d.within(ctx, dwellS, budgetS, curveEffort)
			curve = append(curve, Tradeoff{budgetS, d.rmsNM(dwellS)})
			if share > 1 && floats.Sum(dwellS) < here.TimeS*1.01 {
				break
			}
		}
	}
	return tidy(curve)
}

// tidy sorts a curve by time. A budget need not be spent, so more never leaves more.
func tidy(curve []Tradeoff) []Tradeoff {
	here := curve[0]
	slices.SortFunc(curve, func(a, b Tradeoff) int { return cmp.Compare(a.TimeS, b.TimeS) })
	for i := 1; i < len(curve); i++ {
		if curve[i] != here {
			curve[i].RMSNM = min(curve[i].RMSNM, curve[i-1].RMSNM)
		}
	}
	return slices.Compact(curve)
}
