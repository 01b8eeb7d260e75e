package trajectory

import (
	"math"
	"testing"
)

func TestLingerAddsTimeAndNothingElse(t *testing.T) {
	cruise := func(lengthMM float64) *course {
		c := new(course)
		*c.zones.push() = zone{u1: lengthMM, caps: caps{50, 200, 5000}}
		c.v = 5
		c.add(phase{dt: lengthMM / c.v})
		return c
	}
	for _, extraS := range []float64{1e-5, 0.1, 7200} {
		c, end := cruise(1), feed{v: 5}
		if !c.linger(extraS) || math.Abs(c.takenS/(0.2+extraS)-1) > nearShare {
			t.Fatalf("asked for %g s more than 0.2 s, it takes %g s", extraS, c.takenS)
		}
		for _, s := range c.steps {
			if !near(s.from.u, end.u) || !near(s.from.v, end.v) || !near(s.from.a, end.a) || s.dt < 0 {
				t.Errorf("step %+v follows %+v", s, end)
			}
			end = s.from.after(s.dt, s.j)
		}
		if !near(end.u, 1) || !near(end.v, 5) || !near(end.a, 0) {
			t.Errorf("it ends in %+v", end)
		}
	}
	if cruise(0.01).linger(1) {
		t.Error("it found room to stop and start in 0.01 mm")
	}
}
