package trajectory

import "math"

// askedAt is the speed and acceleration asked at the present cell's end, from the
// parabola through it, the start of cell first and the end of cell last. The speed
// leans to the shorter side, since the longer one has time to make up for it.
func (t *timer) askedAt(first, last int) (v, a float64) {
	from, here, to := t.cells.at(first), t.cells.at(t.now), t.cells.at(last)
	next := t.cells.at(t.now + 1)
	beforeS, afterS := from.aimS+(here.endS-from.endS), next.aimS+(to.endS-next.endS)
	before, after := (here.u1-from.u0)/beforeS, (to.u1-here.u1)/afterS
	return (before*afterS + after*beforeS) / (beforeS + afterS), 2 * (after - before) / (beforeS + afterS)
}

// runUp is the speed that cell i needs at its ends, to make up for a slow corner or
// for a run's end. It is 0 for any other cell, and for one that has time to spare.
func (t *timer) runUp(i int) float64 {
	switch c := t.cells.at(i); {
	case c.ample:
	case c.sharpU > 0:
		return min(2*c.length()/c.askedS-c.caps.v, c.best.v)
	case i == 0 || i+1 == t.cells.hi:
		return min(2*c.length()/c.askedS, c.best.v)
	}
	return 0
}

// smoothEnd is the state asked at the cell's end, from the quartic through the
// five nearest borders. It is exact on a ramp of constant jerk, however many
// cells that spans. It fails where the times asked are not smooth.
func (t *timer) smoothEnd(c *cell) (feed, bool) {
	if t.now+1 == t.cells.hi {
		return feed{}, false
	}
	// A cell beyond an end of the run takes no time, at rest.
	var dt, mean [4]float64
	for i := range dt {
		if k := t.now - 1 + i; k >= 0 && k < t.cells.hi {
			near := t.cells.at(k)
			dt[i], mean[i] = near.aimS, near.length()/near.aimS
		}
	}
	var second [3]float64
	for i := range second {
		second[i] = (mean[i+1] - mean[i]) / (dt[i] + dt[i+1])
	}
	third0 := (second[1] - second[0]) / (dt[0] + dt[1] + dt[2])
	third1 := (second[2] - second[1]) / (dt[1] + dt[2] + dt[3])
	fourth := (third1 - third0) / (dt[0] + dt[1] + dt[2] + dt[3])
	// Newton's form about the border, through the nodes 0, −p, q, −r and then the last.
	p, q, r := dt[1], dt[2], dt[0]+dt[1]
	end := feed{
		u: c.length(),
		v: mean[1] + p*(second[1]-q*(third0+fourth*r)),
		a: 2 * (second[1] + third0*(p-q) + fourth*(r*(p-q)-p*q)),
	}
	const spare = 1.25
	likely := end.v*spare > min(mean[1], mean[2]) && end.v < spare*max(mean[1], mean[2])
	return end, likely && math.Abs(end.a)*q < 2*spare*max(end.v, mean[2])
}
