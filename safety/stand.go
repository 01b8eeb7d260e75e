package safety

import (
	"math"

	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

const (
	// standRadiusMM is the size of "one place".
	standRadiusMM = 0.5
	// standSteps is how finely the time in one place is counted, in parts of its limit.
	standSteps = 32
	// recordStand covers those steps, so that records pass where their plan did.
	recordStand = 1.1
)

// stay is a point of the path that the tool has not left since it cut there.
type stay struct {
	at   kinematics.Point
	forS float64
}

// stand is the stays that last, oldest first. A new one begins at each step of
// the limit, so that a long dwell is not split by where an earlier stay began.
type stand []stay

func (s *stand) add(tool kinematics.Point, durationS, stepS float64) {
	kept := (*s)[:0]
	for _, old := range *s {
		if dx, dy := tool.XMM-old.at.XMM, tool.YMM-old.at.YMM; dx*dx+dy*dy <= standRadiusMM*standRadiusMM {
			kept = append(kept, stay{old.at, old.forS + durationS})
		}
	}
	if len(kept) == 0 || kept[len(kept)-1].forS > stepS {
		kept = append(kept, stay{tool, durationS})
	}
	*s = kept
}

func (c *Checker) checkStand(p *trajectory.Piece, feed *[4]float64) error {
	limitS := c.rules.MaxStandS
	if limitS == 0 {
		return nil
	}
	steps := math.Ceil(p.DurationS / limitS * standSteps)
	for i := 0.0; i < steps; i++ {
		c.stand.add(c.setup.ToolPoint(joints(p, feed, (i+0.5)/steps)), p.DurationS/steps, limitS/standSteps)
		if c.stand[0].forS > limitS*(1+1e-9) {
			return refuse("shorten the dwell, split it over passes, or raise max_stand_s",
				"the tool would cut for more than %g s in one place", limitS)
		}
	}
	return nil
}
