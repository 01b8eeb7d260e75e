package trajectory

import (
	"fmt"
	"math"
)

// shortestPieceS is the time below which a piece is only rounding, and is left out.
const shortestPieceS = 1e-10

// Plan travels from at with the process off, cuts all that is left from a place
// on, and withdraws. A cell that is partly done gets the rest of its dwell.
func (r *Route) Plan(from Place, at Vector) Motion { return r.newPlan(from, at, false) }

// DryRun follows the same course as Plan, briskly and with the process off. A
// pad stays at its clearance.
func (r *Route) DryRun(from Place, at Vector) Motion { return r.newPlan(from, at, true) }

// plan turns a route into pieces, a cell at a time.
type plan struct {
	queue
	route *Route
	timer timer
	// next is the work done by the pieces so far, and at where the tool last came to rest.
	next Place
	at   Vector
	// liftMM keeps a pad off the part in a dry run.
	liftMM           float64
	dry, begun, done bool
}

func (r *Route) newPlan(from Place, at Vector, dry bool) *plan {
	p := &plan{route: r, next: from, at: at, dry: dry}
	p.timer.route, p.timer.brisk = r, dry
	if dry {
		p.liftMM = r.setup.ClearanceMM
	}
	return p
}

// Next implements Motion.
func (p *plan) Next(out *Piece) error {
	for p.empty() && !p.done {
		p.fill()
	}
	if !(p.timer.takenS < math.Inf(1)) {
		p.done = true
		return fmt.Errorf("no motion could be planned through cell %d", p.next.Cell)
	}
	return p.queue.Next(out)
}

// fill plans the next cell, with the travel to it.
func (p *plan) fill() {
	r, t := p.route, &p.timer
	if p.next.Cell >= len(r.job.Program) {
		r.withdraw(&p.queue, p.at, r.End())
		p.done = true
		return
	}
	if !p.begun || r.job.Program.StartsStroke(p.next.Cell) {
		t.at = r.entry(p.next, p.at)
		t.x, t.y = r.point(r.segmentOf(p.next))
		r.approach(&p.queue, p.at, p.lifted(t.at), p.next, p.begun)
		p.begun = true
	}
	first := len(p.pieces)
	if t.running() || t.open(p.next) {
		p.addCell(t.timeNext())
	} else {
		p.addStand()
	}
	if !t.running() {
		p.at = p.lifted(t.at)
	}
	if cell := p.pieces[first:]; len(cell) > 0 {
		head, tail := &cell[0], &cell[len(cell)-1]
		head.skipFrom, head.From.Along = head.From.Along-p.next.Along, p.next.Along
		tail.skipTo, tail.To.Along = 1-tail.To.Along, 1
	}
	p.next = Place{Cell: p.next.Cell + 1}
}

func (p *plan) lifted(q Vector) Vector {
	q[Z] += p.liftMM
	return q
}

// addStand adds a cell that has no length.
func (p *plan) addStand() {
	leftS := p.route.job.Program[p.next.Cell].DwellS - p.next.SpentS
	if p.dry || leftS < shortestPieceS {
		return
	}
	piece := p.add()
	*piece = Cubic(leftS, State{Pos: p.timer.at}, State{Pos: p.timer.at})
	piece.Cutting, piece.From, piece.To = true, p.next, Place{p.next.Cell, 1, p.next.SpentS + leftS}
}

// addCell lays the timer's steps on the cell's spans.
func (p *plan) addCell(c *cell) {
	t, done, binds := &p.timer, p.next, Binding{}
	if math.Abs(t.takenS-c.askedS) > 1e-6*c.askedS {
		binds = t.binding(c)
	}
	i := c.span0
	done.Along = max(done.Along, t.spans.at(i).along0)
	for _, s := range t.steps {
		for i+1 < c.span1 && t.spans.at(i).u1 <= t.zones.at(s.zone).u0 {
			i++
		}
		for s.dt >= shortestPieceS {
			sp, ph := t.spans.at(i), s.phase
			end, spanEnd := s.from.after(s.dt, s.j), sp.u1-c.u0
			if i+1 < c.span1 && end.u > spanEnd+snapU {
				ph.dt = s.from.timeTo(spanEnd, ph)
				end, i = s.from.after(ph.dt, ph.j), i+1
			}
			if ph.dt >= shortestPieceS {
				piece, start := p.add(), sp.u0-c.u0
				piece.DurationS, piece.Cutting, piece.Binds, piece.From = ph.dt, !p.dry, binds, done
				piece.Feed = [4]float64{0, s.from.v, s.from.a / 2, ph.j / 6}
				sp.shiftPath(&piece.Path, s.from.u-start)
				piece.Path[Z][0] += p.liftMM
				done.Along = max(done.Along, lerp(sp.along0, sp.along1, min((end.u-start)/(sp.u1-sp.u0), 1)))
				if !p.dry {
					done.SpentS += ph.dt
				}
				piece.To = done
			}
			s.from, s.dt = end, s.dt-ph.dt
		}
	}
}

// binding is the limit that kept a cell from its time: the one behind its lowest
// top speed if more was asked, or else the one that its ramps ran into.
func (t *timer) binding(c *cell) Binding {
	slowest := t.spans.at(c.span0)
	for i := c.span0 + 1; i < c.span1; i++ {
		if sp := t.spans.at(i); sp.caps.v < slowest.caps.v {
			slowest = sp
		}
	}
	const nearly = 0.95
	fastest, hardest := t.v, math.Abs(t.a)
	for i := range t.steps {
		fastest, hardest = max(fastest, t.steps[i].from.v), max(hardest, math.Abs(t.steps[i].from.a))
	}
	switch {
	case c.length() > slowest.caps.v*c.askedS && fastest > nearly*slowest.caps.v:
		return slowest.binds
	case hardest > nearly*c.caps.a:
		return Binding{slowest.lead, Accel}
	}
	return Binding{slowest.lead, Jerk}
}
