package controller

import "context"

// step is the one piece of waiting work that is under way.
type step struct {
	cancel context.CancelFunc
	// brakeOn are the states whose coming cancels it.
	brakeOn phases
}

// begin runs work off the loop, and then gives its error to then, on the loop.
// Work may use c.machine, but nothing else of the controller.
func (c *Controller) begin(brakeOn phases, work func(context.Context) error, then func(error)) {
	ctx, cancel := context.WithCancel(context.Background())
	c.step = &step{cancel, brakeOn}
	go func() {
		err := work(ctx)
		cancel()
		c.results <- func() {
			c.step = nil
			then(err)
		}
	}()
}

// proceed continues a command after one of its steps, unless that failed or a
// stop has come meanwhile.
func (c *Controller) proceed(source string, next func()) func(error) {
	return func(err error) {
		switch {
		case isFault(err):
			c.recordFault(source, err)
			c.settle()
		case c.in(braking):
			c.settle()
		default:
			next()
		}
	}
}

// vet runs a command's slow checks and goes on if they pass. Otherwise it answers the command.
func (c *Controller) vet(r request, checks func(context.Context) error, next func()) {
	c.begin(braking, checks, func(err error) { c.vetted(r, err, next) })
}

func (c *Controller) vetted(r request, err error, next func()) {
	switch {
	case c.in(braking):
		c.answer(r, errOvertaken)
		c.settle()
	case err != nil:
		c.fire(refused)
		c.answer(r, err)
	default:
		next()
	}
}
