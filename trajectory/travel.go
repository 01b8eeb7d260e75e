package trajectory

import (
	"io"
	"math"
	"slices"
)

// samePlace is the distance, in any joint, below which no move is made.
const samePlace = 1e-9

// queue is the pieces that are planned and not yet taken. It is a Motion.
type queue struct {
	pieces []Piece
	taken  int
}

// Next implements Motion.
func (q *queue) Next(p *Piece) error {
	if q.empty() {
		return io.EOF
	}
	*p = q.pieces[q.taken]
	if q.taken++; q.empty() {
		q.pieces, q.taken = q.pieces[:0], 0
	}
	return nil
}

func (q *queue) empty() bool { return q.taken == len(q.pieces) }

func (q *queue) add() *Piece {
	q.pieces = append(q.pieces, Piece{})
	return &q.pieces[len(q.pieces)-1]
}

// Travel is the quickest straight move of the joints, with the process off.
func Travel(s Setup, from, to Vector) Motion {
	q, usable := new(queue), s.Usable()
	q.line(&usable, from, to, Place{})
	return q
}

// line adds a straight move from rest to rest. Its distance runs from 0 to 1.
func (q *queue) line(limits *[Axes]Limits, from, to Vector, next Place) {
	var step Vector
	for a, l := range limits {
		if d := to[a] - from[a]; l.Present() && math.Abs(d) > samePlace {
			step[a] = d
		}
	}
	if step == (Vector{}) {
		return
	}
	c := lineCaps(limits, &step)
	q.pieces = slices.Grow(q.pieces, 7)
	peak := reach(0, 0.5, c)
	up := rampTo(feed{}, peak, c)
	var cruise phase
	if rest := 1 - 2*rampLength(0, peak, c); rest > 1e-14 {
		cruise.dt = rest / peak
	}
	var f feed
	for i, ph := range [...]phase{up[0], up[1], up[2], cruise, up[2], up[1], up[0]} {
		if i == 3 {
			f.a = 0
		}
		if ph.dt <= 0 {
			continue
		}
		p := q.add()
		p.DurationS, p.From, p.To, p.Feed = ph.dt, next, next, [4]float64{0, f.v, f.a / 2, ph.j / 6}
		for a := range Axes {
			p.Path[a][0], p.Path[a][1] = from[a]+step[a]*f.u, step[a]
		}
		f = f.after(ph.dt, ph.j)
	}
}

// Withdraw takes the tool off the part after an ordered stop: a pad retracts along
// the normal, and a machine with no shutter parks. It is nil where nothing is to do.
func (r *Route) Withdraw(at Vector) Motion {
	q := new(queue)
	if r.withdraw(q, at, Place{}); q.empty() {
		return nil
	}
	return q
}

func (r *Route) withdraw(q *queue, at Vector, next Place) Vector {
	to := at
	if park := r.setup.Park; park != nil {
		to[X], to[Y] = park.XMM, park.YMM
		if r.setup.Limits[Z].Present() {
			to[Z] = park.ZMM
		}
		r.move(q, at, to, next)
	} else if r.setup.ClearanceMM > 0 {
		to[Z] = r.safeZ(at, at, at[Z])
		q.line(&r.usable, at, to, next)
	}
	return to
}

// approach brings the tool to where it will cut next, by way of the park between strokes.
func (r *Route) approach(q *queue, at, to Vector, next Place, park bool) {
	if park && r.setup.Park != nil && farthest(&at, &to) > samePlace {
		at = r.withdraw(q, at, next)
	}
	r.move(q, at, to, next)
}

// move is a straight line, or for a pad up, over the part and down along the normal.
func (r *Route) move(q *queue, at, to Vector, next Place) {
	if farthest(&at, &to) <= samePlace {
		return
	}
	if r.setup.ClearanceMM > 0 {
		up, over := at, to
		up[Z] = r.safeZ(at, to, max(at[Z], to[Z]))
		over[Z] = up[Z]
		q.line(&r.usable, at, up, next)
		q.line(&r.usable, up, over, next)
		at = over
	}
	q.line(&r.usable, at, to, next)
}

// safeZ is a height, z or more, at which a pad can cross between two positions at its clearance.
func (r *Route) safeZ(from, to Vector, z float64) float64 {
	const rounds, closeEnough = 16, 0.999
	for range rounds {
		from[Z], to[Z] = z, z
		gap := r.leastGapMM(&from, &to)
		if gap >= closeEnough*r.setup.ClearanceMM {
			break
		}
		z += r.setup.ClearanceMM - gap
	}
	return z
}

// leastGapMM is the least gap on a straight move of the joints.
func (r *Route) leastGapMM(from, to *Vector) float64 {
	const samples, halvings = 32, 10
	if *from == *to {
		return r.gapMM(from)
	}
	gapAt := func(share float64) float64 {
		if share < 0 || share > 1 {
			return math.Inf(1)
		}
		q := between(from, to, share)
		return r.gapMM(&q)
	}
	least, before, here := math.Inf(1), math.Inf(1), gapAt(0)
	for i := 0.0; i <= samples; i++ {
		after := gapAt((i + 1) / samples)
		// The top of a convex part, or the rim of a concave one, may lie between two samples.
		if here < before && here <= after {
			share, step, low := i/samples, 1.0/samples, here
			for range halvings {
				step /= 2
				if gap := gapAt(share - step); gap < low {
					share, low = share-step, gap
				} else if gap := gapAt(share + step); gap < low {
					share, low = share+step, gap
				}
			}
			least = min(least, low)
		}
		before, here = here, after
	}
	return least
}

// gapMM is the tool's height over the surface, along the normal. Past the part's
// edge the surface counts as level with that edge. A pad that overhangs the edge
// still lies on the glass, so the surface reaches as far as the job does.
func (r *Route) gapMM(q *Vector) float64 {
	p, part := r.setup.toolPoint(q), r.job.Part
	rho := math.Sqrt(p.XMM*p.XMM + p.YMM*p.YMM)
	if part.DiameterMM > 0 {
		rho = min(rho, max(part.DiameterMM/2, r.reachMM)+r.setup.ClearanceMM)
	}
	if part.RadiusMM != 0 && part.Conic > -1 {
		rho = min(rho, 0.999*math.Abs(part.RadiusMM)/math.Sqrt(1+part.Conic))
	}
	return (p.ZMM - part.SagMM(rho)) / math.Hypot(1, part.Slope(rho))
}

func between(from, to *Vector, share float64) (q Vector) {
	for a := range q {
		q[a] = lerp(from[a], to[a], share)
	}
	return q
}

// farthest is the largest difference in any joint.
func farthest(p, q *Vector) (d float64) {
	for a := range p {
		d = max(d, math.Abs(p[a]-q[a]))
	}
	return d
}
