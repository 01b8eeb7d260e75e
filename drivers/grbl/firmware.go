package grbl

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// The firmware's settings by their $ numbers. Those of an axis count on from x.
const (
	setIdleDelay  = 1
	setDeviation  = 11
	setInches     = 13
	setSoftLimits = 20
	setHoming     = 22
	setMaxPower   = 30
	setMinPower   = 31
	setLaserMode  = 32
	setSteps      = 100
	setRate       = 110
	setAccel      = 120
	setTravel     = 130
)

const (
	smallestBuffer = 128
	// spareBytes leaves room for the $G of a host that takes over from a dead one.
	spareBytes = 4
	// highestMaxPower keeps every bookmark far above $30.
	highestMaxPower = 50_000
)

// firmware is what a board has said about itself.
type firmware struct {
	hal         bool
	bufferBytes int
	settings    map[int]float64
}

// hear takes a line of the answers to $I and $$.
func (f *firmware) hear(r reply) {
	if r.kind == replySetting {
		f.settings[r.code] = r.value
	}
	f.hal = f.hal || r.text == "[FIRMWARE:grblHAL]"
	if options, ok := strings.CutPrefix(strings.TrimSuffix(r.text, "]"), "[OPT:"); ok {
		_, sizes, _ := strings.Cut(options, ",")
		var blocksAndBytes [2]float64
		if parseNumbers(sizes, blocksAndBytes[:]) {
			f.bufferBytes = int(blocksAndBytes[1])
		}
	}
}

// check refuses every setting that contradicts the profile, and says what to set.
func (f *firmware) check(m *machine, origin point) error {
	var wrong []string
	need := func(number int, holds func(v float64) bool, want float64, why string) {
		if v, ok := f.settings[number]; !ok {
			wrong = append(wrong, fmt.Sprintf("$%d is missing", number))
		} else if !holds(v) {
			wrong = append(wrong, fmt.Sprintf("$%d is %g, but %s (set $%d=%g)", number, v, why, number, want))
		}
	}
	// Settings are printed with three decimals.
	equal := func(number int, want float64, why string) {
		need(number, func(v float64) bool { return math.Abs(v-want) <= 0.00051+1e-6*want }, want, why)
	}
	equal(setIdleDelay, 255, "the motors must hold their position at rest")
	equal(setInches, 0, "positions must be reported in mm")
	equal(setDeviation, m.JunctionDeviationMM, "junction_deviation_mm differs")
	homing := 0.0
	if m.Homes() {
		homing = 1
	}
	// In grblHAL the higher bits of $22 are options.
	need(setHoming, func(v float64) bool { return math.Mod(v, 2) == homing }, homing, fmt.Sprintf("homing is %t", m.Homes()))
	if m.Shuttered() {
		equal(setLaserMode, 1, "the shutter needs laser mode")
		need(setMaxPower, func(v float64) bool { return v > f.settings[setMinPower] && v <= highestMaxPower }, 1000,
			fmt.Sprintf("it must be above $31 and at most %d for the shutter to follow the output", highestMaxPower))
	}
	for a, l := range m.limits[:axes] {
		if !l.Present() {
			continue
		}
		axis := "axis " + strings.ToLower(axisLetters[a:a+1])
		equal(setSteps+a, m.StepsPerMM, "steps_per_mm differs")
		equal(setAccel+a, l.Accel, "accel_mm_s2 of "+axis+" differs")
		need(setRate+a, func(v float64) bool { return v+0.001 >= 60*l.Speed }, 60*l.Speed, "speed_mm_s of "+axis+" is higher")
		// Grbl's soft limits span the negative machine positions. grblHAL's depend on more settings.
		if f.settings[setSoftLimits] != 0 && !f.hal {
			need(setSoftLimits, func(float64) bool {
				return origin[a]+l.Max <= reportMM && origin[a]+l.Min >= -f.settings[setTravel+a]-reportMM
			}, 0, fmt.Sprintf("the travel of %s does not fit in $%d about the work origin", axis, setTravel+a))
		}
	}
	if f.bufferBytes < smallestBuffer {
		wrong = append(wrong, fmt.Sprintf("its receive buffer has %d bytes, and %d are needed", f.bufferBytes, smallestBuffer))
	}
	if len(wrong) > 0 {
		return errors.New("the stage's firmware contradicts the profile: " + strings.Join(wrong, "; "))
	}
	return nil
}
