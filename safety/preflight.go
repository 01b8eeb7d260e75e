package safety

import (
	"context"
	"errors"
	"io"
	"math"

	"polishd/dwell/input"
	"polishd/trajectory"
)

// piecesPerPoll is how many pieces Preflight vets between two looks at its context.
const piecesPerPoll = 1024

// Preflight plans all that is left of a job, from a place and a position, and vets
// it. It calls each, if not nil, with every piece that passes, in order: a cell's
// planned time is the sum of its cutting pieces' DurationS. The piece is reused.
// On a refusal the report covers what was planned before it.
func Preflight(ctx context.Context, route *trajectory.Route, rules Rules, from trajectory.Place,
	at trajectory.Vector, each func(*trajectory.Piece)) (Report, error) {
	t := newTally(route.Job(), from, at)
	if err := checkRows(route, rules, from.Cell); err != nil {
		return t.Report, err
	}
	checker, motion := NewChecker(route.Setup(), route, rules, at), route.Plan(from, at)
	var p trajectory.Piece
	for n := 0; ; n++ {
		if n%piecesPerPoll == 0 && ctx.Err() != nil {
			return t.finish(), ctx.Err()
		}
		err := motion.Next(&p)
		if err == nil {
			err = checker.Check(&p)
		} else if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return t.finish(), err
		}
		t.add(&p, &checker.state)
		if each != nil {
			each(&p)
		}
	}
	t.closeCells(len(route.Job().Program))
	report := t.finish()
	if !checker.atRest() {
		return report, errors.New("the planned motion does not end at rest")
	}
	return report, t.judge(rules)
}

// checkRows finds the first row that is out of reach, so that a refusal names
// that row and not the one from which the tool sets out for it. A row is also
// out of reach if the tool could not withdraw from it after a hold.
func checkRows(route *trajectory.Route, rules Rules, first int) error {
	job, setup := route.Job(), route.Setup()
	reach := func(cell int, nearCDeg float64) error {
		q := route.Joints(trajectory.Place{Cell: cell, Along: 0.5}, trajectory.Vector{trajectory.C: nearCDeg})
		// C's travel depends on the turns made on the way, which the checker follows.
		for a := range trajectory.C {
			if l := &setup.Limits[a]; l.Present() && !(math.Max(l.Min-q[a], q[a]-l.Max) <= planLeeway.step[0]) {
				err := pastTravel(a, l, q[a])
				err.File, err.Line = job.File, int(job.Program[cell].Line)
				return err
			}
		}
		// Only a zone or the top of Z can be in the way. A pad rises by its clearance, or more on a slope.
		const mostLift = 4
		lifts := setup.ClearanceMM > 0
		if len(rules.KeepOut) > 0 && (lifts || setup.Park != nil) ||
			lifts && q[trajectory.Z]+mostLift*setup.ClearanceMM > setup.Limits[trajectory.Z].Max {
			return checkWayOut(route, rules, cell, q)
		}
		return nil
	}
	for cell := first; cell < len(job.Program); cell++ {
		// A rotary table can reach a point from either side of its centre.
		if err := reach(cell, 0); err != nil && reach(cell, 180) != nil {
			return err
		}
	}
	return nil
}

// checkWayOut vets the move that would follow a hold at a row. Were it refused only
// then, the pad or an unshuttered beam would stay on the part.
func checkWayOut(route *trajectory.Route, rules Rules, cell int, at trajectory.Vector) error {
	motion := route.Withdraw(at)
	if motion == nil {
		return nil
	}
	checker := NewChecker(route.Setup(), nil, rules, at)
	var refusal *input.Error
	for p := new(trajectory.Piece); motion.Next(p) == nil; {
		if errors.As(checker.Check(p), &refusal) {
			refusal.File, refusal.Line = route.Job().File, int(route.Job().Program[cell].Line)
			refusal.Cause = "to withdraw from this row after a hold, " + refusal.Cause
			return refusal
		}
	}
	return nil
}
