package controller

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"polishd/drivers"
	"polishd/safety"
	"polishd/trajectory"
)

// leg is one motion from rest to rest. As a Motion, it vets each piece on its way to the driver.
type leg struct {
	motion   trajectory.Motion
	route    *trajectory.Route
	checker  *safety.Checker
	watchdog safety.Watchdog
	// began is set once the driver has asked for a piece; before that its status is of an earlier leg.
	began atomic.Bool

	// permit is nil on a leg that cuts nothing.
	permit *permit
	// elapsedS is the run's time before this leg.
	elapsedS float64
}

// newLeg prepares a motion from where the stage stands. A jog has no route.
func (c *Controller) newLeg(motion trajectory.Motion, route *trajectory.Route) *leg {
	setup, at := c.setup(), c.machine.Stage.Status().Pos
	return &leg{
		motion: motion, route: route,
		checker:  safety.NewChecker(setup, route, c.machine.Rules, at),
		watchdog: safety.Watchdog{Setup: setup, Moves: true, Start: at},
	}
}

func (l *leg) Next(p *trajectory.Piece) error {
	l.began.Store(true)
	if err := l.motion.Next(p); err != nil {
		return err
	}
	if p.Cutting && l.permit == nil {
		return errors.New("a motion that must not cut has the process on")
	}
	if err := l.checker.Check(p); err != nil {
		return fmt.Errorf("the safety check refused a planned piece: %w", err)
	}
	return nil
}

// follow streams a leg, and goes on with next if it reaches its end undisturbed.
func (c *Controller) follow(l *leg, brakeOn phases, next func()) {
	order := drivers.Run{
		Motion: l, Route: l.route,
		Vet:    safety.NewRecordChecker(l.watchdog.Setup, l.route, c.machine.Rules, l.watchdog.Start).Check,
		Permit: func(trajectory.Place) bool { return true },
		Gave:   func(int, float64) {},
	}
	if l.permit != nil {
		order.Permit, order.Gave = l.permit.allows, c.run.writer.Give
		if source := c.machine.Source; source != nil {
			order.Rate = func() float64 { return source.Reading().Rate }
		}
	}
	c.leg = l
	c.begin(brakeOn, func(ctx context.Context) error { return c.machine.Stage.Follow(ctx, order) }, func(err error) {
		c.endLeg(err)
		if errors.Is(err, drivers.ErrStarved) && !c.in(braking) {
			c.holdFor(sourceJournal, "the disk or the computer was too slow to keep the stage fed", "check the disk and the load, then resume")
			return
		}
		c.proceed(sourceStage, next)(err)
	})
}

// endLeg takes the stage's last word on a leg into the checkpoint.
func (c *Controller) endLeg(err error) {
	l, status := c.leg, c.machine.Stage.Status()
	if l.permit != nil {
		if wrong := c.track(status, time.Now()); wrong != nil {
			c.recordFault(sourceWatchdog, wrong)
			err = wrong
		}
		c.closeCut(l, err)
	}
	if !isFault(err) {
		c.notePosition(status)
	}
	if l.permit != nil {
		// It must not wait for the tool to withdraw, which spoils the evidence of where it stopped.
		c.run.save(time.Now())
	}
	if l.route != nil && errors.Is(err, drivers.ErrStarved) {
		c.onPart = true
	}
	c.leg = nil
}

// notePosition keeps the journal's idea of where the stage rests up to date.
func (c *Controller) notePosition(status drivers.Status) {
	if c.run.unfinished() {
		cp := &c.run.checkpoint
		cp.Pos, cp.Token, cp.PositionLost = status.Pos, status.Token, c.positionLost
		c.run.unsynced = true
	}
}
