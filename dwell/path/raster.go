package path

import (
	"cmp"
	"math"

	"polishd/dwell/surface"
)

// raster runs to and fro along x. A hole in the region breaks the stroke.
func raster(s Settings, region *surface.Region) (*Path, error) {
	step, track, margin := s.StepMM, cmp.Or(s.TrackMM, s.StepMM), s.MarginMM
	box := region.Bounds().Grown(margin + step/1e3)
	left, right := math.Ceil(box.MinXMM/step), math.Floor(box.MaxXMM/step)
	bottom, top := math.Ceil(box.MinYMM/track), math.Floor(box.MaxYMM/track)
	columns, lines := right-left+1, top-bottom+1
	if max(columns*lines, columns, lines) > 2*maxCells {
		return nil, tooManyCells()
	}
	p := &Path{}
	first, sense := left, 1.0
	for line := range int(lines) {
		y, began, gap := (bottom+float64(line))*track, false, false
		for column := range int(columns) {
			x := (first + sense*float64(column)) * step
			if !region.Within(x, y, margin) {
				gap = true
				continue
			}
			if !began {
				gap = !p.canTurnTo(x, y, region, margin+step, track)
			}
			p.add(x, y, step*track, gap)
			began, gap = true, false
		}
		if began {
			first, sense = left+right-first, -sense
		}
	}
	if len(p.Cells) > maxCells {
		return nil, tooManyCells()
	}
	return p, nil
}

// canTurnTo reports whether the tool can stay on from the last line's end to the
// next line's start: the lines are neighbours, and the way follows the region's edge.
func (p *Path) canTurnTo(xMM, yMM float64, region *surface.Region, withinMM, trackMM float64) bool {
	if len(p.Cells) == 0 {
		return false
	}
	last := p.Cells[len(p.Cells)-1]
	// A longer way would smear the two end cells along it.
	const longestMarginShare = 1.5
	return yMM-last.YMM < 1.5*trackMM && math.Abs(xMM-last.XMM) <= longestMarginShare*withinMM+2*trackMM &&
		region.DistanceMM((xMM+last.XMM)/2, (yMM+last.YMM)/2) <= withinMM
}
