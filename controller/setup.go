package controller

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"polishd/safety"
	"polishd/trajectory"
)

var errJogMeetsPart = errors.New("the pad would not keep clear of the part; raise z first, or if the part lies elsewhere, set its origin or discard the job")

func (c *Controller) jog(r request) {
	setup, from := c.setup(), c.machine.Stage.Status().Pos
	slow := setup
	for axis := range slow.Limits {
		slow.Limits[axis].Speed *= c.machine.Settings.JogSpeedPct / 100
	}
	to, err := c.jogTarget(r.Axis, r.Distance, from)
	job := c.job
	c.vet(r, func(ctx context.Context) error {
		check := func(route *trajectory.Route) error {
			return checkWhole(ctx, trajectory.Travel(slow, from, to), safety.NewChecker(setup, route, c.machine.Rules, from))
		}
		if err == nil {
			err = check(nil)
		}
		// A job tells the part's shape, and that is all that it adds to the check.
		if err == nil && job != nil && check(job.Route) != nil {
			return errJogMeetsPart
		}
		return err
	}, func() {
		c.answer(r, nil)
		c.follow(c.newLeg(trajectory.Travel(slow, from, to), nil), braking, c.settle)
	})
}

func (c *Controller) jogTarget(name string, distance float64, to trajectory.Vector) (trajectory.Vector, error) {
	for axis, limits := range c.setup().Limits {
		axis := trajectory.Axis(axis)
		if !limits.Present() || !strings.EqualFold(name, axis.String()) {
			continue
		}
		longest := c.machine.Settings.MaxJogMM
		if axis.Unit() == "deg" {
			longest = c.machine.Settings.MaxJogDeg
		}
		if !(math.Abs(distance) <= longest) || distance == 0 {
			return to, fmt.Errorf("a jog needs a distance other than 0, of at most %g %s (max_jog_%[2]s)", longest, axis.Unit())
		}
		to[axis] += distance
		return to, nil
	}
	return to, fmt.Errorf("this machine has no axis %.20q", name)
}

// checkWhole vets all of a motion before any of it is sent.
func checkWhole(ctx context.Context, motion trajectory.Motion, checker *safety.Checker) error {
	var piece trajectory.Piece
	for ctx.Err() == nil {
		err := motion.Next(&piece)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = checker.Check(&piece)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (c *Controller) dryRun(r request) {
	route, at := c.job.Route, c.machine.Stage.Status().Pos
	from, err := c.job.firstPlace(r.Command)
	c.vet(r, func(ctx context.Context) error {
		if err != nil {
			return err
		}
		return checkWhole(ctx, route.DryRun(from, at), safety.NewChecker(route.Setup(), route, c.machine.Rules, at))
	}, func() {
		c.answer(r, nil)
		c.onPart, c.message = true, message{}
		c.follow(c.newLeg(route.DryRun(from, at), route), braking, c.settle)
	})
}
