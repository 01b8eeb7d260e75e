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
	step   []float64
	// tick is called after each step.
	tick func()

	ahead, trial, left []float64
}

func newDescent(op *operator, left, floor, areaMM2 []float64) *descent {
	n := len(floor)
	d := &descent{op: op, floor: floor, step: make([]float64, n),
		ahead: make([]float64, n), trial: make([]float64, n), left: make([]float64, len(op.bins))}
	d.aim(make([]float64, n), left)
	d.enough = 2e-4 * floats.Norm(d.wanted, 2)
	// Row sums of the normal matrix bound it, as the tool only removes.
	op.applyWhole(d.left, areaMM2)
	op.adjoint(d.step, d.left)
	const leastSeen, safety = 0.02, 1.02
	least := max(leastSeen*floats.Max(d.step), 1e-300)
	for i, seen := range d.step {
		d.step[i] = areaMM2[i] / (safety * max(seen, least))
	}
	return d
}

// aim makes the operator agree with the Model, which says that dwellS leaves left.
// It returns the mean square by which they differed.
func (d *descent) aim(dwellS, left []float64) float64 {
	wanted := d.op.binned(left)
	d.unseen = max(rms(left)*rms(left)-floats.Dot(wanted, wanted), 0)
	d.op.apply(d.left, dwellS)
	floats.Add(wanted, d.left)
	moved := 0.0
	if d.wanted != nil {
		moved = floats.Distance(wanted, d.wanted, 2)
	}
	d.wanted = wanted
	return moved * moved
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
}

// window is the number of steps between two looks at the progress.
const window = 15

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
	least, earlier, age := math.Inf(1), math.Inf(1), 0.0
	for n := 0; n < e.steps && ctx.Err() == nil; n++ {
		misfit := d.misfit(d.ahead)
		if misfit > 4*least+d.enough*d.enough && age > 3 {
			// The steps are too long, as they can be for a tool with negative lobes.
			floats.Scale(0.7, d.step)
			age, least = 0, misfit
		}
		if least = min(least, misfit); n%window == 0 {
			if least < d.enough*d.enough || e.spent(n, least+d.unseen, earlier) {
				return
			}
			earlier = least + d.unseen
		}
		d.op.adjoint(d.trial, d.left)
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
