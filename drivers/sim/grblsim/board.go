package grblsim

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"polishd/drivers/trace"
	"polishd/trajectory"
)

const (
	axes     = 3
	sampleHz = 1000
	// bootS is how long the bootloader keeps the board deaf.
	bootS = 0.3

	alarmHardLimit   = 1
	alarmSoftLimit   = 2
	alarmReset       = 3
	alarmHomingReset = 6
)

type point [axes]float64

type state int

const (
	stateReady state = iota // Idle or Run
	stateHold
	stateDoor
	stateHoming
	stateAlarm
	// stateLocked follows a limit alarm: only a reset is heard.
	stateLocked
	stateBooting
)

// board is the firmware and the stage. Its time passes only in advance.
type board struct {
	Options
	settings map[int]float64
	// origin is G54, which survives a reboot.
	origin point

	nowS    float64
	samples int64
	// seenLit and seenOutput are what Observe was last shown.
	seenLit, seenOutput bool
	state               state
	// wakeS is when the boot, or the current tick of a dwell, ends.
	wakeS float64
	boots int
	pins  string
	// ignoresHolds is an injected fault.
	ignoresHolds bool

	stepper
	receiver
	interpreter
	reporter
	said bytes.Buffer
}

func newBoard(o Options) *board {
	b := &board{Options: o, settings: firmwareSettings(o)}
	if o.Homing {
		// Machine positions count down from the switches at the upper ends of travel.
		for a := range axes {
			b.origin[a] = -b.onStep(o.Limits[a].Max, a)
			b.pos[a], b.slip[a] = b.origin[a], -b.origin[a]
		}
	}
	b.restart()
	b.said.Reset()
	return b
}

func (b *board) say(format string, args ...any) {
	fmt.Fprintf(&b.said, format+"\r\n", args...)
}

// restart is what a soft reset and a boot share. The position is kept.
func (b *board) restart() {
	b.halt()
	b.receiver = receiver{overruns: b.overruns}
	b.interpreter = interpreter{spindle: spindleOff}
	b.reporter = reporter{}
	b.feedPct, b.wakeS = 100, 0
	for a := range axes {
		b.planned[a] = b.onStep(b.pos[a], a)
	}
	b.target = b.planned
	if b.HAL {
		b.say("\r\nGrblHAL 1.1f ['$' or '$HELP' for help]")
	} else {
		b.say("\r\nGrbl 1.1h ['$' for help]")
	}
	switch {
	case b.state == stateAlarm || b.state == stateLocked:
		b.state = stateAlarm
		b.say("[MSG:'$H'|'$X' to unlock]")
	case b.doorOpen():
		b.state = stateReady
		b.suspend(stateDoor)
	default:
		b.state = stateReady
	}
}

func (b *board) reset() {
	switch {
	case b.state == stateHoming:
		b.raise(alarmHomingReset)
	case b.moving:
		b.raise(alarmReset)
	}
	b.restart()
}

func (b *board) reboot() {
	b.halt()
	b.actions = nil
	b.boots++
	for a := range axes {
		b.slip[a] += b.pos[a]
	}
	b.pos = point{}
	b.state, b.wakeS = stateBooting, b.nowS+bootS
}

func (b *board) raise(alarm int) {
	b.halt()
	b.actions, b.wakeS = nil, 0
	b.state = stateAlarm
	b.say("ALARM:%d", alarm)
	if alarm == alarmHardLimit || alarm == alarmSoftLimit {
		b.state = stateLocked
		b.say("[MSG:Reset to continue]")
		return
	}
	b.receiver = receiver{overruns: b.overruns}
}

func (b *board) doorOpen() bool { return strings.Contains(b.pins, "D") }

func (b *board) laserMode() bool { return b.settings[setLaserMode] != 0 }

func (b *board) beam() bool { return b.Shutterless || b.output && !b.fading() }

// joints is where the stage really is.
func (b *board) joints() (v trajectory.Vector) {
	for a := range axes {
		v[a] = b.pos[a] + b.slip[a]
	}
	return v
}

// advance runs the board for a while, from one event to the next.
func (b *board) advance(durationS float64) {
	for endS := b.nowS + durationS; b.nowS < endS; {
		b.observeEdge()
		untilS := endS
		sampleS := math.Inf(1)
		if b.Observe != nil {
			sampleS = float64(b.samples) / sampleHz
		}
		for _, eventS := range [...]float64{b.wakeS, b.arrivalS, b.brakeS} {
			if eventS > b.nowS {
				untilS = min(untilS, eventS)
			}
		}
		untilS = min(untilS, sampleS)
		if spentS := b.move(untilS - b.nowS); spentS < untilS-b.nowS {
			untilS = b.nowS + spentS
		}
		b.nowS = untilS
		if b.nowS >= sampleS {
			b.samples++
			b.observe(b.beam())
		}
		b.think()
	}
}

func (b *board) observe(lit bool) {
	row := trace.Row{TimeS: b.nowS, Joints: b.joints()}
	if b.seenLit = lit; lit {
		row.Rate = 1
	}
	b.Observe(row)
}

// observeEdge shows both sides of a switch of the output.
func (b *board) observeEdge() {
	if b.ObserveEdges && b.output != b.seenOutput {
		b.seenOutput = b.output
		b.observe(b.seenLit)
		b.observe(b.beam())
	}
}

// think does all that the firmware can do without time passing.
func (b *board) think() {
	if b.state == stateBooting {
		if b.nowS < b.wakeS {
			return
		}
		if b.settings[setHoming] != 0 {
			b.state = stateAlarm
		}
		b.restart()
	}
	b.receive()
	for busy := true; busy && b.nowS >= b.wakeS && b.state != stateLocked; {
		busy = b.act()
	}
}

// starving reports whether the board waits for the host, at rest or about to brake for want of blocks.
func (b *board) starving() bool {
	if len(b.wire) > 0 || b.nowS < b.wakeS || b.stalled {
		return false
	}
	if !b.moving {
		return true
	}
	return b.state == stateReady && len(b.actions) == 0 && b.nearEnd()
}
