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
	rotary  bool
}

// NewChecker vets planned motion that starts at rest at at. The route is nil for
// a jog. A tool that starts past its travel or inside a zone may move out, with
// the process off, but no further in.
func NewChecker(s trajectory.Setup, route *trajectory.Route, rules Rules, at trajectory.Vector) *Checker {
	c := &Checker{setup: s, rules: rules, leeway: planLeeway, rotary: s.Rotary()}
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
	if err := c.checkJoints(p, &feed); err != nil {
		return err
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
