package trajectory

import "math"

const (
	// The window looks at least leastAhead cells ahead, and at most mostAhead.
	leastAhead, mostAhead = 4, 4096
	// cellsBehind are kept for estimates of the speed asked.
	cellsBehind = 64
	// ampleSpare is how many times its least time from rest to rest makes a cell's ample.
	ampleSpare = 1.5
	// sameCaps is a difference that the margin under the limits covers.
	sameCaps = 1e-4
)

// cell is a program's cell as the window holds it.
type cell struct {
	row    int
	u0, u1 float64
	// Its spans run from span0 up to span1.
	span0, span1 int
	askedS       float64
	// aimS is askedS, or more if the top speeds forbid that, and endS the sum of aimS so far.
	aimS, endS float64
	// caps hold throughout the cell, and best are the highest anywhere in it.
	caps, best caps
	// ample is set if the tool could start and end the cell at rest, with time to spare.
	ample bool
	// sharpU is where its last sharp corner ends, or 0 if it has none.
	sharpU float64
	// The tool must be down to gateV by gateU, or the cell cannot take its time.
	gateU, gateV float64
}

func (c *cell) length() float64 { return c.u1 - c.u0 }

// zone is a stretch of path with the same caps throughout.
type zone struct {
	u0, u1 float64
	caps   caps
	// entry is a steady speed at its start from which the tool can stop within the window.
	entry float64
}

// window is the part of a run that the planner can see: from the cell being
// timed to about two stopping distances ahead.
type window struct {
	spline
	spans ring[span]
	cells ring[cell]
	zones ring[zone]
	// The spans from openSpan on belong to openRow, whose cell is not yet whole.
	openRow, openSpan int
	complete          bool
	// horizon is the longest stopping distance seen in the run.
	horizon float64
}

// open starts a run at a place. It fails if the rest of that cell has no length.
func (w *window) open(p Place) bool {
	if !w.begin(p) {
		return false
	}
	w.start()
	w.spans.reset()
	w.cells.reset()
	w.zones.reset()
	w.openRow, w.openSpan, w.complete, w.horizon = p.Cell, 0, false, 0
	return true
}

// advance moves the window on to cell i. It reads ahead in batches, so that the
// backward pass costs a constant time per cell.
func (w *window) advance(i int) {
	w.cells.lo = max(w.cells.lo, i-cellsBehind)
	if i < w.cells.hi {
		w.spans.lo = w.cells.at(i).span0
	}
	if w.sees(i, 1) {
		return
	}
	for !w.sees(i, 2) {
		w.extend()
	}
	exit := 0.0
	for k := w.zones.hi - 1; k > w.zones.lo; k-- {
		z := w.zones.at(k)
		z.entry = entrySpeed(exit, z.u1-z.u0, z.caps)
		exit = z.entry
	}
}

// sees reports whether the window reaches n times as far past cell i as it must.
func (w *window) sees(i, n int) bool {
	ahead := w.cells.hi - 1 - i
	return w.complete || ahead >= n*mostAhead ||
		ahead >= n*leastAhead && w.cells.last().u1-w.cells.at(i).u1 >= float64(n)*w.horizon
}

// entrySpeed is a speed from which the tool can slow to exit, or to any speed above
// it, within a distance. Slowing a little can take farther than stopping, and an
// exit rises as the window grows; so it allows for the worst.
func entrySpeed(exit, distance float64, c caps) float64 {
	if worst := c.a * c.a / (2 * c.j); exit < min(worst, c.v) {
		exit = max(exit, min(worst, math.Cbrt(distance*distance*c.j/32)))
	}
	return reach(exit, distance, c)
}

// extend adds the next cubic of the path, cut where it passes from one cell to the next.
func (w *window) extend() {
	from, to, ok := w.interval()
	if !ok {
		w.closeCell(lastGateAt)
		w.complete = true
		return
	}
	whole := span{u0: from.u, u1: to.u, sharp: from.sharp}
	perU := 1 / (6 * (to.u - from.u))
	for a := range whole.path {
		whole.path[a] = [4]float64{from.pos[a], from.vel[a], from.acc[a] / 2, (to.acc[a] - from.acc[a]) * perU}
		whole.curved = whole.curved || from.acc[a] != 0 || to.acc[a] != 0
	}
	cut := lerp(from.u, to.u, (0.5-from.share)/(from.shareEnd-from.share))
	switch {
	case cut >= to.u:
		w.addSpan(&whole, from.row, from.u, to.u, from.share+0.5, min(from.shareEnd+0.5, 1))
	case cut <= from.u:
		w.addSpan(&whole, from.row+1, from.u, to.u, max(from.share-0.5, 0), from.shareEnd-0.5)
	default:
		w.addSpan(&whole, from.row, from.u, cut, from.share+0.5, 1)
		w.addSpan(&whole, from.row+1, cut, to.u, 0, from.shareEnd-0.5)
	}
}

