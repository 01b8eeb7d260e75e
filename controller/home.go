package controller

import (
	"errors"
	"fmt"

	"polishd/drivers"
	"polishd/trajectory"
)

// Homing is how a stage finds its position.
type Homing int

const (
	// HomingCycle is a stage that seeks its switches.
	HomingCycle Homing = iota
	// HomingByHand is a stage whose Home moves nothing, and takes the place where it stands for its origin.
	HomingByHand
	// HomingAtDevice is a stage that has no Home, and says for itself whether its position holds.
	HomingAtDevice
)

// remedy is how to get a lost position back.
func (h Homing) remedy() string {
	switch h {
	case HomingByHand:
		return "put the stage on its origin mark by hand, and say so with 'polishd ctl home --here' or 'polishd run --home-here'"
	case HomingAtDevice:
		return "home the stage at its own controller, and confirm that with home"
	default:
		return "home the stage"
	}
}

func (c *Controller) homed(status drivers.Status) bool { return status.Homed && !c.positionLost }

func (c *Controller) errNotHomed() error {
	if h := c.machine.Homing; h != HomingCycle {
		return fmt.Errorf("the stage's position is not known; %s", h.remedy())
	}
	return errors.New("the stage's position is not known; home it first")
}

// homeRefusal keeps an operator who expects the stage to go home from moving its
// origin instead, and with that all that is left to cut.
func (c *Controller) homeRefusal(here bool, status drivers.Status) error {
	harmless := c.homed(status) && status.Pos == trajectory.Vector{} || !c.homed(status) && !c.hasRun()
	switch h := c.machine.Homing; {
	case here && h != HomingByHand:
		return errors.New("this stage finds its own position; leave here out")
	case h == HomingByHand && !here && !harmless:
		return fmt.Errorf("the stage has no switches, so home would take the place where it stands for its origin; %s", h.remedy())
	case h == HomingAtDevice && !status.Homed:
		return fmt.Errorf("the stage has no homing cycle; %s", h.remedy())
	}
	return nil
}

func (c *Controller) home(r request) {
	c.answer(r, nil)
	found := func() {
		c.positionLost, c.message = false, message{}
		if c.machine.Homing == HomingByHand {
			c.message = message{
				notice: "the stage has no switches, and the place where it stood is now its origin",
				remedy: "if that was not its origin mark, jog there and send 'polishd ctl home --here'",
			}
		}
		c.notePosition(c.machine.Stage.Status())
	}
	if c.machine.Homing == HomingAtDevice {
		found()
		c.settle()
		return
	}
	// A cycle that is cut short leaves the position in doubt, and so does a crash during it.
	c.positionLost = true
	c.notePosition(c.machine.Stage.Status())
	c.syncThen(func() {
		c.begin(braking, c.machine.Stage.Home, func(err error) {
			if err == nil {
				found()
			}
			c.proceed(sourceStage, c.settle)(err)
		})
	})
}

// syncThen goes on once the checkpoint of an unfinished run is written.
func (c *Controller) syncThen(next func()) {
	if !c.run.unfinished() {
		next()
		return
	}
	c.syncJournal(func() { c.proceed(sourceJournal, next)(nil) })
}
