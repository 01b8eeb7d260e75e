package path

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"polishd/dwell/input"
)

// Kind names a shape of path.
type Kind string

// The kinds of path.
const (
	KindRaster         Kind = "raster"
	KindSpiral         Kind = "spiral"
	KindVariableSpiral Kind = "variable-spiral"
	KindRandom         Kind = "random"
	KindAdaptive       Kind = "adaptive"
)

const (
	defaultChordErrorMM = 0.01
	defaultJitter       = 0.8
)

// Settings is a recipe's path key. Each kind takes only its own keys.
type Settings struct {
	// Kind is raster (the default), spiral, variable-spiral, random or adaptive.
	Kind Kind `yaml:"kind"`
	// StepMM is the distance between nodes. Required.
	StepMM float64 `yaml:"step_mm"`
	// TrackMM is the distance between a raster's lines. Default: StepMM.
	TrackMM float64 `yaml:"track_mm"`
	// MarginMM is how far a raster or random path runs past the aperture. Default 0.
	MarginMM float64 `yaml:"margin_mm"`

	// PitchMM is the distance between a fixed-pitch spiral's turns.
	PitchMM float64 `yaml:"pitch_mm"`
	// EtaMM2Min is a variable spiral's radial speed times its radius.
	EtaMM2Min float64 `yaml:"eta_mm2_min"`
	// InnerRadiusMM is the radius inside which that radial speed is constant.
	InnerRadiusMM float64 `yaml:"inner_radius_mm"`
	// OuterRadiusMM is where a spiral ends.
	OuterRadiusMM float64 `yaml:"outer_radius_mm"`
	// RevolutionRPM shapes a spiral and sets its unsolved timing.
	RevolutionRPM float64 `yaml:"revolution_rpm"`
	// ChordErrorMM is how far a spiral's chords may stray from it. Default 0.01.
	ChordErrorMM float64 `yaml:"chord_error_mm"`
	// SpinRatios are ratios of a pad's spin to RevolutionRPM. The one that covers
	// the part most evenly replaces the tool's spin. Default: none.
	SpinRatios []float64 `yaml:"spin_ratios"`

	// Seed picks a random path. Default 0.
	Seed uint64 `yaml:"seed"`
	// Jitter is the range, in steps, over which a node is displaced. Default 0.8.
	Jitter *float64 `yaml:"jitter"`
	// Thinning keeps one node in so many. Default 1, which an adaptive path raises where that helps.
	Thinning int `yaml:"thinning"`
	// AreaPct is the share of the aperture, highest first, that an adaptive pass covers.
	AreaPct float64 `yaml:"area_pct"`
	// TargetRMSNM is the residual at which an adaptive path ends.
	TargetRMSNM float64 `yaml:"target_rms_nm"`
	// MaxPasses is the most that an adaptive path takes. Default 20.
	MaxPasses int `yaml:"max_passes"`
}

// SetDefaults chooses a raster.
func (s *Settings) SetDefaults() { s.Kind = KindRaster }

// IsSpiral reports whether the path has a timing of its own.
func (s Settings) IsSpiral() bool { return s.Kind == KindSpiral || s.Kind == KindVariableSpiral }

// SpacingMM is the usual distance between neighbouring tracks. A variable spiral's is that at half its radius.
func (s Settings) SpacingMM() float64 {
	switch s.Kind {
	case KindSpiral:
		return s.PitchMM
	case KindVariableSpiral:
		return s.EtaMM2Min / s.RevolutionRPM / max(s.InnerRadiusMM, s.OuterRadiusMM/2)
	default:
		return cmp.Or(s.TrackMM, s.StepMM)
	}
}

func (s Settings) jitter() float64 {
	if s.Jitter == nil {
		return defaultJitter
	}
	return *s.Jitter
}

// keysOf lists, for each kind, the keys that it needs and those that it may have.
var keysOf = map[Kind]struct{ needed, optional string }{
	KindRaster:         {"step_mm", "track_mm margin_mm"},
	KindSpiral:         {"step_mm pitch_mm revolution_rpm outer_radius_mm", "chord_error_mm spin_ratios"},
	KindVariableSpiral: {"step_mm eta_mm2_min inner_radius_mm revolution_rpm outer_radius_mm", "chord_error_mm spin_ratios"},
	KindRandom:         {"step_mm", "margin_mm seed jitter thinning"},
	KindAdaptive:       {"step_mm area_pct target_rms_nm", "margin_mm seed jitter thinning max_passes"},
}

// number is a key's value, with 0 for one left out, and its range.
type number struct {
	key              string
	value, low, high float64
}

func (s *Settings) numbers() []number {
	jitter := 0.0
	if s.Jitter != nil {
		jitter = *s.Jitter
	}
	return []number{
		{"step_mm", s.StepMM, 1e-3, 1e3},
		{"track_mm", s.TrackMM, 1e-3, 1e3},
		{"margin_mm", s.MarginMM, 0, 1e3},
		{"pitch_mm", s.PitchMM, 1e-3, 1e3},
		{"eta_mm2_min", s.EtaMM2Min, 1e-3, 1e7},
		{"inner_radius_mm", s.InnerRadiusMM, 1e-2, 1e4},
		{"outer_radius_mm", s.OuterRadiusMM, 1e-1, 1e4},
		{"revolution_rpm", s.RevolutionRPM, 1e-3, 1e4},
		{"chord_error_mm", s.ChordErrorMM, 1e-5, 10},
		{"spin_ratios", float64(len(s.SpinRatios)), 0, 64},
		{"seed", float64(min(s.Seed, 1)), 0, 1},
		{"jitter", jitter, 0, 0.99},
		{"thinning", float64(s.Thinning), 1, 256},
		{"area_pct", s.AreaPct, 1, 100},
		{"target_rms_nm", s.TargetRMSNM, 1e-6, 1e9},
		{"max_passes", float64(s.MaxPasses), 1, 200},
	}
}

// Validate refuses a missing key, a value out of range, and a key of another kind.
func (s *Settings) Validate() error {
	if err := input.OneOf("kind", &s.Kind, KindRaster, KindSpiral, KindVariableSpiral, KindRandom, KindAdaptive); err != nil {
		return err
	}
	keys := keysOf[s.Kind]
	needed, optional := strings.Fields(keys.needed), strings.Fields(keys.optional)
	for _, n := range s.numbers() {
		switch need := slices.Contains(needed, n.key); {
		case n.value == 0 && need:
			return input.BadKey(n.key, fmt.Sprintf("the %s path needs it", s.Kind), "give a value above 0")
		case n.value == 0:
		case !need && !slices.Contains(optional, n.key):
			return input.BadKey(n.key, fmt.Sprintf("the %s path does not use it", s.Kind),
				"remove it; this kind takes "+strings.Join(append(needed, optional...), ", "))
		case !(n.value >= n.low && n.value <= n.high):
			return input.BadKey(n.key, fmt.Sprintf("%g is out of range", n.value), fmt.Sprintf("give %g to %g", n.low, n.high))
		}
	}
	for _, ratio := range s.SpinRatios {
		if !(ratio > 0 && ratio <= 1e3) {
			return input.BadKey("spin_ratios", fmt.Sprintf("%g is out of range", ratio), "give ratios above 0, up to 1000")
		}
	}
	return nil
}
