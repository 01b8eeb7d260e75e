package grbl

import "encoding/json"

const tokenVersion = 1

// token is the driver's note in the journal, for Recover.
type token struct {
	Version int `json:"version"`
	// OriginMM is the work origin, in machine coordinates.
	OriginMM point `json:"origin_mm"`
	Homed    bool  `json:"homed"`
	// Cutting is whether the stage was on the path, and no longer travelling to it.
	Cutting bool `json:"cutting"`
	// Resting is the board's bookmark while no motion is under way, and otherwise 0.
	Resting bookmark `json:"resting"`
}

// noteToken brings Status.Token up to date.
func (s *Stage) noteToken() {
	t := token{Version: tokenVersion, OriginMM: s.origin, Homed: s.now.Homed, Cutting: s.now.Cutting}
	if !s.following {
		t.Resting = s.mark
	}
	if t != s.token {
		s.token = t
		s.now.Token, _ = json.Marshal(t) // the origin is finite, so this cannot fail
	}
}

// parseToken returns the zero token, which is evidence of nothing, for one that it cannot read.
func parseToken(data []byte) token {
	var t token
	if json.Unmarshal(data, &t) != nil || t.Version != tokenVersion {
		return token{}
	}
	return t
}
