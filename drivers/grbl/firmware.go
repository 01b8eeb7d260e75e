package grbl

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// The firmware's settings by their $ numbers. Those of an axis count on from x.
const (
	setIdleDelay   = 1
	setReportMask  = 10
	setDeviation   = 11
	setInches      = 13
	setSoftLimits  = 20
	setHoming      = 22
	setMaxPower    = 30
	setMinPower    = 31
	setLaserMode   = 32
	setHoldActions = 63
	setSteps       = 100
	setRate        = 110
	setAccel       = 120
	setTravel      = 130
	setOnDelay     = 394
	setOffDelay    = 539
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

// audit collects the settings that are wrong.
type audit struct {
	settings map[int]float64
	wrong    []string
}

func (a *audit) need(number int, holds bool, want float64, why string) {
	if v, ok := a.settings[number]; !ok {
		a.wrong = append(a.wrong, fmt.Sprintf("$%d is missing", number))
	} else if !holds {
		a.wrong = append(a.wrong, fmt.Sprintf("$%d is %g, but %s (set $%d=%g)", number, v, why, number, want))
	}
}

// equal allows for the three decimals that settings are printed with.
func (a *audit) equal(number int, want float64, why string) {
	a.need(number, math.Abs(a.settings[number]-want) <= 0.00051+1e-6*want, want, why)
}

// bits checks the bits of mask, in a setting whose other bits are free.
func (a *audit) bits(number, mask int, on bool, why string) {
	v := int(a.settings[number])
	want := v &^ mask
	if on {
		want |= mask
	}
	a.need(number, v == want, float64(want), why)
}

// check refuses every setting that contradicts the profile, and says what to set.
func (f *firmware) check(m *machine, origin point) error {
	a := &audit{settings: f.settings}
	a.equal(setIdleDelay, 255, "the motors must hold their position at rest")
	a.equal(setInches, 0, "positions must be reported in mm")
	a.equal(setDeviation, m.JunctionDeviationMM, "junction_deviation_mm differs")
	a.bits(setHoming, 1, m.Homes(), fmt.Sprintf("homing is %t", m.Homes()))
	if f.hal {
		const feedPinsOriginOverrides = 0b1111000
		a.bits(setReportMask, feedPinsOriginOverrides, true, "reports must have the feed, the pins, the work origin and the overrides")
	}
	if m.Shuttered() {
		f.checkShutter(a)
	}
	for axis, l := range m.limits[:axes] {
		if !l.Present() {
			continue
		}
		name := "axis " + strings.ToLower(axisLetters[axis:axis+1])
		a.equal(setSteps+axis, m.StepsPerMM, "steps_per_mm differs")
		a.equal(setAccel+axis, l.Accel, "accel_mm_s2 of "+name+" differs")
		a.need(setRate+axis, f.settings[setRate+axis]+0.001 >= 60*l.Speed, 60*l.Speed, "speed_mm_s of "+name+" is higher")
		// Grbl's soft limits span the negative machine positions. grblHAL's depend on more settings.
		fits := origin[axis]+l.Max <= reportMM && origin[axis]+l.Min >= -f.settings[setTravel+axis]-reportMM
		a.need(setSoftLimits, fits || f.hal || f.settings[setSoftLimits] == 0, 0,
			fmt.Sprintf("the travel of %s does not fit in $%d about the work origin", name, setTravel+axis))
	}
	if f.bufferBytes < smallestBuffer {
		a.wrong = append(a.wrong, fmt.Sprintf("its receive buffer has %d bytes, and %d are needed", f.bufferBytes, smallestBuffer))
	}
	if len(a.wrong) > 0 {
		return errors.New("the stage's firmware contradicts the profile: " + strings.Join(a.wrong, "; "))
	}
	return nil
}

func (f *firmware) checkShutter(a *audit) {
	a.equal(setLaserMode, 1, "the shutter needs laser mode")
	most := f.settings[setMaxPower]
	a.need(setMaxPower, most > f.settings[setMinPower] && most <= highestMaxPower, 1000,
		fmt.Sprintf("it must be above $31 and at most %d for the shutter to follow the output", highestMaxPower))
	if !f.hal {
		return
	}
	a.bits(setHoldActions, 1, true, "a hold must shut the shutter")
	for _, number := range [...]int{setOnDelay, setOffDelay} {
		if f.settings[number] != 0 { // older builds have neither
			a.equal(number, 0, "the shutter must switch at once")
		}
	}
}
