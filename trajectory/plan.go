package trajectory

// Plan travels from at with the process off, cuts all that is left from a place
// on, and withdraws. A cell that is partly done gets the rest of its dwell.
func (r *Route) Plan(from Place, at Vector) Motion { return &plan{route: r, next: from, at: at} }

// DryRun follows the same course as Plan, briskly and with the process off. A
// pad stays at its clearance.
func (r *Route) DryRun(from Place, at Vector) Motion {
	return &plan{route: r, next: from, at: at, dry: true}
}

// plan stops at each cell's point and at each of its ends.
type plan struct {
	queue
	route       *Route
	next        Place
	at          Vector
	dry         bool
	begun, done bool
}

// Next implements Motion.
func (p *plan) Next(out *Piece) error {
	for p.empty() && !p.done {
		p.fill()
	}
	return p.queue.Next(out)
}

func (p *plan) fill() {
	r, here := p.route, p.next
	if here.Cell >= len(r.job.Program) {
		r.withdraw(&p.queue, p.at, r.End())
		p.done = true
		return
	}
	lift := func(q Vector) Vector {
		if p.dry {
			q[Z] += r.setup.ClearanceMM
		}
		return q
	}
	start := lift(r.entry(here, p.at))
	r.approach(&p.queue, p.at, start, here, p.begun)
	p.at, p.begun, p.next = start, true, Place{Cell: here.Cell + 1}
	first, along := len(p.pieces), here.Along
	for _, goal := range [...]float64{max(0.5, along), 1} {
		n, to := len(p.pieces), lift(r.Joints(Place{Cell: here.Cell, Along: goal}, p.at))
		p.line(&r.usable, p.at, to, here)
		for u := 0.0; n < len(p.pieces); n++ {
			c := &p.pieces[n]
			d, _, _ := cubicAt(&c.Feed, c.DurationS)
			c.From.Along, c.To.Along = lerp(along, goal, u), lerp(along, goal, min(u+d, 1))
			u = min(u+d, 1)
		}
		p.at, along = to, goal
	}
	left, took := r.job.Program[here.Cell].DwellS-here.SpentS, 0.0
	if p.dry {
		left = 0
	}
	if first == len(p.pieces) && left > 0 {
		c := p.add()
		*c = Cubic(left, State{Pos: p.at}, State{Pos: p.at})
		c.From, c.To = here, here
	}
	for i := first; i < len(p.pieces); i++ {
		took += p.pieces[i].DurationS
	}
	k := max(left/took, 1)
	for i := first; i < len(p.pieces); i++ {
		c := &p.pieces[i]
		c.DurationS *= k
		c.Feed = [4]float64{0, c.Feed[1] / k, c.Feed[2] / (k * k), c.Feed[3] / (k * k * k)}
		c.Cutting, c.From.SpentS = !p.dry, here.SpentS
		here.SpentS += c.DurationS
		c.To.SpentS = here.SpentS
		if i == len(p.pieces)-1 {
			c.skipTo, c.To.Along = 1-c.To.Along, 1
		}
	}
}
