package pump

import (
	"fmt"
	"math"

	"polishd/drivers/modbus"
	"polishd/dwell/input"
)

// Settings are the profile's pump key.
type Settings struct {
	modbus.Endpoint `yaml:",inline"`
	// SetpointBar is the working pressure, at which the removal rate is nominal. Required.
	SetpointBar float64 `yaml:"setpoint_bar"`
	// MaxBar is the pressure above which the pump is stopped at once. Required.
	MaxBar float64 `yaml:"max_bar"`
	// MinBar is the pressure below which it counts as lost. Default: where the removal rate has halved.
	MinBar float64 `yaml:"min_bar"`
	// ThresholdBar is the pressure at which removal begins. Default 4.
	ThresholdBar float64 `yaml:"threshold_bar"`
	// Exponent is the power of the pressure above the threshold that removal follows. Default 2.21.
	Exponent float64 `yaml:"exponent"`
	// RampBarS is how fast the pressure is brought up. Default 8.
	RampBarS float64 `yaml:"ramp_bar_s"`
	// SettlePct is how near the setpoint the pressure must stay before cutting begins. Default 1.
	SettlePct float64 `yaml:"settle_pct"`
	// SettleS is for how long. Default 0.5.
	SettleS float64 `yaml:"settle_s"`
	// SettleTimeoutS is how long after the ramp it may take to settle. Default 20.
	SettleTimeoutS float64 `yaml:"settle_timeout_s"`
	// LagS is the time that the pump takes over 63 % of a step in its demand. Default 0.3.
	LagS float64 `yaml:"lag_s"`
	// ResponseS is the same time asked of the closed loop. The PI gains are
	// lag_s / response_s and 1 / response_s. Default 0.12.
	ResponseS float64 `yaml:"response_s"`
	// StaleS is how long a device may fail to answer, in wall time. Default 1.
	StaleS float64 `yaml:"stale_s"`
	// FrozenS is how long the reading of a running pump may stay exactly the same; 0 never faults. Default 2.
	FrozenS float64 `yaml:"frozen_s"`
	// FeedTrimPct is how far the feed may change to make up for the pressure; 0 turns that off. Default 4.
	FeedTrimPct float64 `yaml:"feed_trim_pct"`
	// Transducer is the device that holds the pressure register. Default: the pump itself.
	Transducer *modbus.Endpoint `yaml:"transducer"`
	// Registers is the pump's register map. A hardware key. Default: the simulator's.
	Registers *Registers `yaml:"registers"`
}

// SetDefaults fills in the keys that may be left out.
func (s *Settings) SetDefaults() {
	*s = Settings{
		ThresholdBar: 4, Exponent: 2.21, RampBarS: 8, SettlePct: 1, SettleS: 0.5, SettleTimeoutS: 20,
		LagS: 0.3, ResponseS: 0.12, StaleS: 1, FrozenS: 2, FeedTrimPct: 4,
	}
	s.Endpoint.SetDefaults()
}

// Validate checks the keys.
func (s *Settings) Validate() error {
	if err := s.Endpoint.Validate(); err != nil {
		return err
	}
	for _, k := range []struct {
		key                string
		value, least, most float64
	}{
		{"setpoint_bar", s.SetpointBar, 0.1, 5000}, {"max_bar", s.MaxBar, 0.1, 5000}, {"threshold_bar", s.ThresholdBar, 0, 5000},
		{"exponent", s.Exponent, 0.1, 10}, {"ramp_bar_s", s.RampBarS, 0.01, 1000}, {"settle_pct", s.SettlePct, 0.01, 20},
		{"settle_s", s.SettleS, 0, 3600}, {"settle_timeout_s", s.SettleTimeoutS, s.SettleS + 0.1, 7200},
		{"lag_s", s.LagS, 0.01, 60}, {"response_s", s.ResponseS, 0.05, 600}, {"stale_s", s.StaleS, 0.1, 10},
		{"frozen_s", s.FrozenS, 0, 3600}, {"feed_trim_pct", s.FeedTrimPct, 0, 20},
	} {
		if !(k.value >= k.least && k.value <= k.most) {
			return input.BadKey(k.key, fmt.Sprintf("is %g", k.value), fmt.Sprintf("give a value from %g to %g", k.least, k.most))
		}
	}
	switch {
	case s.SetpointBar <= s.ThresholdBar:
		return input.BadKey("setpoint_bar", fmt.Sprintf("nothing is removed at %g bar", s.SetpointBar),
			fmt.Sprintf("set it above threshold_bar (%g)", s.ThresholdBar))
	case s.MaxBar <= s.SetpointBar:
		return input.BadKey("max_bar", fmt.Sprintf("%g would trip at the working pressure", s.MaxBar),
			fmt.Sprintf("set it above setpoint_bar (%g)", s.SetpointBar))
	case !(s.MinBar >= 0 && s.MinBar < s.SetpointBar):
		return input.BadKey("min_bar", fmt.Sprintf("is %g", s.MinBar), fmt.Sprintf("set it between 0 and setpoint_bar (%g)", s.SetpointBar))
	case s.Registers != nil:
		return s.validateMap()
	}
	return nil
}

// Unwritten lists the hardware keys that were left at the simulator's defaults.
func (s Settings) Unwritten() []string {
	if s.Registers == nil {
		return []string{"registers"}
	}
	return nil
}

// Headroom is the speed-up that a plan must leave room for: the feed trim, and a
// quarter more for the acceleration that changing the trim takes.
func (s Settings) Headroom() float64 { return 1 + 1.25*s.FeedTrimPct/100 }

// rate is the removal rate over its nominal value.
func (s Settings) rate(pressureBar float64) float64 {
	return math.Pow(max(0, pressureBar-s.ThresholdBar)/(s.SetpointBar-s.ThresholdBar), s.Exponent)
}

func (s Settings) minBar() float64 {
	if s.MinBar > 0 {
		return s.MinBar
	}
	return s.ThresholdBar + (s.SetpointBar-s.ThresholdBar)*math.Pow(0.5, 1/s.Exponent)
}
