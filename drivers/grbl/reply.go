package grbl

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

type replyKind int

const (
	// replyNone is no reply: it was time to poll.
	replyNone replyKind = iota
	replyOK
	replyError
	replyAlarm
	replyBanner
	replyReport
	replySetting
	// replyMessage is anything in square brackets.
	replyMessage
	// replyNoise needs no notice, and replyGarbled may have been an answer.
	replyNoise
	replyGarbled
)

// reply is one line from the firmware.
type reply struct {
	kind replyKind
	text string
	// code is an error's, an alarm's or a setting's number, and value that setting's.
	code   int
	value  float64
	report report
}

type state int

const (
	stateOther state = iota
	stateIdle
	stateRun
	// stateBraking ends in stateHeld or a door state.
	stateBraking
	stateHeld
	stateDoorOpen
	stateDoorShut
	stateAlarm
)

var states = map[string]state{
	"Idle": stateIdle, "Run": stateRun, "Jog": stateRun, "Home": stateRun, "Alarm": stateAlarm,
	"Hold:0": stateHeld, "Hold:1": stateBraking,
	"Door:0": stateDoorShut, "Door:1": stateDoorOpen, "Door:2": stateBraking, "Door:3": stateBraking, "Door:4": stateBraking,
}

func (s state) moving() bool { return s == stateRun || s == stateBraking }

// listens reports whether the firmware reads lines, and no motion is under way.
func (s state) listens() bool { return s == stateIdle || s == stateAlarm }

// report is the answer to '?'.
type report struct {
	state state
	name  string
	// pos is in work coordinates if isWork is set, and otherwise in machine coordinates.
	pos    point
	isWork bool
	// The work origin and the feed override come only now and then; feedPct is otherwise 0.
	origin    point
	hasOrigin bool
	feedPct   int
	feedMMS   float64
	power     float64
	pins      string
	// Only polishd's simulator says that it is one, and whether it has rebooted since it began.
	simulated, rebooted bool
}

func parseReply(text string) reply {
	r := reply{kind: replyGarbled, text: text}
	numbered := func(kind replyKind, digits string) {
		if n, err := strconv.Atoi(digits); err == nil {
			r.kind, r.code = kind, n
		}
	}
	head, tail, _ := strings.Cut(text, ":")
	switch {
	case text == "ok":
		r.kind = replyOK
	case text == "" || text[0] == '>':
		r.kind = replyNoise
	case text[0] == '<':
		r.kind = replyNoise // another report soon follows a damaged one
		if r.report.parse(text[1:]) {
			r.kind = replyReport
		}
	case text[0] == '[':
		r.kind = replyMessage
	case head == "error":
		numbered(replyError, tail)
	case head == "ALARM":
		numbered(replyAlarm, tail)
	case strings.HasPrefix(text, "Grbl"):
		r.kind = replyBanner
	case text[0] == '$':
		r.kind = replyNoise // grblHAL has settings that are not numbers
		key, value, _ := strings.Cut(text[1:], "=")
		var numbers [1]float64
		if parseNumbers(value, numbers[:]) {
			numbered(replySetting, key)
			r.value = numbers[0]
		}
	}
	return r
}

func (r *report) parse(text string) bool {
	text, closed := strings.CutSuffix(text, ">")
	r.name, text, _ = strings.Cut(text, "|")
	var known bool
	if r.state, known = states[r.name]; !known {
		// grblHAL adds a number to states that have none in Grbl.
		base, _, _ := strings.Cut(r.name, ":")
		if r.state, known = states[base]; !known {
			known = base == "Check" || base == "Sleep" || base == "Tool"
		}
	}
	placed, sound := false, true
	for field := range strings.SplitSeq(text, "|") {
		key, value, _ := strings.Cut(field, ":")
		var numbers [2]float64
		switch key {
		case "MPos", "WPos":
			placed, r.isWork = parseNumbers(value, r.pos[:]), key == "WPos"
		case "WCO":
			r.hasOrigin = parseNumbers(value, r.origin[:])
			sound = sound && r.hasOrigin
		case "FS":
			sound = sound && parseNumbers(value, numbers[:])
			r.feedMMS, r.power = numbers[0]/60, numbers[1]
		case "Ov":
			sound = sound && parseNumbers(value, numbers[:1])
			r.feedPct = int(numbers[0])
		case "Pn":
			r.pins = value
			sound = sound && !strings.ContainsFunc(value, func(c rune) bool { return c < 'A' || c > 'Z' })
		case "Sim":
			r.simulated, r.rebooted = true, value != "0"
		}
	}
	return closed && known && placed && sound
}

// parseNumbers fills into from the first numbers of a list.
func parseNumbers(list string, into []float64) bool {
	const largest = 1e9
	for i := range into {
		var text string
		text, list, _ = strings.Cut(list, ",")
		v, err := strconv.ParseFloat(text, 64)
		// The firmware writes no exponent, so a letter is a damaged digit.
		if err != nil || !(math.Abs(v) < largest) || strings.ContainsFunc(text, unicode.IsLetter) {
			return false
		}
		into[i] = v
	}
	return true
}

// modes is what the answer to $G says of the spindle.
type modes struct {
	mark bookmark
	// constant is M3, which leaves the beam on at rest, and dynamic M4.
	constant, dynamic bool
}

func parseModes(message string) (m modes, ok bool) {
	words, isModes := strings.CutPrefix(message, "[GC:")
	words, closed := strings.CutSuffix(words, "]")
	for word := range strings.FieldsSeq(words) {
		var power [1]float64
		if word[0] == 'S' && parseNumbers(word[1:], power[:]) {
			m.mark = bookmark(math.Round(power[0]))
		}
		m.constant, m.dynamic = m.constant || word == "M3", m.dynamic || word == "M4"
	}
	return m, isModes && closed
}
