package solve

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell"
)

// Machine is what the solvers know of the machine that will run the job.
type Machine struct {
	// AccelMMS2 and JerkMMS3 bound changes of feed. They are 0 where the bound
	// depends on the place, as on a rotary table; then Follow alone tells.
	AccelMMS2, JerkMMS3 float64
	// MaxDwellErrorPct is the most by which the planned time may differ from that asked.
	MaxDwellErrorPct float64
	// Follow plans a program, and reports in order each stretch with the process on.
	Follow func(ctx context.Context, p dwell.Program, each func(Stretch)) error
}

// spare is the margin on a time that the planner has shown to be the least.
const spare = 1.03

// timing is one pass, with the least dwell that the machine can give each cell.
type timing struct {
	machine Machine
	cells   dwell.Program
	floor   []float64
	// lengthMM is that of each cell.
	lengthMM []float64
}

// newTiming finds the floor by asking for no dwell at all, so that it has every
// corner and every joint in it.
func newTiming(ctx context.Context, machine Machine, cells dwell.Program) (*timing, error) {
	t := &timing{machine: machine, cells: cells, lengthMM: make([]float64, len(cells))}
	for i := range cells {
		start, own, end := course(cells, i)
		t.lengthMM[i] = start.distanceMM(own) + own.distanceMM(end)
	}
	var err error
	t.floor, err = t.follow(ctx, make([]float64, len(cells)), nil)
	floats.Scale(spare, t.floor)
	return t, err
}

// program is the pass with the given dwell, rounded as its table will hold it.
// The next call overwrites it.
func (t *timing) program(dwellS []float64) dwell.Program {
	for i, seconds := range dwellS {
		t.cells[i].DwellS = math.Round(seconds*1e7) / 1e7
	}
	return t.cells
}

// follow returns the time that the planner gives each cell, and adds to e if it is not nil.
func (t *timing) follow(ctx context.Context, dwellS []float64, e *Exposure) ([]float64, error) {
	givenS := make([]float64, len(dwellS))
	err := t.machine.Follow(ctx, t.program(dwellS), func(s Stretch) {
		givenS[s.Cell] += s.DurationS
		if e != nil {
			e.Add(s)
		}
	})
	return givenS, err
}

// followed raises the floor of each cell that the machine could not cross in its
// time, and reports whether the planned times are as good as those asked.
func (t *timing) followed(dwellS, givenS []float64) bool {
	for i, given := range givenS {
		if given > dwellS[i]*1.001 {
			t.floor[i] = max(t.floor[i], given*spare)
		}
	}
	const negligiblePct = 0.1
	return 100*floats.Distance(dwellS, givenS, 1) <= min(negligiblePct, t.machine.MaxDwellErrorPct/2)*floats.Sum(dwellS)
}

// ease raises the floor wherever the feed would change faster than the machine
// can change it, and the dwell to the floor.
func (t *timing) ease(dwellS []float64) {
	for i, floor := range t.floor {
		dwellS[i] = max(dwellS[i], floor)
	}
	if t.machine.AccelMMS2 > 0 {
		t.easeFrom(dwellS, 0, 1)
		t.easeFrom(dwellS, len(dwellS)-1, -1)
	}
}

// easeFrom sweeps one way, and holds each cell to the feed that a ramp from the
// last slow one reaches.
func (t *timing) easeFrom(dwellS []float64, first, sense int) {
	// A ramp may use these shares of the way. The feed peaks above a cell's mean, and
	// over many cells the planner must keep each one's time while it ramps.
	const firstShare, laterShare = 0.8, 0.3
	var slowMMS, runMM float64
	for i := first; i >= 0 && i < len(dwellS); i += sense {
		if t.lengthMM[i] == 0 {
			continue
		}
		feed := t.lengthMM[i] / dwellS[i]
		if i != first && t.cells[i].Stroke == t.cells[i-sense].Stroke && feed > slowMMS {
			share := laterShare
			if runMM == 0 {
				share = firstShare
			}
			runMM += share * (t.lengthMM[i] + t.lengthMM[i-sense]) / 2
			if need := t.machine.rampMM(slowMMS, feed); need > 0.99*runMM {
				if need > runMM {
					dwellS[i] = t.lengthMM[i] / t.machine.reachMMS(slowMMS, feed, runMM)
					t.floor[i] = dwellS[i]
				}
				continue
			}
		}
		slowMMS, runMM = feed, 0
	}
}

// rampMM is the length of the quickest jerk-limited ramp up from one feed to another.
func (m Machine) rampMM(fromMMS, toMMS float64) float64 {
	gain := toMMS - fromMMS
	seconds := 2 * math.Sqrt(gain/m.JerkMMS3)
	if gain > m.AccelMMS2*m.AccelMMS2/m.JerkMMS3 {
		seconds = gain/m.AccelMMS2 + m.AccelMMS2/m.JerkMMS3
	}
	return seconds * (fromMMS + toMMS) / 2
}

// reachMMS is the highest feed, up to atMostMMS, that a ramp of the given length reaches.
func (m Machine) reachMMS(fromMMS, atMostMMS, lengthMM float64) float64 {
	low, high := fromMMS, atMostMMS
	for range 16 {
		if middle := (low + high) / 2; m.rampMM(fromMMS, middle) > lengthMM {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}

// shorten scales the dwell above the floor to fit the budget.
func (t *timing) shorten(dwellS []float64, budgetS float64) {
	total, least := floats.Sum(dwellS), floats.Sum(t.floor)
	if total <= budgetS || total <= least {
		return
	}
	share := max(budgetS-least, 0) / (total - least)
	for i, floor := range t.floor {
		dwellS[i] = floor + share*(dwellS[i]-floor)
	}
}
