package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// descent solves least squares for dwell that keeps above a floor and within a
// budget, by accelerated projected gradients (FISTA). Each cell's step is scaled by
// how much of the aperture the tool sees from it, which brings in the margin's
// cells, the slow part of the problem, several times sooner. Steps are smoothed by
// the tool itself, so the dwell stays as smooth as the surface allows.
type descent struct {
	op *operator
	// wanted is the removal aimed at, and unseen the mean square that the bins hide.
	wanted []float64
	unseen float64
	// enough is the residual, as a norm, that is not worth lowering.
	enough float64
	floor  []float64
	// stiffness weighs the square of the dwell's second difference at each cell.
	stiffness []float64
	step      []float64
	// tick is called after each step.
	tick func()
	// ease raises the floor beside slow cells.
	ease func(dwellS []float64)

	ahead, trial, left []float64
}

func newDescent(op *operator, left, floor, areaMM2, stiffness []float64) *descent {
	n := len(floor)
	d := &descent{op: op, floor: floor, stiffness: stiffness, step: make([]float64, n),
		ahead: make([]float64, n), trial: make([]float64, n), left: make([]float64, len(op.bins))}
	d.aim(make([]float64, n), left)
	d.enough = 2e-4 * floats.Norm(d.wanted, 2)
	// Row sums of the normal matrix bound it, as the tool only removes.
	op.applyWhole(d.left, areaMM2)
	op.adjoint(d.step, d.left)
	const leastSeen, safety = 0.02, 1.02
	least := max(leastSeen*floats.Max(d.step), 1e-300)
	for i, seen := range d.step {
		stiff := 4*stiffness[max(i-1, 0)] + 8*stiffness[i] + 4*stiffness[min(i+1, n-1)]
		d.step[i] = 1 / (safety*max(seen, least)/areaMM2[i] + stiff)
	}
	return d
}

// aim makes the operator agree with the Model, which says that dwellS leaves left.
func (d *descent) aim(dwellS, left []float64) {
	wanted := d.op.binned(left)
	d.unseen = max(rms(left)*rms(left)-floats.Dot(wanted, wanted), 0)
	d.op.apply(d.left, dwellS)
	floats.Add(wanted, d.left)
	d.wanted = wanted
}

// misfit sets d.left to the removal minus that wanted, and returns its square norm.
func (d *descent) misfit(dwellS []float64) float64 {
	d.op.apply(d.left, dwellS)
	floats.Sub(d.left, d.wanted)
	return floats.Dot(d.left, d.left)
}

func (d *descent) rmsNM(dwellS []float64) float64 { return math.Sqrt(d.misfit(dwellS) + d.unseen) }

// effort says when a run of descent ends.
type effort struct {
	steps int
	// goalNM, if not 0, ends the run once it is reached, or plainly will not be.
	goalNM float64
	// eased lets the floor rise as the run goes, for dwell that will be cut.
	eased bool
}

// The steps between two looks at the progress, and between two easings.
const window, easeEvery = 15, 5

// spent judges the least mean square so far, n steps in, against that a window earlier.
func (e effort) spent(n int, least, earlier float64) bool {
	const stalled = 0.9975
	goal := e.goalNM * e.goalNM
	hopeless := goal > 0 && n > window && least*math.Pow(least/earlier, 1.5*float64(e.steps-n)/window) > goal
	return least > stalled*earlier || least < 0.95*goal || hopeless
}

// run improves dwellS in place.
func (d *descent) run(ctx context.Context, dwellS []float64, budgetS float64, e effort) {
	price := d.project(dwellS, budgetS, 0)
	copy(d.ahead, dwellS)
	var first, age float64
	least, earlier := math.Inf(1), math.Inf(1)
	for n := 0; n < e.steps && ctx.Err() == nil; n++ {
		misfit := d.misfit(d.ahead)
		if n == 0 {
			first = misfit
		} else if misfit > 100*(first+d.enough*d.enough) {
			// The steps are too long, as they can be for a tool with negative lobes.
			floats.Scale(0.5, d.step)
			age, first = 0, misfit/100
		}
		if least = min(least, misfit); n%window == 0 {
			if least < d.enough*d.enough || e.spent(n, least+d.unseen, earlier) {
				return
			}
			least, earlier = math.Inf(1), least+d.unseen
		}
		if e.eased && n%easeEvery == 0 {
			d.ease(dwellS)
		}
		d.op.adjoint(d.trial, d.left)
		d.addBending(d.trial, d.ahead)
		for i, slope := range d.trial {
			d.trial[i] = d.ahead[i] - d.step[i]*slope
		}
		price = d.project(d.trial, budgetS, price)
		momentum := age / (age + 3)
		for i, next := range d.trial {
			d.ahead[i], dwellS[i] = next+momentum*(next-dwellS[i]), next
		}
		age++
		d.tick()
	}
}

// addBending adds the slope of the penalty on roughness.
func (d *descent) addBending(slopes, dwellS []float64) {
	for i := 1; i < len(dwellS)-1; i++ {
		bend := d.stiffness[i] * (dwellS[i-1] - 2*dwellS[i] + dwellS[i+1])
		slopes[i-1], slopes[i], slopes[i+1] = slopes[i-1]+bend, slopes[i]-2*bend, slopes[i+1]+bend
	}
}

// project moves dwellS to the nearest dwell within the floor and the budget. It
// finds the price of time by Newton's method from a guess, and returns it.
func (d *descent) project(dwellS []float64, budgetS, price float64) float64 {
	step, floor := d.step[:len(dwellS)], d.floor[:len(dwellS)]
	for n := 0; n < 50 && !math.IsInf(budgetS, 1); n++ {
		total, give := 0.0, 0.0
		for i, seconds := range dwellS {
			if seconds -= price * step[i]; seconds > floor[i] {
				total, give = total+seconds, give+step[i]
			} else {
				total += floor[i]
			}
		}
		over := total - budgetS
		if math.Abs(over) < 1e-7*budgetS || over < 0 && price == 0 || over > 0 && give == 0 {
			break
		}
		price = max(price+over/max(give, 1e-300), 0)
	}
	for i, seconds := range dwellS {
		if seconds -= price * step[i]; seconds < floor[i] {
			seconds = floor[i]
		}
		dwellS[i] = seconds
	}
	return price
}

// within is the best dwell for another budget that a few steps find, from a known one.
func (d *descent) within(ctx context.Context, from []float64, budgetS float64, e effort) []float64 {
	dwellS := slices.Clone(from)
	d.run(ctx, dwellS, budgetS, e)
	return dwellS
}
