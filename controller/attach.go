package controller

import (
	"context"
	"errors"

	"polishd/drivers"
)

func (c *Controller) reset(r request) {
	c.message = message{}
	c.attach(func(err error) { c.answer(r, err) })
}

// attach connects the devices, works out what became of an unfinished run, and clears
// them only once that is on the disk, since clearing destroys the evidence. It moves
// nothing, so no stop cuts it short. It tells report how it went.
func (c *Controller) attach(report func(error)) {
	c.attached = false
	then := func(source string, next func()) func(error) {
		return func(err error) {
			if err == nil {
				next()
				return
			}
			c.recordFault(source, err)
			report(err)
			c.settle()
		}
	}
	finish := func() {
		c.faultedBy = nil
		report(nil)
		c.settle()
	}
	awaitCause := func() {
		if c.faultedBy == nil {
			finish()
			return
		}
		c.begin(nil, c.faultedBy.awaitClear, then(sourceInterlock, finish))
	}
	clearAll := func() { c.clearDevices(then(sourceStage, awaitCause)) }
	connected := func() {
		switch {
		case c.obstacle != nil:
			c.message = message{notice: c.obstacle.cause.Error(), remedy: c.obstacle.remedy}
			finish()
		case c.run.unfinished():
			c.recoverRun(then(sourceStage, func() { c.commit(neededSyncWait, then(sourceJournal, clearAll)) }))
		default:
			clearAll()
		}
	}
	// The devices are stopped first: a long run takes seconds to read, and state_dir may be unreadable.
	c.begin(nil, c.machine.connect, func(connectErr error) {
		goOn := func() { then(sourceStage, connected)(connectErr) }
		if c.booted {
			goOn()
		} else {
			c.boot(then(sourceJournal, goOn))
		}
	})
}

// connect stops whatever a dead daemon left going, on each device that can be reached.
func (m *Machine) connect(ctx context.Context) error {
	var sourceErr error
	stageErr := m.Stage.Connect(ctx)
	if halter, ok := m.Stage.(drivers.Halter); ok && stageErr == nil {
		stageErr = halter.Halt(ctx)
	}
	if m.Source != nil {
		if sourceErr = m.Source.Connect(ctx); sourceErr == nil {
			sourceErr = m.Source.Stop(ctx)
		}
	}
	if stageErr != nil {
		return stageErr
	}
	return sourceErr
}

func (c *Controller) clearDevices(then func(error)) {
	c.begin(nil, func(ctx context.Context) error {
		err := c.machine.Stage.Clear(ctx)
		if c.machine.Source != nil {
			err = errors.Join(err, c.machine.Source.Clear(ctx))
		}
		return err
	}, func(err error) {
		if err == nil {
			status := c.machine.Stage.Status()
			c.attached, c.positionLost = true, c.positionLost || !status.Homed
			c.notePosition(status)
		}
		then(err)
	})
}