func (w *window) addSpan(whole *span, row int, u0, u1, along0, along1 float64) {
	if row != w.openRow {
		w.closeCell(gateAt)
		w.openRow = row
	}
	// The two halves of a cell on an even, straight line are one span.
	if w.spans.hi > w.openSpan && !whole.curved {
		if last := w.spans.last(); !last.curved &&
			math.Abs(lerp(last.along0, along1, (u0-last.u0)/(u1-last.u0))-along0) < 1e-6 {
			last.u1, last.along1 = u1, along1
			return
		}
	}
	sp := w.spans.push()
	sp.u0, sp.u1, sp.along0, sp.along1, sp.curved, sp.sharp = u0, u1, along0, along1, whole.curved, whole.sharp
	whole.shiftPath(&sp.path, u0-whole.u0)
}

// closeCell makes a cell of the open spans, and adds their zones.
func (w *window) closeCell(gateShare float64) {
	c := w.cells.push()
	*c = cell{row: w.openRow, span0: w.openSpan, span1: w.spans.hi, askedS: w.askedS(w.openRow),
		u0: w.spans.at(w.openSpan).u0, u1: w.spans.last().u1, caps: uncapped}
	w.openSpan = w.spans.hi
	mean := c.length() / c.askedS
	asked := demand{mean, c.length() / min(w.askedS(c.row-1), c.askedS, w.askedS(c.row+1)), middlePeak * mean}
	if w.cells.hi > 1 && !w.cells.at(w.cells.hi-2).ample {
		asked.corner = rushedPeak * mean
	}
	for i := c.span0; i < c.span1; i++ {
		sp := w.spans.at(i)
		sp.setCaps(&w.route.usable, asked)
		c.caps, c.best = c.caps.least(sp.caps), c.best.most(sp.caps)
		c.aimS += (sp.u1 - sp.u0) / sp.caps.v
		if sp.sharp {
			c.sharpU = sp.u1
		}
	}
	c.aimS = max(c.aimS, c.askedS)
	c.endS = c.aimS
	if w.cells.hi > 1 {
		c.endS += w.cells.at(w.cells.hi - 2).endS
	}
	c.ample = c.best.crosses(c.length(), c.askedS/ampleSpare)
	c.setGate(gateShare)
	w.addZones(c)
}

// needsGate reports whether the tool could be rushed through a cell: it has far more
// time than the last, or a sharp corner so late that the tool cannot stop after it.
func (w *window) needsGate(c, before *cell) bool {
	const farSlower = 2
	if c.sharpU == 0 {
		return c.ample && !before.ample || before.length() > farSlower*c.gateV*before.aimS
	}
	return c.ample && c.u1-c.sharpU < stopSlack*rampLength(middlePeak*c.gateV, 0, w.spans.at(c.span1-1).caps)
}

// addZones adds a cell's spans as zones, and one more at its gate if it needs that.
func (w *window) addZones(c *cell) {
	const zoneShare = 0.01
	gate0, gate1 := c.u1, c.u1
	if w.cells.hi > 1 && w.needsGate(c, w.cells.at(w.cells.hi-2)) {
		gate0, gate1 = c.gateU, c.gateU+zoneShare*c.length()
		c.caps.v = min(c.caps.v, middlePeak*c.gateV)
	}
	for i := c.span0; i < c.span1; i++ {
		sp := w.spans.at(i)
		slow := sp.caps
		slow.v = min(slow.v, middlePeak*c.gateV)
		w.addZone(sp.u0, min(sp.u1, gate0), sp.caps)
		w.addZone(max(sp.u0, gate0), min(sp.u1, gate1), slow)
		w.addZone(max(sp.u0, gate1), sp.u1, sp.caps)
	}
}

func (w *window) addZone(u0, u1 float64, c caps) {
	if u1 <= u0 {
		return
	}
	if w.zones.hi > w.zones.lo {
		z := w.zones.last()
		if math.Abs(z.caps.v-c.v) < sameCaps*c.v && math.Abs(z.caps.a-c.a) < sameCaps*c.a && math.Abs(z.caps.j-c.j) < sameCaps*c.j {
			z.u1 = u1
			return
		}
	}
	*w.zones.push() = zone{u0: u0, u1: u1, caps: c}
	w.horizon = max(w.horizon, stopSlack*rampLength(c.v, 0, c))
}
