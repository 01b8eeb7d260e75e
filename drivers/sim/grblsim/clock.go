package grblsim

import "time"

const (
	// strideS is how far the board runs between two looks at its queue.
	strideS = 0.01
	// maxLateS is the most wall time that one wake-up makes good; the rest is dropped.
	maxLateS = 0.05
	// maxCreditS is the longest that the clock waits for the host.
	maxCreditS = 2.0
)

// clock turns wall time into the board's time.
//
// A host has as long to refill a real board as that board's queue lasts. A clock
// that is sped up, or that catches up after a late wake-up of its own, would rob
// it of that time and invent starvation. So the time gained in those ways is kept
// as credit, and spent standing still whenever the board is about to run dry.
type clock struct {
	speed   float64
	last    time.Time
	creditS float64
}

// tick is the longest sleep between two wake-ups.
func (c *clock) tick() time.Duration {
	if c.speed > 4 {
		return time.Millisecond
	}
	return 4 * time.Millisecond
}

// drive runs the board up to now, and reports whether it now waits for the host.
func (c *clock) drive(b *board, now time.Time) (waits bool) {
	wallS := min(now.Sub(c.last).Seconds(), maxLateS)
	c.last = now
	c.creditS -= min(wallS, 2*c.tick().Seconds())
	dueS := wallS * c.speed
	for ; dueS > 0 && (c.creditS <= 0 || !b.starving()); dueS -= strideS {
		stepS := min(dueS, strideS)
		b.advance(stepS)
		c.creditS += stepS
	}
	c.creditS = max(0, min(c.creditS, maxCreditS))
	return dueS > 0 || c.creditS > strideS && b.starving()
}
