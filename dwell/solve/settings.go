package solve

import (
	"fmt"
	"math"

	"polishd/dwell/input"
)

// Method names a way to find the dwell.
type Method string

// The methods.
const (
	Constrained Method = "constrained"
	Elementary  Method = "elementary"
	VRR         Method = "vrr"
	Zernike     Method = "zernike"
	ZernikeDE   Method = "zernike-de"
	NNLS        Method = "nnls"
	None        Method = "none"
)

const (
	defaultTerms = 200
	maxTerms     = 500
)

// Settings is a recipe's solver key.
type Settings struct {
	// Method is constrained (the default), elementary, vrr, zernike, zernike-de, nnls or none.
	Method Method `yaml:"method"`
	// MaxTimeS bounds the planned time with the process on. Default: no bound, and
	// constrained stops at the knee of residual against time.
	MaxTimeS float64 `yaml:"max_time_s"`
	// Terms counts the Zernike terms of zernike and zernike-de. Default 200.
	Terms int `yaml:"terms"`
	// Seed starts the search of zernike-de. Default 0.
	Seed uint64 `yaml:"seed"`

	Keys input.Keys `yaml:"-"`
}

// SetDefaults chooses the constrained method.
func (s *Settings) SetDefaults() { s.Method, s.Terms = Constrained, defaultTerms }

// Validate refuses a value out of range, and a key that the method does not use.
func (s *Settings) Validate() error {
	if err := input.OneOf("method", &s.Method, Constrained, Elementary, VRR, Zernike, ZernikeDE, NNLS, None); err != nil {
		return err
	}
	switch {
	case !(s.MaxTimeS >= 0) || s.MaxTimeS == 0 && s.Keys.Has("max_time_s"):
		return input.BadKey("max_time_s", fmt.Sprintf("%g is no time", s.MaxTimeS), "give the seconds allowed, or leave the key out")
	case s.Terms < 1 || s.Terms > maxTerms:
		return input.BadKey("terms", fmt.Sprintf("%d is out of range", s.Terms), fmt.Sprintf("give 1 to %d", maxTerms))
	case s.Keys.Has("terms") && s.Method != Zernike && s.Method != ZernikeDE:
		return input.BadKey("terms", fmt.Sprintf("the %s method does not use it", s.Method), "remove it, or use zernike or zernike-de")
	case s.Keys.Has("seed") && s.Method != ZernikeDE:
		return input.BadKey("seed", fmt.Sprintf("the %s method does not use it", s.Method), "remove it; a random path's seed goes under path")
	}
	return nil
}

func (s Settings) budgetS() float64 {
	if s.MaxTimeS == 0 {
		return math.Inf(1)
	}
	return s.MaxTimeS
}
