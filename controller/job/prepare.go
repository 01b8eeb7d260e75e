package job

import (
	"context"
	"sort"

	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
)

// Prepared is a job that has been planned from end to end. It is read-only.
type Prepared struct {
	Job    *dwell.Job
	Route  *trajectory.Route
	Report safety.Report
	// beginS is the planned time at which each cell's cutting begins.
	beginS []float64
	// passEnds has, for each pass, the cell that follows its last.
	passEnds []int
}

// Prepare reads and plans a job, as for a machine that stands at its origin.
func (s *Store) Prepare(ctx context.Context, name string) (*Prepared, error) {
	j, err := s.Open(name)
	if err != nil {
		return nil, err
	}
	return Plan(ctx, j, s.Setup(), s.rules, trajectory.Vector{})
}

// Plan gives a job its pre-flight, for a machine that stands at a position. If the
// pre-flight refuses it, the result still has the Report.
func Plan(ctx context.Context, j *dwell.Job, setup trajectory.Setup, rules safety.Rules, at trajectory.Vector) (*Prepared, error) {
	route, err := trajectory.NewRoute(setup, j)
	if err != nil {
		return nil, err
	}
	p := &Prepared{Job: j, Route: route, beginS: make([]float64, 0, len(j.Program))}
	for i := range j.Program {
		if i+1 == len(j.Program) || j.Program[i+1].Pass != j.Program[i].Pass {
			p.passEnds = append(p.passEnds, i+1)
		}
	}
	nowS := 0.0
	p.Report, err = safety.Preflight(ctx, route, rules, trajectory.Place{}, at, func(piece *trajectory.Piece) {
		for piece.Cutting && len(p.beginS) <= piece.From.Cell {
			p.beginS = append(p.beginS, nowS)
		}
		nowS += piece.DurationS
	})
	return p, err
}

// TimeS is the planned time at which the work reaches a place.
func (p *Prepared) TimeS(done trajectory.Place) float64 {
	switch {
	case done == trajectory.Place{}:
		return 0
	case done.Cell >= len(p.beginS):
		return p.Report.DurationS
	}
	endS := p.Report.DurationS
	if done.Cell+1 < len(p.beginS) {
		endS = p.beginS[done.Cell+1]
	}
	return min(p.beginS[done.Cell]+done.SpentS, endS)
}

// PassesBefore counts the passes that end before a cell.
func (p *Prepared) PassesBefore(cell int) int { return sort.SearchInts(p.passEnds, cell+1) }

// PassCells is the first cell of a pass, counted from 0, and the one after its last.
func (p *Prepared) PassCells(pass int) (first, end int) {
	if pass > 0 {
		first = p.passEnds[pass-1]
	}
	return first, p.passEnds[pass]
}
