package grblsim

import "strings"

const (
	errExpectedLetter = 1
	errBadNumber      = 2
	errBadStatement   = 3
	errNegative       = 4
	errNoHoming       = 5
	errNotIdle        = 8
	errLocked         = 9
	errOverflow       = 11
	errDoor           = 13
	errUnsupported    = 20
	errNoFeed         = 22
	errRepeatedWord   = 25
	errMissingValue   = 28
	errUnusedWord     = 36

	spindleCW, spindleCCW, spindleOff = 3, 4, 5

	// tickS is the step that a dwell is rounded up to.
	tickS = 0.05
	// An AVR adds avrTickLagS to a line that dwells, and takes avrPlanS over a move.
	avrTickLagS = 0.0015
	avrPlanS    = 0.002
)

// An action is one part of a line. It reports false while it must wait.
type action func() bool

// interpreter is the G-code parser's state.
type interpreter struct {
	// actions are what is left of the current line.
	actions []action
	// failNext is an injected error, and sticky the last one, which grblHAL repeats.
	failNext, sticky int

	feeds, inverseTime, relative, inches bool
	spindle                              int
	feed, power                          float64
	// target is the last position asked for, in machine coordinates.
	target point
}

// act does one thing of the firmware's main loop, and reports whether there may be more to do.
func (b *board) act() bool {
	// A line whose last tick has passed is answered before any real-time byte is seen.
	if len(b.actions) == 1 {
		return b.runAction()
	}
	b.obeyUrgent()
	if b.state == stateHold || b.state == stateDoor {
		return false
	}
	if len(b.actions) > 0 {
		return b.runAction()
	}
	line, whole := b.nextLine()
	if !whole {
		b.cycleStart()
		return false
	}
	code := b.interpret(line)
	b.then(func() {
		if code == 0 {
			b.said.WriteString("ok\r\n")
		} else {
			b.say("error:%d", code)
		}
	})
	return true
}

func (b *board) runAction() bool {
	if !b.actions[0]() {
		b.cycleStart()
		return false
	}
	if len(b.actions) > 0 { // an alarm drops them
		b.actions = b.actions[1:]
	}
	return true
}

// then adds an action that never waits.
func (b *board) then(do func()) {
	b.actions = append(b.actions, func() bool { do(); return true })
}

// drain adds a wait for all motion to end.
func (b *board) drain() {
	b.actions = append(b.actions, func() bool { return len(b.blocks) == 0 })
}

func (b *board) interpret(line string) (code int) {
	switch {
	case len(line) > b.maxLine():
		return errOverflow
	case line == "":
		b.sticky = 0
		return 0
	case strings.HasPrefix(line, "$"):
		b.sticky = 0
		return b.system(line[1:])
	case b.state == stateAlarm:
		return errLocked
	case b.HAL && b.sticky != 0:
		return b.sticky
	case b.failNext != 0:
		code, b.failNext = b.failNext, 0
	default:
		code = b.gcode(line)
	}
	b.sticky = code
	return code
}
