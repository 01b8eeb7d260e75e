package solve

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/input"
	"polishd/dwell/path"
)

// pass is one course of the tool while its dwell is being found.
type pass struct {
	*Problem
	*timing
	areaMM2 []float64
	// before is the exposure of earlier passes.
	before  *Exposure
	budgetS float64
	dwellS  []float64

	// These follow from the planned motion, and are set by try.
	givenS   []float64
	exposure *Exposure
	left     []float64
}

// budgetShare of the budget is solved for. The rest is for the planner's last repairs.
const budgetShare = 0.9995

func (p *Problem) newPass(ctx context.Context, course *path.Path, before *Exposure, budgetS float64) (*pass, error) {
	dwellS := make([]float64, len(course.Cells))
	for i, cell := range course.Cells {
		dwellS[i] = cell.DwellS
	}
	if err := p.checkOnPart(course.Cells); err != nil {
		return nil, err
	}
	p.tell("finding the machine's limits")
	t, err := newTiming(ctx, p.Machine, course.Cells)
	if err != nil {
		return nil, err
	}
	return &pass{Problem: p, timing: t, areaMM2: course.AreaMM2, before: before, budgetS: budgetS, dwellS: dwellS}, nil
}

// fits reports whether the machine can run the course within the budget at all.
func (p *pass) fits() bool { return floats.Sum(p.floor) <= p.budgetS*budgetShare }

func (p *pass) overBudget() error {
	copy(p.dwellS, p.floor)
	return input.BadKey("solver.max_time_s",
		fmt.Sprintf("%.6g s cannot be met: the machine needs %.0f s just to follow this path, which would leave %.3g nm RMS",
			p.Solver.MaxTimeS, floats.Sum(p.floor)/budgetShare+0.5, rms(p.ideal())),
		"allow more time, or use a coarser path")
}

// ideal is the residual if the machine gave each cell its dwell at an even feed.
func (p *pass) ideal() []float64 {
	e := p.before.clone()
	e.addProgram(p.program(p.dwellS))
	return p.Model.residual(e)
}

// try plans the dwell as it stands, and reports whether the machine follows it.
func (p *pass) try(ctx context.Context) (ok bool, err error) {
	p.tell("planning the motion")
	p.exposure = p.before.clone()
	if p.givenS, err = p.follow(ctx, p.dwellS, p.exposure); err != nil {
		return false, err
	}
	p.left = p.Model.residual(p.exposure)
	return p.followed(p.dwellS, p.givenS) && floats.Sum(p.givenS) <= p.budgetS, nil
}

// settle changes the dwell as little as it must for the machine to follow it within the budget.
func (p *pass) settle(ctx context.Context) error {
	const mostTries = 8
	for n := range mostTries {
		// A cell can also get less than it asks, where its neighbours leave no room to slow down.
		for i := 0; n > 0 && i < len(p.dwellS); i++ {
			p.dwellS[i] = min(p.dwellS[i], p.givenS[i])
		}
		p.ease(p.dwellS)
		p.shorten(p.dwellS, p.budgetS*(1+budgetShare)/2)
		if ok, err := p.try(ctx); ok || err != nil {
			return err
		}
	}
	if floats.Sum(p.givenS) > p.budgetS {
		return p.overBudget()
	}
	return nil
}

func (p *pass) summary() Pass {
	return Pass{Cells: len(p.cells), TimeS: floats.Sum(p.givenS), RMSNM: rms(p.left), PVNM: slices.Max(p.left) - slices.Min(p.left)}
}
