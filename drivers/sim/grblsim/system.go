package grblsim

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The $ numbers of the settings that the board obeys. Those of an axis count on from x.
const (
	setReportMask = 10
	setDeviation  = 11
	setInches     = 13
	setSoftLimits = 20
	setHardLimits = 21
	setHoming     = 22
	setPullOff    = 27
	setLaserMode  = 32
	setSteps      = 100
	setRate       = 110
	setAccel      = 120
	setTravel     = 130
)

func firmwareSettings(o Options) map[int]float64 {
	s := map[int]float64{
		0: 10, 1: 255, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, setReportMask: 1, setDeviation: o.JunctionDeviationMM,
		12: 0.002, setInches: 0, setSoftLimits: 0, setHardLimits: 0, setHoming: 0, 23: 0, 24: 25, 25: 500,
		26: 250, setPullOff: 1, 30: 1000, 31: 0, setLaserMode: 1,
	}
	if o.Shutterless {
		s[setLaserMode] = 0
	}
	if o.HAL {
		s[setReportMask], s[63], s[394] = 511, 3, 0
	}
	if o.Homing {
		s[setHoming], s[setHardLimits] = 1, 1
	}
	for a := range axes {
		s[setSteps+a], s[setRate+a], s[setAccel+a], s[setTravel+a] = o.StepsPerMM, 500, 10, 200
		if l := o.Limits[a]; l.Present() {
			s[setRate+a], s[setAccel+a], s[setTravel+a] = 60*l.Speed, l.Accel, l.Max-l.Min
		}
	}
	maps.Copy(s, o.Settings)
	return s
}

// system runs a command that began with $.
func (b *board) system(command string) int {
	switch {
	case command == "G":
		b.reportModes()
	case len(b.blocks) > 0:
		return errNotIdle
	case command == "$":
		for _, number := range slices.Sorted(maps.Keys(b.settings)) {
			b.say("$%d=%s", number, strconv.FormatFloat(b.settings[number], 'f', settingDecimals(number), 64))
		}
	case command == "I":
		b.reportBuild()
	case (command == "X" || command == "H") && b.doorOpen():
		return errDoor
	case command == "X":
		if b.state == stateAlarm {
			b.state = stateReady
			b.say("[MSG:Caution: Unlocked]")
		}
	case command == "H":
		return b.home()
	default:
		return b.store(command)
	}
	return 0
}

func settingDecimals(number int) int {
	if number >= setSteps || slices.Contains([]int{setDeviation, 12, 24, 25, setPullOff}, number) {
		return 3
	}
	return 0
}

func (b *board) store(assignment string) int {
	key, text, _ := strings.Cut(assignment, "=")
	number, err := strconv.Atoi(key)
	if _, known := b.settings[number]; err != nil || !known {
		return errBadStatement
	}
	const largest = 1e6
	value, err := strconv.ParseFloat(text, 32)
	switch {
	case err != nil || !(value < largest):
		return errBadNumber
	case value < 0 || number >= setSteps && value < 1:
		return errNegative
	}
	b.settings[number] = value
	return 0
}

// home runs to the switches, and backs off them.
func (b *board) home() int {
	if b.settings[setHoming] == 0 {
		return errNoHoming
	}
	b.state, b.output = stateHoming, false
	var zero, rest point
	for a := range axes {
		zero[a] = b.onStep(b.Limits[a].Max, a) - b.slip[a]
		rest[a] = zero[a]
		if b.Limits[a].Present() {
			rest[a] -= b.settings[setPullOff]
		}
	}
	b.feeds, b.spindle = false, spindleOff
	b.plan(rest)
	b.drain()
	b.then(func() {
		for a := range axes {
			machine := b.onStep(rest[a]-zero[a], a)
			b.slip[a] += b.pos[a] - machine
			b.pos[a] = machine
		}
		b.planned, b.target, b.state = b.pos, b.pos, stateReady
	})
	return 0
}
