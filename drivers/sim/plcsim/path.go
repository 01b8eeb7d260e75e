package plcsim

import (
	"math"

	"polishd/trajectory"
)

const (
	countsPerUnit   = 1e8
	velocityPerUnit = 1e6
	// overLimit is how far past a limit a record may go before it is refused.
	overLimit = 1.01
)

// tag is the host's note on a record.
type tag [5]uint16

// record is one cubic in the queue.
type record struct {
	durationUS, onUS, offUS float64
	// poly[axis][k] is the coefficient of t^k, with t in seconds.
	poly           [trajectory.Axes][4]float64
	tagBefore, tag tag
}

func (r *record) position(us float64) (pos trajectory.Vector) {
	t := us / 1e6
	for a, c := range &r.poly {
		pos[a] = c[0] + t*(c[1]+t*(c[2]+t*c[3]))
	}
	return pos
}

func (r *record) derivatives(a int, us float64) (speed, accel, jerk float64) {
	c, t := &r.poly[a], us/1e6
	return c[1] + t*(2*c[2]+3*t*c[3]), 2*c[2] + 6*t*c[3], 6 * c[3]
}

// breaks returns a bit for each axis whose limits the record passes.
func (r *record) breaks(limits *[trajectory.Axes]trajectory.Limits) (axes uint16) {
	end := r.position(r.durationUS)
	for a, l := range limits {
		_, first, _ := r.derivatives(a, 0)
		speed, last, jerk := r.derivatives(a, r.durationUS)
		start := r.poly[a][0]
		// An axis that is past its travel may come back.
		outside := end[a] > max(l.Max, start)+1e-6 || end[a] < min(l.Min, start)-1e-6
		if outside || math.Abs(speed) > l.Speed*overLimit || max(math.Abs(first), math.Abs(last)) > l.Accel*overLimit ||
			math.Abs(jerk) > l.Jerk*overLimit {
			axes |= 1 << a
		}
	}
	return axes
}

// path is the queue of one run, and the place in it.
type path struct {
	records []record
	// seq numbers records[0], and intoUS is the time used of it.
	seq    uint32
	intoUS float64
	// lengthUS is that of all in records.
	lengthUS float64
	// accepted counts the records taken, and blocks their blocks.
	accepted uint32
	blocks   int
	// closed is set once the last record is in.
	closed bool
	// The next record starts from these.
	endCounts [trajectory.Axes]int64
	endVel    trajectory.Vector
	endTag    tag
}

func newPath(at trajectory.Vector) (p path) {
	for a := range at {
		p.endCounts[a] = int64(math.Round(at[a] * countsPerUnit))
	}
	return p
}

// add appends the cubic that ends step further on, at vel.
func (p *path) add(r record, step [trajectory.Axes]int64, vel trajectory.Vector) *record {
	t := r.durationUS / 1e6
	for a := range step {
		d, v0, v1 := float64(step[a])/countsPerUnit, p.endVel[a], vel[a]
		r.poly[a] = [4]float64{float64(p.endCounts[a]) / countsPerUnit, v0, 3*d/(t*t) - (2*v0+v1)/t, (v0+v1)/(t*t) - 2*d/(t*t*t)}
		p.endCounts[a] += step[a]
	}
	r.tagBefore, p.endTag, p.endVel = p.endTag, r.tag, vel
	p.records, p.lengthUS = append(p.records, r), p.lengthUS+r.durationUS
	return &p.records[len(p.records)-1]
}

func (p *path) dropNewest() {
	newest := len(p.records) - 1
	p.lengthUS -= p.records[newest].durationUS
	p.records = p.records[:newest]
}

func (p *path) queuedUS() float64 { return p.lengthUS - p.intoUS }

// advance moves on, and tells ran of each stretch of a record that it passes.
func (p *path) advance(us float64, ran func(r *record, fromUS, toUS float64)) {
	for len(p.records) > 0 {
		r, toUS := &p.records[0], p.intoUS+us
		if ran != nil {
			ran(r, p.intoUS, min(toUS, r.durationUS))
		}
		if toUS < r.durationUS {
			p.intoUS = toUS
			return
		}
		us, p.intoUS, p.lengthUS = toUS-r.durationUS, 0, p.lengthUS-r.durationUS
		p.records = p.records[1:]
		p.seq++
	}
}

func (p *path) processOn() bool {
	return len(p.records) > 0 && p.intoUS >= p.records[0].onUS && p.intoUS < p.records[0].offUS
}

// here is the position, and the velocity when the path runs at pace.
func (p *path) here(pace float64) (pos, vel trajectory.Vector) {
	if len(p.records) == 0 {
		for a := range pos {
			pos[a] = float64(p.endCounts[a]) / countsPerUnit
		}
		return pos, vel
	}
	for a := range vel {
		speed, _, _ := p.records[0].derivatives(a, p.intoUS)
		vel[a] = speed * pace
	}
	return p.records[0].position(p.intoUS), vel
}

// homeward is a gentle move to the origin, which stands for a homing cycle.
func homeward(from trajectory.Vector, limits *[trajectory.Axes]trajectory.Limits) path {
	const recordUS = 20_000
	p, lengthS := newPath(from), 0.5
	// An endless axis goes to its nearest index mark.
	way := from
	for a, l := range limits {
		if math.IsInf(l.Max, 0) {
			way[a] = math.Remainder(from[a], 360)
		} else {
			way[a] -= min(max(0, l.Min), l.Max)
		}
		if d := math.Abs(way[a]); l.Present() {
			lengthS = max(lengthS, 4*d/l.Speed, math.Sqrt(12*d/l.Accel), math.Cbrt(120*d/l.Jerk))
		}
	}
	n, start := math.Ceil(lengthS*1e6/recordUS), p.endCounts
	for i := 1.0; i <= n; i++ {
		u := i / n
		var step [trajectory.Axes]int64
		var vel trajectory.Vector
		for a := range way {
			step[a] = start[a] - int64(math.Round(way[a]*u*u*u*(10-15*u+6*u*u)*countsPerUnit)) - p.endCounts[a]
			vel[a] = -way[a] * 30 * u * u * (1 - u) * (1 - u) / (n * recordUS / 1e6)
		}
		p.add(record{durationUS: recordUS}, step, vel)
	}
	p.closed = true
	return p
}
