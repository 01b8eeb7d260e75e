package pump

import (
	"math"
	"testing"
)

// response runs the loop against a lagging pump whose delivery is given at each time.
func response(dtS, lengthS float64, delivery func(tS float64) float64) (lastBar, peakBar float64) {
	var s Settings
	s.SetDefaults()
	s.SetpointBar = 12
	l := newLoop(&s, &Demand{Nominal: 12, Max: 14, Exponent: 1}, 0)
	for tS := 0.0; tS < lengthS; tS += dtS {
		lastBar += -math.Expm1(-dtS/s.LagS) * (delivery(tS)*l.step(lastBar, dtS) - lastBar)
		peakBar = max(peakBar, lastBar)
	}
	return lastBar, peakBar
}

func TestLoopSettlesHoweverSeldomItRuns(t *testing.T) {
	for _, dtS := range []float64{0.001, 0.025, 0.3, 5} {
		if lastBar, peakBar := response(dtS, 60, func(float64) float64 { return 0.9 }); math.Abs(lastBar-12) > 1e-3 || peakBar > 12.3 {
			t.Errorf("every %g s: it peaks at %g bar and ends at %g", dtS, peakBar, lastBar)
		}
	}
}

// Wound up, it would ask for 14 bar long after the pump had recovered.
func TestLoopDoesNotWindUp(t *testing.T) {
	weakAtFirst := func(tS float64) float64 {
		if tS < 30 {
			return 0.7
		}
		return 1
	}
	if lastBar, peakBar := response(0.025, 31.5, weakAtFirst); math.Abs(lastBar-12) > 0.12 || peakBar > 13 {
		t.Errorf("it peaks at %g bar and ends at %g", peakBar, lastBar)
	}
}

func TestOnePerCentOfPressureIsThreeOfDepth(t *testing.T) {
	s := Settings{SetpointBar: 12, ThresholdBar: 4, Exponent: 2.21}
	if got := s.rate(12.12); math.Abs(got-1.033) > 5e-4 || s.rate(3) != 0 || math.Abs(s.rate(s.minBar())-0.5) > 1e-12 {
		t.Errorf("the rate at 12.12 bar is %g", got)
	}
}
