package grbl

import (
	"polishd/drivers"
	"polishd/trajectory"
)

// sureS is a doubt about a cell's exposure that is too small to report.
const sureS = 0.02

// byBookmark takes the cell and its exposure from the last line that cut. The
// position gives the place in that cell, and chooses among cells that share a bookmark.
func byBookmark(route *trajectory.Route, last drivers.Checkpoint, mark bookmark, pos trajectory.Vector) (drivers.Recovery, bool) {
	program := route.Job().Program
	var seen, left []trajectory.Place
	for _, p := range mark.places(route, last.Done, last.Bound) {
		dwellS := program[p.Cell].DwellS
		whole := dwellS > 0 && p.SpentS > dwellS-markTickS
		first, final, there := route.Locate(pos, trajectory.Place{Cell: p.Cell}, trajectory.Place{Cell: p.Cell, Along: 1, SpentS: dwellS})
		resumed := p.Cell == last.Done.Cell && mark == markOf(last.Done)
		switch {
		case resumed && !whole:
			p = last.Done
		case whole || !there && p.SpentS > 0 && program.EndsStroke(p.Cell) && dwellS == 0:
			p = trajectory.Place{Cell: p.Cell + 1}
		case p.SpentS > 0 && there && dwellS > 0:
			p.Along = max(first.Along, min(p.SpentS/dwellS, final.Along))
		case p.SpentS > 0 && there:
			p.Along = final.Along
		case p.SpentS > 0 && dwellS > 0:
			p.Along = p.SpentS / dwellS
		}
		if there {
			seen = append(seen, p)
		} else {
			left = append(left, p) // it has travelled on, or not yet arrived
		}
	}
	if len(seen) == 0 {
		seen = left
	}
	if len(seen) == 0 {
		return drivers.Recovery{}, false
	}
	return drivers.Recovery{Least: seen[0], Most: seen[len(seen)-1]}, true
}

// byPosition finds the stage on the path, or else between two strokes.
func byPosition(route *trajectory.Route, last drivers.Checkpoint, wasCutting, onStroke bool, pos trajectory.Vector) drivers.Recovery {
	found := drivers.Recovery{Least: last.Done, Most: last.Bound}
	var gaps []trajectory.Place
	if !wasCutting {
		gaps = append(gaps, last.Done)
	}
	program := route.Job().Program
	for cell := last.Done.Cell; cell <= min(last.Bound.Cell, len(program)-1); cell++ {
		sent := cell < last.Bound.Cell || last.Bound.SpentS > program[cell].DwellS-markTickS
		if sent && program.EndsStroke(cell) {
			gaps = append(gaps, trajectory.Place{Cell: cell + 1})
		}
	}
	first, final, onPath := route.Locate(pos, last.Done, last.Bound)
	if onPath {
		found = drivers.Recovery{Least: withExposure(route, last.Done, first, true), Most: withExposure(route, last.Done, final, false)}
		if found.Most.SpentS-found.Least.SpentS < sureS && first.Cell == final.Cell {
			found.Least = found.Most
		}
		// A travel may pass over the path too.
		for _, gap := range gaps {
			if onStroke || !travelPasses(route, last, gap, pos) {
				continue
			}
			if gap.Before(found.Least) {
				found.Least = gap
			}
			found.Most = later(found.Most, gap)
		}
	} else if len(gaps) > 0 {
		found = drivers.Recovery{Least: gaps[0], Most: gaps[len(gaps)-1]}
	}
	return found
}

// withExposure gives a place the exposure that the plan has on reaching it, or on leaving it.
func withExposure(route *trajectory.Route, done, p trajectory.Place, reaching bool) trajectory.Place {
	p.SpentS = plannedS(route, p, reaching)
	if p.Cell == done.Cell {
		p.SpentS = done.SpentS + max(0, p.SpentS-plannedS(route, done, !reaching))
	}
	return p
}

// plannedS plans the cell of a place again, with a run-up, to see how its time is spread.
func plannedS(route *trajectory.Route, p trajectory.Place, reaching bool) (spentS float64) {
	const runUpCells, slackMM = 32, 0.0005
	from := trajectory.Place{Cell: max(0, p.Cell-runUpCells)}
	knots := sampler{motion: route.Plan(from, route.Joints(from, trajectory.Vector{})), slackMM: slackMM}
	for k, err := knots.next(); err == nil && k.from.Cell <= p.Cell; k, err = knots.next() {
		if !k.cutting || k.from.Cell < p.Cell {
			continue
		}
		if k.to.Along > p.Along || reaching && k.to.Along == p.Along {
			if k.from.Along >= p.Along {
				return k.from.SpentS
			}
			return k.from.SpentS + (k.to.SpentS-k.from.SpentS)*(p.Along-k.from.Along)/(k.to.Along-k.from.Along)
		}
		spentS = k.to.SpentS
	}
	return spentS
}

// travelPasses reports whether the straight way to the place where cutting goes on leads through pos.
func travelPasses(route *trajectory.Route, last drivers.Checkpoint, gap trajectory.Place, pos trajectory.Vector) bool {
	from := pointOf(last.Pos)
	if gap != last.Done {
		from = pointOf(route.Joints(trajectory.Place{Cell: gap.Cell - 1, Along: 1}, pos))
	}
	way, offset := pointOf(route.Joints(gap, pos)).sub(from), pointOf(pos).sub(from)
	alongMM := max(0, min(offset.dot(way.unit()), way.norm()))
	return offset.plus(-alongMM, way.unit()).norm() <= route.Setup().PathToleranceMM+2*reportMM
}
