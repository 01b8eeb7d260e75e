package pump

import "math"

// loop ramps the pressure up and holds it there. It is a PI controller round a
// feed-forward demand, with gains worked out anew for each interval, so that it
// stays stable however seldom it runs.
type loop struct {
	settings *Settings
	// mostBar is the pressure that the largest demand should give.
	mostBar float64
	// askedBar follows the ramp, and dueBar is what a lagging pump should have made of it.
	askedBar, dueBar float64
	integralBar      float64
}

func newLoop(s *Settings, d *Demand, pressureBar float64) loop {
	// A pump that was stopped a moment ago is picked up where it is.
	from := min(max(0, pressureBar), s.SetpointBar)
	return loop{settings: s, mostBar: s.SetpointBar * math.Pow(d.Max/d.Nominal, d.Exponent), askedBar: from, dueBar: from}
}

// step returns the pressure to ask of the pump, dtS after the last step.
func (l *loop) step(pressureBar, dtS float64) float64 {
	s := l.settings
	dtS = max(dtS, 1e-6)
	pump, closed := -math.Expm1(-dtS/s.LagS), -math.Expm1(-dtS/s.ResponseS)
	l.dueBar += pump * (l.askedBar - l.dueBar)
	l.askedBar = min(s.SetpointBar, l.askedBar+s.RampBarS*dtS)

	errorBar := l.dueBar - pressureBar
	direct := l.askedBar + closed*(1-pump)/pump*errorBar
	// Anti-windup: the integral grows only as far as the demand can follow it.
	least, most := min(l.integralBar, -direct), max(l.integralBar, l.mostBar-direct)
	l.integralBar = min(max(l.integralBar+closed*errorBar, least), most)
	return min(max(direct+l.integralBar, 0), l.mostBar)
}

// value is the demand that should give a pressure.
func (d *Demand) value(pressureBar, setpointBar float64) float64 {
	return min(d.Max, d.Nominal*math.Pow(pressureBar/setpointBar, 1/d.Exponent))
}
