package trajectory

import "math"

// feed is motion along a path: distance, speed and acceleration.
type feed struct{ u, v, a float64 }

// caps bound a feed so that every joint keeps its limits.
type caps struct{ v, a, j float64 }

var uncapped = caps{math.Inf(1), math.Inf(1), math.Inf(1)}

func (c caps) least(d caps) caps { return caps{min(c.v, d.v), min(c.a, d.a), min(c.j, d.j)} }

func (c caps) most(d caps) caps { return caps{max(c.v, d.v), max(c.a, d.a), max(c.j, d.j)} }

// crosses reports whether a distance can be covered in a time, from rest to rest.
func (c caps) crosses(distance, durationS float64) bool {
	peak := c.j * durationS * durationS / 16
	if durationS*c.j > 4*c.a {
		peak = c.a * (durationS/2 - c.a/c.j)
	}
	peak = min(peak, c.v)
	// The two ramps take as long as cruising twice their length would.
	return peak*durationS-2*rampLength(0, peak, c) >= distance && durationS > 0
}

// lineCaps are those of a straight line on which the joints move by dir per unit of distance.
func lineCaps(limits *[Axes]Limits, dir *Vector) caps {
	c := uncapped
	for a := range dir {
		if d, l := math.Abs(dir[a]), &limits[a]; d > 0 {
			c = c.least(caps{l.Speed / d, l.Accel / d, l.Jerk / d})
		}
	}
	return c
}

// phase is a time at constant jerk.
type phase struct{ dt, j float64 }

func (f feed) after(dt, j float64) feed {
	const sixth = 1.0 / 6 // a division would cost more than all the rest
	gain := dt * j
	return feed{f.u + dt*(f.v+dt*(f.a/2+gain*sixth)), f.v + dt*(f.a+gain/2), f.a + gain}
}

// settled is the speed left once the acceleration has been brought to 0.
func (f feed) settled(jerk float64) float64 { return f.v + f.a*math.Abs(f.a)/(2*jerk) }

// upTo is where f first reaches a speed while its acceleration is brought to 0. The speed is below settled's.
func (f feed) upTo(speed, jerk float64) float64 {
	if speed <= f.v {
		return f.u
	}
	return f.after((f.a-math.Sqrt(max(f.a*f.a-2*jerk*(speed-f.v), 0)))/jerk, -jerk).u
}

// timeTo is when a phase that passes distance u does so.
func (f feed) timeTo(u float64, ph phase) float64 {
	d := u - f.u
	if d <= 0 {
		return 0
	}
	f.u = 0
	lo, hi := 0.0, ph.dt
	t := hi / 2
	if d < f.v*hi {
		t = d / f.v
	}
	for range 100 {
		g := f.after(t, ph.j)
		miss := g.u - d
		if math.Abs(miss) <= 1e-15*d {
			break
		}
		if miss < 0 {
			lo = t
		} else {
			hi = t
		}
		if t -= miss / g.v; !(t > lo && t < hi) {
			t = (lo + hi) / 2
		}
	}
	return t
}

// ramp is a change of speed: jerk, constant acceleration, jerk.
type ramp [3]phase

// rampTo is the quickest way from f to a steady speed.
func rampTo(f feed, speed float64, c caps) ramp {
	sign := 1.0
	if speed < f.settled(c.j) {
		sign = -1
	}
	a, gain := sign*f.a, sign*(speed-f.v)
	peak, hold := math.Sqrt(max(gain*c.j+a*a/2, 0)), 0.0
	if top := max(c.a, a); peak > top {
		peak, hold = top, (peak*peak-top*top)/(c.j*top)
	}
	peak = max(peak, a)
	return ramp{{(peak - a) / c.j, sign * c.j}, {hold, 0}, {peak / c.j, -sign * c.j}}
}

// end is where the ramp leaves f.
func (r *ramp) end(f feed) feed {
	return f.after(r[0].dt, r[0].j).after(r[1].dt, 0).after(r[2].dt, r[2].j)
}

// rampLength is the distance in which one steady speed can become another.
func rampLength(v0, v1 float64, c caps) float64 {
	gain := math.Abs(v1 - v0)
	if gain*c.j < c.a*c.a {
		return (v0 + v1) * math.Sqrt(gain/c.j)
	}
	return (v0 + v1) / 2 * (gain/c.a + c.a/c.j)
}

// stopLength is the distance in which f can come to rest.
func (f feed) stopLength(c caps) float64 {
	if f.a == 0 {
		return rampLength(f.v, 0, c)
	}
	r := rampTo(f, 0, c)
	return r.end(f).u - f.u
}

// reach is the highest steady speed, within c, that can become speed in a distance.
func reach(speed, distance float64, c caps) float64 {
	if speed >= c.v || rampLength(c.v, speed, c) <= distance {
		return c.v
	}
	knee := c.a * c.a / c.j
	if rampLength(speed+knee, speed, c) <= distance {
		b := speed - knee/2
		return math.Sqrt(b*b+2*c.a*distance) - knee/2
	}
	// Each jerk phase lasts t, where t³ + 3pt = 2q. This form of the root does not cancel.
	p, q := 2*speed/(3*c.j), distance/(2*c.j)
	w := math.Cbrt(q + math.Sqrt(q*q+p*p*p))
	if w == 0 {
		return speed
	}
	t := 2 * q / (w*w + p + p*p/(w*w))
	return speed + c.j*t*t
}

// downTo is where a ramp from f falls to a speed, or where it ends if it never does.
func (r *ramp) downTo(f feed, speed float64) float64 {
	for _, ph := range r {
		end := f.after(ph.dt, ph.j)
		if end.v <= speed && ph.dt > 0 {
			t, drop := 0.0, f.v-speed
			if root := math.Sqrt(max(f.a*f.a-2*ph.j*drop, 0)); f.a > 0 && ph.j < 0 {
				t = (f.a + root) / -ph.j
			} else if root > f.a {
				t = 2 * drop / (root - f.a)
			}
			return f.after(min(max(t, 0), ph.dt), ph.j).u
		}
		f = end
	}
	return f.u
}
