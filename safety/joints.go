package safety

import (
	"math"

	"polishd/dwell/input"
	"polishd/trajectory"
)

var orderNames = [...]string{"position", "speed", "acceleration", "jerk"}

// course is a piece's distance along its path, with its derivatives by time.
type course struct {
	start, end [3]float64
	// most bounds the size of each over the whole piece, from the distance to the jerk.
	most [4]float64
}

func (c *course) set(f *[4]float64, t float64) {
	c.start = [3]float64{f[0], f[1], 2 * f[2]}
	c.end = [3]float64{horner(f, t), f[1] + t*(2*f[2]+3*t*f[3]), 2*f[2] + 6*t*f[3]}
	speed := max(math.Abs(c.start[1]), math.Abs(c.end[1]))
	if c.start[2]*c.end[2] < 0 {
		speed = max(speed, math.Abs(f[1]-f[2]*f[2]/(3*f[3])))
	}
	c.most = [4]float64{math.Abs(f[0]) + speed*t, speed, max(math.Abs(c.start[2]), math.Abs(c.end[2])), math.Abs(6 * f[3])}
}

// stateOn is a joint's position, speed and acceleration, from those of the distance along its path.
func stateOn(path *[4]float64, s *[3]float64) (pos, speed, accel float64) {
	bend := 2*path[2] + 6*path[3]*s[0]
	slope := path[1] + s[0]*(path[2]+bend/2)
	return horner(path, s[0]), slope * s[1], bend*s[1]*s[1] + slope*s[2]
}

// plainlyWithin is a quick and cautious bound, which settles nearly every piece.
func (c *course) plainlyWithin(path *[4]float64, l *trajectory.Limits) bool {
	s, v, a, j := c.most[0], c.most[1], c.most[2], c.most[3]
	twist := math.Abs(6 * path[3])
	bend := math.Abs(2*path[2]) + twist*s
	slope := math.Abs(path[1]) + bend*s
	return path[0]-slope*s >= l.Min && path[0]+slope*s <= l.Max &&
		slope*v <= l.Speed && bend*v*v+slope*a <= l.Accel && (twist*v*v+3*bend*a)*v+slope*j <= l.Jerk
}

// checkJoints holds each joint to where the last piece left it, to its travel and to its limits.
func (c *Checker) checkJoints(p *trajectory.Piece, feed *[4]float64) error {
	var along course
	along.set(&p.Feed, p.DurationS)
	step, growth := &c.leeway.step, 2/p.DurationS
	for a := range trajectory.Axes {
		l, state, path := &c.setup.Limits[a], &c.state[a], &p.Path[a]
		if !l.Present() {
			if moves(path) {
				return refuse("", "the motion uses axis %s, which the machine lacks", a)
			}
			continue
		}
		noise := c.leeway.rounding * (1 + math.Abs(state[0]))
		pos, speed, accel := stateOn(path, &along.start)
		switch {
		case !(math.Abs(pos-state[0]) <= step[0]+noise+1e-15*math.Abs(pos)):
			return jumps(a, 0, pos-state[0])
		case !(math.Abs(speed-state[1]) <= step[1]+noise*growth):
			return jumps(a, trajectory.Speed, speed-state[1])
		case !(math.Abs(accel-state[2]) <= step[2]+noise*growth*growth):
			return jumps(a, trajectory.Accel, accel-state[2])
		}
		if !along.plainlyWithin(path, l) {
			if err := c.checkLimits(a, p, feed, noise); err != nil {
				return err
			}
		}
		state[0], state[1], state[2] = stateOn(path, &along.end)
	}
	return nil
}

// checkLimits is exact. It forgives the noise of a position, and what that becomes in each derivative.
func (c *Checker) checkLimits(a trajectory.Axis, p *trajectory.Piece, feed *[4]float64, noise float64) error {
	var q poly
	q.compose(&p.Path[a], feed)
	l, perS, slack := &c.setup.Limits[a], 1/p.DurationS, c.leeway.step[0]
	lo, hi := l.Min-slack, l.Max+slack
	if from := c.state[a][0]; !p.Cutting {
		lo, hi = min(lo, from-slack), max(hi, from+slack)
	}
	for order, next := range [...]float64{l.Speed, l.Accel, l.Jerk, 0} {
		if stray := q.stray(); !(q.c[0]-stray >= lo && q.c[0]+stray <= hi) {
			if value, found := q.escapes(lo, hi); found {
				return overLimit(a, l, trajectory.Order(order), value)
			}
		}
		q.derive(perS)
		noise *= 2 * perS
		hi = next*(1+c.leeway.overLimit) + noise
		lo = -hi
	}
	return nil
}

func moves(path *[4]float64) bool { return path[1] != 0 || path[2] != 0 || path[3] != 0 }

func jumps(a trajectory.Axis, order trajectory.Order, by float64) error {
	return refuse("", "the %s of axis %s jumps by %.6g between two pieces of motion", orderNames[order], a, math.Abs(by))
}

func overLimit(a trajectory.Axis, l *trajectory.Limits, order trajectory.Order, value float64) error {
	if order == 0 {
		return pastTravel(a, l, value)
	}
	return refuse("", "the %s of axis %s reaches %.6g, past %s",
		orderNames[order], a, math.Abs(value), trajectory.Binding{Axis: a, Order: order})
}

func pastTravel(a trajectory.Axis, l *trajectory.Limits, value float64) *input.Error {
	return refuse("move the point or the part, or correct axes."+a.String()+" in the profile",
		"axis %s would go to %.6g %s, outside its travel of %g to %g", a, value, a.Unit(), l.Min, l.Max)
}
