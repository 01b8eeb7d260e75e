package safety

import (
	"errors"
	"fmt"
	"math"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/trajectory"
)

// leeway is what a checker forgives, in a joint's own unit.
type leeway struct {
	// overLimit is a share of a speed, acceleration or jerk limit.
	overLimit float64
	// step is the largest jump between pieces in position, speed and acceleration.
	step [3]float64
	// rounding is the relative error of the positions that a piece was fitted to.
	rounding float64
	// lift is the share of its clearance that a pad must keep while it crosses the part.
	lift float64
}

var (
	planLeeway   = leeway{overLimit: 1e-9, step: [3]float64{1e-6, 1e-5, 1e-2}, lift: 0.5}
	recordLeeway = leeway{overLimit: 0.005, step: [3]float64{2e-6, 1e-3, math.Inf(1)}, rounding: 1e-13}
)

// Checker vets the pieces of one motion, in order, from rest. It works from their
// coefficients alone. After a refusal it refuses everything.
type Checker struct {
	setup  trajectory.Setup
	job    *dwell.Job
	rules  Rules
	leeway leeway
	// state is each joint's position, speed and acceleration where the last piece ended.
	state [trajectory.Axes][3]float64
	// cell is the last that was cut, and cutting whether the last piece was part of it.
	cell    int
	cutting bool
	depthMM []float64
	stand   stand
	glass   glass
	refusal error
}

// NewChecker vets planned motion that starts at rest at at. The route is nil for
// a jog. A tool that starts past its travel or inside a zone may move out, with
// the process off, but no further in.
func NewChecker(s trajectory.Setup, route *trajectory.Route, rules Rules, at trajectory.Vector) *Checker {
	c := &Checker{setup: s, rules: rules, leeway: planLeeway}
	if route != nil {
		c.job = route.Job()
		if s.ClearanceMM > 0 {
			c.glass = newGlass(c.job, s.PathToleranceMM, s.ToolPoint(at))
		}
	}
	for a := range at {
		c.state[a][0] = at[a]
	}
	for i := range rules.KeepOut {
		c.depthMM = append(c.depthMM, -min(rules.KeepOut[i].clearanceMM(s.Placement.ToStage(s.ToolPoint(at))), 0))
	}
	return c
}

// NewRecordChecker vets the quantised cubics that a driver sends in place of a
// plan. Their acceleration may step between pieces, and they may pass a limit by 0.5 %.
// A pad's landing may blend into its cut, and a trimmed feed may stand a little longer.
func NewRecordChecker(s trajectory.Setup, route *trajectory.Route, rules Rules, at trajectory.Vector) *Checker {
	c := NewChecker(s, route, rules, at)
	c.leeway = recordLeeway
	c.rules.MaxStandS *= recordStand * max(s.Headroom, 1)
	return c
}

// Check vets the next piece. A refusal names the line of the cell that it belongs to.
func (c *Checker) Check(p *trajectory.Piece) error {
	if c.refusal != nil {
		return c.refusal
	}
	c.refusal = c.check(p)
	if c.refusal != nil && c.job != nil {
		var located *input.Error
		if cell := min(p.From.Cell, len(c.job.Program)-1); cell >= 0 && errors.As(c.refusal, &located) {
			located.File, located.Line = c.job.File, int(c.job.Program[cell].Line)
		}
	}
	return c.refusal
}

func (c *Checker) check(p *trajectory.Piece) error {
	t := p.DurationS
	if !(t >= 0) || math.IsInf(t, 0) {
		return refuse("", "a piece of motion lasts %g s", t)
	}
	if t == 0 {
		return nil
	}
	feed := [4]float64{p.Feed[0], p.Feed[1] * t, p.Feed[2] * t * t, p.Feed[3] * t * t * t}
	for a := range trajectory.Axes {
		if err := c.checkJoint(a, p, &feed); err != nil {
			return err
		}
	}
	goesOn := c.cutting && p.From.Cell == c.cell
	c.cutting = p.Cutting
	if err := c.checkZones(p, &feed); err != nil {
		return err
	}
	if !p.Cutting {
		return c.checkClear(p, &feed)
	}
	if err := c.checkWork(p); err != nil {
		return err
	}
	if err := c.checkPath(p, &feed, goesOn); err != nil {
		return err
	}
	return c.checkStand(p, &feed)
}

// checkJoint holds one joint to its travel and its limits, and to where the last piece left it.
func (c *Checker) checkJoint(a trajectory.Axis, p *trajectory.Piece, feed *[4]float64) error {
	l, state := &c.setup.Limits[a], &c.state[a]
	if !l.Present() {
		if path := &p.Path[a]; path[1] != 0 || path[2] != 0 || path[3] != 0 {
			return refuse("", "the motion uses axis %s, which the machine lacks", a)
		}
		return nil
	}
	var q poly
	q.compose(&p.Path[a], feed)
	perS, slack := 1/p.DurationS, c.leeway.step[0]
	lo, hi := l.Min-slack, l.Max+slack
	if !p.Cutting {
		lo, hi = min(lo, state[0]-slack), max(hi, state[0]+slack)
	}
	noise := c.leeway.rounding * (1 + math.Abs(state[0]))
	for order, next := range [...]float64{l.Speed, l.Accel, l.Jerk, 0} {
		last, stray := q.ends()
		if order < len(state) {
			if step := math.Abs(q.c[0] - state[order]); !(step <= c.leeway.step[order]+noise+1e-15*math.Abs(last)) {
				return refuse("", "the %s of axis %s jumps by %.6g between two pieces of motion", orderNames[order], a, step)
			}
			state[order] = last
		}
		if !(q.c[0]-stray >= lo && q.c[0]+stray <= hi) {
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

var orderNames = [...]string{"position", "speed", "acceleration", "jerk"}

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

// checkWork requires that cutting belongs to a cell and never returns to an earlier one.
func (c *Checker) checkWork(p *trajectory.Piece) error {
	switch {
	case c.job == nil || p.From.Cell < 0 || p.To.Cell >= len(c.job.Program):
		return refuse("", "the process would be on outside any cell of a job")
	case p.To.Cell != p.From.Cell:
		return refuse("", "a piece of motion spans two cells")
	case p.From.Cell < c.cell:
		return refuse("", "the tool would cut a finished cell again")
	}
	c.cell = p.From.Cell
	return nil
}

// atRest reports whether the last piece ended with every joint still.
func (c *Checker) atRest() bool {
	for _, s := range c.state {
		if math.Abs(s[1]) > c.leeway.step[1] || math.Abs(s[2]) > c.leeway.step[2] {
			return false
		}
	}
	return true
}

func refuse(remedy, format string, args ...any) *input.Error {
	return &input.Error{Cause: fmt.Sprintf(format, args...), Remedy: remedy}
}
