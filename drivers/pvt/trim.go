package pvt

import (
	"math"

	"polishd/trajectory"
)

// trimShare is the part of the headroom that the pace may use. The rest pays for
// the acceleration and jerk of changing it.
const trimShare = 0.8

// trim makes the feed follow the source: a stronger jet gets less time. The pace
// passes two lags, so that it and its slope are continuous.
type trim struct {
	most         float64
	leastLagS    float64
	gain         float64
	goal         float64
	lagged, pace float64
}

func newTrim(setup trajectory.Setup) trim {
	t := trim{most: 1 + trimShare*max(0, setup.Headroom-1), leastLagS: 0.25, goal: 1, lagged: 1, pace: 1}
	for _, l := range setup.Limits {
		if l.Present() {
			// Each bound keeps one term of the scaled motion's derivatives inside the spare headroom.
			t.leastLagS = max(t.leastLagS, l.Speed/l.Accel, 3*math.Sqrt(l.Speed/l.Jerk), 4*l.Accel/l.Jerk)
		}
	}
	return t
}

// aim sets the rate to make up for. Records wait queueS before they run, so it is
// no use following what changes much faster than that.
func (t *trim) aim(rate, queueS, recordS float64) {
	t.gain = -math.Expm1(-recordS / max(t.leastLagS, queueS/8))
	t.goal = 1
	if rate > 0 { // not with the source off, nor NaN
		t.goal = min(max(rate, 1/t.most), t.most)
	}
}

// step returns the pace of the next record.
func (t *trim) step() float64 {
	t.lagged += t.gain * (t.goal - t.lagged)
	t.pace += t.gain * (t.lagged - t.pace)
	return t.pace
}
