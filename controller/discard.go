package controller

import (
	"context"

	"polishd/controller/api"
	"polishd/controller/journal"
)

func (c *Controller) discard(r request) {
	forget := func() {
		c.answer(r, nil)
		if c.run.unfinished() {
			c.run.checkpoint.Outcome, c.run.unsynced = journal.Discarded, true
		}
		c.obstacle, c.message, c.origin = nil, message{}, api.Idle
		c.settle()
	}
	if c.obstacle == nil || c.obstacle.damaged == nil {
		forget()
		return
	}
	damaged := c.obstacle.damaged
	c.begin(nil, func(context.Context) error { return damaged.SetAside() }, func(err error) {
		if err != nil {
			c.answer(r, err)
			c.settle()
			return
		}
		forget()
	})
}
