package grblsim

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

const mmPerInch = 25.4

// words is one line of G-code, taken apart.
type words struct {
	g, m  []float64
	value map[byte]float64
}

func splitWords(line string) (w words, code int) {
	w.value = make(map[byte]float64, 4)
	for line != "" {
		letter := line[0]
		if letter < 'A' || letter > 'Z' {
			return w, errExpectedLetter
		}
		rest := strings.TrimLeft(line[1:], "+-.0123456789")
		v, err := strconv.ParseFloat(line[1:len(line)-len(rest)], 32)
		if err != nil {
			return w, errBadNumber
		}
		_, repeated := w.value[letter]
		switch {
		case letter == 'G' && slices.Contains([]float64{0, 1, 4, 10, 17, 20, 21, 54, 90, 91, 93, 94}, v):
			w.g = append(w.g, v)
		case letter == 'M' && slices.Contains([]float64{2, 3, 4, 5, 8, 9, 30}, v):
			w.m = append(w.m, v)
		case !strings.ContainsRune("FLNPSTXYZ", rune(letter)):
			return w, errUnsupported
		case repeated:
			return w, errRepeatedWord
		case v < 0 && letter < 'X':
			return w, errNegative
		default:
			w.value[letter] = v
		}
		line = rest
	}
	return w, 0
}

func (w words) has(letter byte) bool { _, ok := w.value[letter]; return ok }

func (w words) hasG(code float64) bool { return slices.Contains(w.g, code) }

func (w words) hasAxis() bool { return w.has('X') || w.has('Y') || w.has('Z') }

// mode is the state of a pair of modal codes after this line.
func (w words) mode(off, on float64, was bool) bool { return w.hasG(on) || was && !w.hasG(off) }

// gcode checks a whole line, and only then changes the modes and queues its actions.
func (b *board) gcode(line string) int {
	w, code := splitWords(line)
	if code != 0 {
		return code
	}
	next := b.modesAfter(w)
	moves := w.hasAxis() && !w.hasG(10)
	switch {
	case next.feeds && (moves || w.hasG(1)) && next.feed == 0:
		return errNoFeed
	case w.hasG(4) && !w.has('P'), w.hasG(10) && (!w.has('P') || !w.has('L')):
		return errMissingValue
	case w.has('P') && !w.hasG(4) && !w.hasG(10):
		return errUnusedWord
	case w.hasG(10) && (w.value['L'] != 2 && w.value['L'] != 20 || w.value['P'] > 1):
		return errUnsupported
	}
	was := b.interpreter
	b.interpreter = next
	b.switchSpindle(was, moves)
	if slices.Contains(w.m, 8) || slices.Contains(w.m, 9) {
		b.drain()
	}
	if w.hasG(4) {
		b.dwell(w.value['P'])
	}
	if w.hasG(10) {
		b.setOrigin(w)
	}
	if moves {
		b.moveTo(w)
	}
	if slices.Contains(w.m, 2) || slices.Contains(w.m, 30) {
		b.drain()
		b.then(func() { b.spindle, b.output, b.inverseTime, b.feeds = spindleOff, false, false, true })
	}
	return 0
}

func (b *board) modesAfter(w words) interpreter {
	next := b.interpreter
	next.feeds = w.mode(0, 1, next.feeds)
	next.inches = w.mode(21, 20, next.inches)
	next.relative = w.mode(90, 91, next.relative)
	next.inverseTime = w.mode(94, 93, next.inverseTime)
	if w.has('F') || next.inverseTime || b.inverseTime {
		next.feed = w.value['F']
		if next.inches && !next.inverseTime {
			next.feed *= mmPerInch
		}
	}
	if w.has('S') {
		next.power = w.value['S']
	}
	for _, m := range w.m {
		if m >= spindleCW && m <= spindleOff {
			next.spindle = int(m)
		}
	}
	return next
}

// switchSpindle waits for the motion to end, unless laser mode lets the power change on a move.
func (b *board) switchSpindle(was interpreter, moves bool) {
	changesPower := b.power != was.power && was.spindle != spindleOff && (!b.laserMode() || !moves)
	if b.spindle == was.spindle && !changesPower {
		return
	}
	on := b.spindle != spindleOff && b.power > 0
	if b.laserMode() {
		on = on && b.spindle == spindleCW && b.feeds
	}
	b.drain()
	b.then(func() { b.output, b.untilOverrides = on, 0 })
}

func (b *board) dwell(seconds float64) {
	b.drain()
	ticks := int(math.Ceil(float64(float32(seconds) * (1 / tickS))))
	if ticks == 0 {
		return
	}
	lagS := avrTickLagS
	if b.HAL {
		lagS = 0
	}
	b.actions = append(b.actions, func() bool {
		b.wakeS = b.nowS + tickS + lagS
		lagS = 0
		ticks--
		return ticks == 0
	})
}

// coordinate is an axis word in mm.
func (b *board) coordinate(w words, axis int) (mm float64, given bool) {
	mm, given = w.value["XYZ"[axis]]
	if b.inches {
		mm *= mmPerInch
	}
	return mm, given
}

func (b *board) setOrigin(w words) {
	b.drain()
	b.then(func() {
		for a := range axes {
			mm, given := b.coordinate(w, a)
			if given && w.value['L'] == 20 {
				b.origin[a] = b.target[a] - mm
			} else if given {
				b.origin[a] = mm
			}
		}
		b.untilOrigin = 0
	})
}

func (b *board) moveTo(w words) {
	for a := range axes {
		mm, given := b.coordinate(w, a)
		if given && b.relative {
			b.target[a] += mm
		} else if given {
			b.target[a] = mm + b.origin[a]
		}
		if b.settings[setSoftLimits] != 0 && (b.target[a] > 0 || b.target[a] < -b.settings[setTravel+a]) {
			b.drain()
			b.then(func() { b.raise(alarmSoftLimit) })
			return
		}
	}
	if !b.moving && !b.HAL {
		b.wakeS = b.nowS + avrPlanS
	}
	b.actions = append(b.actions, func() bool {
		if len(b.blocks) >= b.plannerSize() {
			return false
		}
		b.plan(b.target)
		return true
	})
}
