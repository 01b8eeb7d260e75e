package mqtt

import (
	"encoding/json"
	"maps"
	"math"
	"strings"

	"polishd/controller/api"
)

// The payloads of the online topic.
const (
	online  = "true"
	offline = "false"
)

// maxTextBytes keeps a state within the broker's limit, whatever a device or a file had to say.
const maxTextBytes = 4000

// statePayload is a state, signed so that two daemons of one name can tell each other apart.
type statePayload struct {
	Instance string `json:"instance"`
	api.State
}

// encodeState cannot fail: the state that reports a sensor gone wrong must still go out.
func encodeState(instance string, s api.State) []byte {
	zeroNonFinite(&s.Progress, &s.XMM, &s.YMM, &s.FeedMMS, &s.ElapsedS, &s.RemainingS, &s.UnixS, &s.UncertainS,
		&s.Origin.XMM, &s.Origin.YMM, &s.Origin.RotationDeg)
	for _, reading := range [...]**float64{&s.PressureBar, &s.SpinRPM} {
		if *reading != nil && !finite(**reading) {
			*reading = nil
		}
	}
	s.Axes = maps.Clone(s.Axes)
	maps.DeleteFunc(s.Axes, func(_ string, position float64) bool { return !finite(position) })
	s.Fault, s.Notice, s.Remedy = clip(s.Fault, maxTextBytes), clip(s.Notice, maxTextBytes), clip(s.Remedy, maxTextBytes)
	s.Blocked = maps.Clone(s.Blocked)
	for verb, why := range s.Blocked {
		s.Blocked[verb] = clip(why, maxTextBytes/10)
	}
	return encode(statePayload{instance, s})
}

func encodePass(p api.Pass) []byte {
	zeroNonFinite(&p.PlannedS, &p.ActualS)
	return encode(p)
}

func encodeAck(a api.Ack) []byte {
	a.Error = clip(a.Error, maxTextBytes)
	return encode(a)
}

// encode is for payloads whose numbers are finite, which is all that JSON asks of these types.
func encode[T statePayload | api.Pass | api.Ack](payload T) []byte {
	data, _ := json.Marshal(payload)
	return data
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func zeroNonFinite(values ...*float64) {
	for _, v := range values {
		if !finite(*v) {
			*v = 0
		}
	}
}

func clip(text string, maxBytes int) string {
	if len(text) <= maxBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxBytes], "") + "…"
}
