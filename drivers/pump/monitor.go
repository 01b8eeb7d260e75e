package pump

import (
	"errors"
	"fmt"
	"math"
)

// frozenSamples keeps a fast clock from judging a transducer by two readings.
const frozenSamples = 5

var errNotANumber = errors.New("the pressure reading is not a number")

// frozenAt is a reading that has stopped changing.
type frozenAt float64

func (f frozenAt) Error() string {
	return fmt.Sprintf("the pressure reading is frozen at exactly %.6g bar", float64(f))
}

// monitor judges the readings of a pump that is on. Its times are the device's.
type monitor struct {
	settings *Settings
	settled  bool
	// onS is the time since the start, and nearS the time near the setpoint.
	onS, nearS float64

	lastBar     float64
	sameS       float64
	sameSamples int
}

// sane refuses a reading that no state of the pump excuses.
func (s *Settings) sane(pressureBar float64) error {
	switch {
	case math.IsNaN(pressureBar) || math.IsInf(pressureBar, 0):
		return errNotANumber
	case pressureBar > s.MaxBar:
		return fmt.Errorf("over-pressure: %.4g bar, above max_bar (%g)", pressureBar, s.MaxBar)
	case pressureBar < -1-0.05*s.MaxBar:
		return fmt.Errorf("the pressure reads %.4g bar; is the transducer's wire broken?", pressureBar)
	}
	return nil
}

func (m *monitor) judge(pressureBar, dtS float64) error {
	s := m.settings
	if err := s.sane(pressureBar); err != nil {
		return err
	}
	m.onS, m.nearS, m.sameS, m.sameSamples = m.onS+dtS, m.nearS+dtS, m.sameS+dtS, m.sameSamples+1
	if pressureBar != m.lastBar {
		m.lastBar, m.sameS, m.sameSamples = pressureBar, 0, 0
	}
	if math.Abs(pressureBar-s.SetpointBar) > s.SetpointBar*s.SettlePct/100 {
		m.nearS = 0
	}
	m.settled = m.settled || m.nearS > s.SettleS
	switch {
	case m.settled && pressureBar < s.minBar():
		return fmt.Errorf("loss of pressure: %.4g bar, below %.4g", pressureBar, s.minBar())
	case s.FrozenS > 0 && m.sameS > s.FrozenS && m.sameSamples >= frozenSamples:
		return frozenAt(pressureBar)
	case !m.settled && m.onS > s.SetpointBar/s.RampBarS+s.SettleTimeoutS:
		return fmt.Errorf("the pressure did not settle at %g bar within %g s: it is %.4g", s.SetpointBar, s.SettleTimeoutS, pressureBar)
	}
	return nil
}
