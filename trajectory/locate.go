package trajectory

import "math"

// locateSlackMM allows for the step of a device's position.
const locateSlackMM = 0.005

// sighting is the point of half a cell that is closest to the tool.
type sighting struct {
	first, last Place
	offMM       float64
	// atStart and atEnd are set when that point is an end of the half.
	atStart, atEnd bool
}

// Locate finds the first and the last place from from to to whose position is
// at, within the path tolerance. They differ where the path passes there twice
// or stands there. Their SpentS assumes an even speed through the cell.
func (r *Route) Locate(at Vector, from, to Place) (first, last Place, ok bool) {
	tool := r.ToolPoint(at)
	lo, hi := 2*from.Cell, 2*min(to.Cell, len(r.job.Program)-1)+1
	sight := func(half int) sighting {
		if half < lo || half > hi {
			return sighting{offMM: math.Inf(1)}
		}
		return r.sight(tool.XMM, tool.YMM, half, from, to)
	}
	before, here := sight(lo-1), sight(lo)
	for half := lo; half <= hi; half++ {
		after := sight(half + 1)
		beaten := here.atStart && before.offMM < here.offMM-1e-9 || here.atEnd && after.offMM < here.offMM-1e-9
		if !beaten && here.offMM <= r.setup.PathToleranceMM+locateSlackMM {
			if !ok {
				first = here.first
			}
			last, ok = here.last, true
		}
		before, here = here, after
	}
	return first, last, ok
}

func (r *Route) sight(x, y float64, half int, from, to Place) sighting {
	cell := half / 2
	lo, hi := 0.5*float64(half%2), 0.5*float64(half%2+1)
	if cell == from.Cell {
		lo = max(lo, from.Along)
	}
	if cell == to.Cell {
		hi = min(hi, to.Along)
	}
	if lo > hi {
		return sighting{offMM: math.Inf(1)}
	}
	x0, y0 := r.pointOf(cell, lo)
	x1, y1 := r.pointOf(cell, hi)
	first, last := lo, hi
	if dx, dy := x1-x0, y1-y0; dx != 0 || dy != 0 {
		first = lerp(lo, hi, min(max(((x-x0)*dx+(y-y0)*dy)/(dx*dx+dy*dy), 0), 1))
		last = first
	}
	px, py := r.pointOf(cell, first)
	place := func(along float64) Place {
		p := Place{Cell: cell, Along: along, SpentS: r.evenSpentS(cell, along)}
		if cell == from.Cell {
			p.SpentS = max(p.SpentS, from.SpentS)
		}
		if to.Before(p) {
			return to
		}
		return p
	}
	return sighting{place(first), place(last), math.Hypot(x-px, y-py), first == lo, last == hi}
}

func (r *Route) pointOf(cell int, along float64) (x, y float64) {
	return r.point(r.segmentOf(Place{Cell: cell, Along: along}))
}

// evenSpentS is the exposure that a cell has had at along, at an even speed.
func (r *Route) evenSpentS(cell int, along float64) float64 {
	c := &r.job.Program[cell]
	x0, y0 := r.pointOf(cell, 0)
	x1, y1 := r.pointOf(cell, 1)
	in, out := math.Hypot(c.XMM-x0, c.YMM-y0), math.Hypot(x1-c.XMM, y1-c.YMM)
	if in+out == 0 {
		return c.DwellS * along
	}
	return c.DwellS * (in*min(2*along, 1) + out*max(2*along-1, 0)) / (in + out)
}
