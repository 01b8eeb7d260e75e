package controller

import (
	"fmt"

	"polishd/dwell/input"
)

// Settings are the profile's keys that the controller itself uses.
type Settings struct {
	// MaxJogMM and MaxJogDeg bound one jog. Default 25 and 10.
	MaxJogMM  float64 `yaml:"max_jog_mm"`
	MaxJogDeg float64 `yaml:"max_jog_deg"`
	// JogSpeedPct is a jog's speed, as a share of the axis's limit. Default 25.
	JogSpeedPct float64 `yaml:"jog_speed_pct"`
	// PanelTimeoutS holds a run when no command or ping has come for this long.
	// Default 0: never.
	PanelTimeoutS float64 `yaml:"panel_timeout_s"`
}

// SetDefaults fills in what a profile may leave out.
func (s *Settings) SetDefaults() {
	*s = Settings{MaxJogMM: 25, MaxJogDeg: 10, JogSpeedPct: 25}
}

// Validate checks each key's range.
func (s *Settings) Validate() error {
	const shortestTimeoutS = 3
	switch {
	case s.MaxJogMM <= 0:
		return input.BadKey("max_jog_mm", "it is not positive", "give the longest jog that you want to allow")
	case s.MaxJogDeg <= 0:
		return input.BadKey("max_jog_deg", "it is not positive", "give the longest jog that you want to allow")
	case s.JogSpeedPct < 1 || s.JogSpeedPct > 100:
		return input.BadKey("jog_speed_pct", fmt.Sprintf("%g is out of range", s.JogSpeedPct), "use 1 to 100")
	case s.PanelTimeoutS != 0 && s.PanelTimeoutS < shortestTimeoutS:
		return input.BadKey("panel_timeout_s", "a panel cannot be expected to ping that often",
			fmt.Sprintf("use %d or more, or 0 for never", shortestTimeoutS))
	}
	return nil
}
