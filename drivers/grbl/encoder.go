package grbl

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"strconv"

	"polishd/trajectory"
)

// leadLines bounds the search for the first cut, past the travel that leads to it.
const leadLines = 2000

// A line is one line of G-code, and what the stage does for it.
type line struct {
	// text ends in LF. It is empty for work too brief to send.
	text string
	move
	timeS   float64
	cutting bool
	shares  []share
	// waits is set where the firmware answers only when this line and all before it are done.
	waits bool
	// joined is set where the line must not be sent without the next.
	joined bool
	// stopped is set once the stage is known to have run out of work at its end.
	stopped bool
}

// end is the work done after a line that has shares.
func (l *line) end() trajectory.Place { return l.shares[len(l.shares)-1].to }

// encoder turns a motion into lines.
type encoder struct {
	machine *machine
	solver  solver
	// lines have been made and not yet taken.
	lines []line
	at    point
	// placed is set once a line has named every axis, lit while M4 is in force.
	placed, lit  bool
	begun, ended bool
	mark         bookmark
	// owedS is time that the pulses of this cell have yet to give.
	owedS   float64
	scratch []byte
}

func newEncoder(m *machine, motion trajectory.Motion, at point) *encoder {
	return &encoder{machine: m, solver: solver{splitter: newSplitter(m, motion, at)}, at: m.snap(at)}
}

// Export writes the G-code that Follow would stream for a motion from at, and then M2.
func Export(w io.Writer, s Settings, setup trajectory.Setup, motion trajectory.Motion, at trajectory.Vector) error {
	m := newMachine(s, setup)
	if err := m.checkAxes(); err != nil {
		return err
	}
	out, e := bufio.NewWriter(w), newEncoder(&m, motion, pointOf(at))
	for {
		group, err := e.peek()
		if errors.Is(err, io.EOF) {
			_, _ = out.WriteString("M2\n") // Flush returns the error
			return out.Flush()
		} else if err != nil {
			return err
		}
		for i := range group {
			if _, err := out.WriteString(group[i].text); err != nil {
				return err
			}
		}
		e.take(len(group))
	}
}

// peek returns the next lines that must be sent together, or io.EOF.
func (e *encoder) peek() ([]line, error) {
	if !e.begun {
		e.begun = true
		if err := e.begin(); err != nil {
			return nil, err
		}
	}
	for len(e.lines) == 0 {
		if err := e.fill(); err != nil {
			return nil, err
		}
	}
	n := 1
	for e.lines[n-1].joined {
		n++
	}
	return e.lines[:n], nil
}

func (e *encoder) take(n int) { e.lines = e.lines[n:] }

// begin sets the modes. A motion that cuts first replaces the bookmark of earlier work.
func (e *encoder) begin() error {
	// Laser mode lights M3 only under G1, which needs a feed.
	e.add(line{text: "G21G90G94G54G1F1M5\n"})
	e.add(line{text: "G93\n"})
	if e.machine.Shuttered() {
		// The firmware starts on the first move at once. This lets the next ones arrive first.
		e.add(line{text: tickLine, timeS: e.machine.tickS, waits: true})
	}
	for seen := 0; seen < leadLines && (!e.ended || seen < len(e.lines)); seen++ {
		for seen == len(e.lines) {
			if err := e.fill(); err != nil {
				return err
			}
		}
		if l := &e.lines[seen]; l.cutting && len(l.shares) > 0 {
			e.lines[1].text = "G93S" + strconv.Itoa(int(markOf(l.shares[0].from))) + "\n"
			break
		}
	}
	return nil
}

// fill adds the lines of one block.
func (e *encoder) fill() error {
	if e.ended {
		return io.EOF
	}
	b, after, err := e.solver.next()
	switch {
	case errors.Is(err, io.EOF):
		e.light(false)
		e.add(line{text: barrierLine, waits: true})
		e.ended = true
	case err != nil:
		return err
	case b.slow && b.cutting:
		goesOn := after != nil && after.slow && after.cutting && after.shares[0].from.Cell == b.shares[0].from.Cell
		e.pulses(b, !goesOn)
	case b.slow:
		e.add(line{shares: b.shares})
	default:
		e.light(b.cutting)
		l := line{move: b.move, timeS: max(0, b.durationS()-b.darkS), cutting: b.cutting, shares: b.shares}
		e.scratch = e.appendMove(e.scratch[:0], &b.move)
		if b.cutting {
			e.scratch = e.appendMark(e.scratch, l.end())
		}
		e.scratch = append(e.scratch, '\n')
		l.text = string(e.scratch)
		e.add(l)
	}
	return nil
}

func (e *encoder) add(l line) {
	if l.lengthMM == 0 {
		l.move = standAt(e.at)
	}
	e.at = l.to
	e.lines = append(e.lines, l)
}

// light switches M4, under which the shutter is open only while the stage moves.
func (e *encoder) light(on bool) {
	if on == e.lit || !e.machine.Shuttered() {
		return
	}
	e.lit = on
	if on {
		e.add(line{text: "M4\n", waits: true})
	} else {
		e.add(line{text: "M5\n", waits: true})
	}
}

// appendMove writes the axes that change, and the inverse of length over feed, per minute.
func (e *encoder) appendMove(text []byte, mv *move) []byte {
	// Enough decimals to name a step within a tenth, and for a feed within 1 in 100,000.
	const feedDigits = 6
	decimals := int(math.Ceil(math.Log10(5 * e.machine.StepsPerMM)))
	for a, mm := range mv.to {
		if mm != mv.from[a] || !e.placed && e.machine.limits[a].Present() {
			text = appendDecimal(append(text, axisLetters[a]), mm, decimals)
		}
	}
	e.placed = true
	perMinute := 60 * mv.feed / mv.lengthMM
	return appendDecimal(append(text, 'F'), perMinute, max(0, feedDigits-1-int(math.Log10(perMinute))))
}

func (e *encoder) appendMark(text []byte, p trajectory.Place) []byte {
	if mark := markOf(p); mark != e.mark {
		e.mark = mark
		text = strconv.AppendInt(append(text, 'S'), int64(mark), 10)
	}
	return text
}

// appendDecimal writes no exponent, which the firmware cannot read, and no needless zeros.
func appendDecimal(text []byte, v float64, decimals int) []byte {
	text = strconv.AppendFloat(text, v+0, 'f', decimals, 64)
	if decimals > 0 {
		text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
	}
	return text
}
