package grblsim

import (
	"bytes"
	"strings"
	"time"

	"polishd/trajectory"
)

// Unplug pulls the cable. The board has its own supply, and runs on through its queue.
func (s *Sim) Unplug() { s.with(s.cable.unplug) }

// Replug makes the port appear again.
func (s *Sim) Replug() (err error) {
	s.with(func() {
		if s.cable.master == nil {
			err = s.cable.plug()
		}
	})
	return err
}

// Silence loses all that the board says, while on. It still hears the host.
func (s *Sim) Silence(on bool) { s.with(func() { s.line.silent = on }) }

// DelayReplies holds back all that the board says, for the next d of wall time.
func (s *Sim) DelayReplies(d time.Duration) { s.with(func() { s.line.heldUntil = time.Now().Add(d) }) }

// DropReplies loses the next n lines from the board that begin with prefix, such as "ok" or "<".
func (s *Sim) DropReplies(prefix string, n int) {
	s.with(func() { s.line.drop = quota{prefix, n} })
}

// GarbleReplies corrupts the next n lines from the board that begin with prefix.
func (s *Sim) GarbleReplies(prefix string, n int) {
	s.with(func() { s.line.garble = quota{prefix, n} })
}

// Alter replaces the next from that the host sends with to, as noise on the line would.
func (s *Sim) Alter(from, to string) { s.with(func() { s.line.from, s.line.to = from, to }) }

// Inject delivers bytes to the board as if the host had sent them: a pendant's
// override, or the half of a line that a dying host left.
func (s *Sim) Inject(text string) { s.with(func() { s.board.hear([]byte(text)) }) }

// FailNextLine answers the next line of G-code with an error, and skips it.
func (s *Sim) FailNextLine(code int) { s.with(func() { s.board.failNext = code }) }

// Alarm stops the stage dead. After 1 and 2, the limits, the board hears only a reset.
func (s *Sim) Alarm(code int) { s.with(func() { s.board.raise(code) }) }

// Reboot restarts the board, which forgets its queue and its position.
func (s *Sim) Reboot() { s.with(s.board.reboot) }

// Stall freezes the motion, while on, with no error and with reports as usual.
func (s *Sim) Stall(on bool) { s.with(func() { s.board.stalled = on }) }

// IgnoreHolds makes the board deaf to a feed hold, while on.
func (s *Sim) IgnoreHolds(on bool) { s.with(func() { s.board.ignoresHolds = on }) }

// Say sends the host a line that it did not ask for.
func (s *Sim) Say(line string) { s.with(func() { s.board.say("%s", line) }) }

// SetPin sets an input by its letter in a report. D is the door, H the feed-hold
// button and R the reset button; X, Y and Z raise an alarm if hard limits are on.
func (s *Sim) SetPin(letter rune, active bool) {
	s.with(func() {
		b := s.board
		b.pins = strings.ReplaceAll(b.pins, string(letter), "")
		if !active {
			return
		}
		b.pins += string(letter)
		switch letter {
		case 'D':
			b.hear([]byte{byteDoor})
		case 'H':
			b.hear([]byte{byteHold})
		case 'R':
			b.hear([]byte{byteReset})
		case 'X', 'Y', 'Z':
			if b.settings[setHardLimits] != 0 {
				b.raise(alarmHardLimit)
			}
		}
	})
}

// MoveByHand puts a resting stage somewhere else, without the firmware knowing.
func (s *Sim) MoveByHand(to trajectory.Vector) {
	s.with(func() {
		for a := range s.board.slip {
			s.board.slip[a] = to[a] - s.board.pos[a]
		}
	})
}

func (s *Sim) with(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// quota picks the next few lines of one kind.
type quota struct {
	prefix string
	left   int
}

func (q *quota) takes(line []byte) bool {
	if q.left == 0 || !bytes.HasPrefix(line, []byte(q.prefix)) {
		return false
	}
	q.left--
	return true
}

// lineFaults is what goes wrong between the board and the host.
type lineFaults struct {
	silent       bool
	drop, garble quota
	heldUntil    time.Time
	held         []byte
	from, to     string
}

func (f *lineFaults) inbound(heard []byte) []byte {
	if f.from == "" || !bytes.Contains(heard, []byte(f.from)) {
		return heard
	}
	heard = bytes.Replace(heard, []byte(f.from), []byte(f.to), 1)
	f.from = ""
	return heard
}

// outbound returns what reaches the host now; it is valid until the next call.
func (f *lineFaults) outbound(said []byte, now time.Time) []byte {
	for line := range bytes.Lines(said) {
		if f.silent || f.drop.takes(line) {
			continue
		}
		if f.garble.takes(line) {
			line[(len(line)-1)/2] ^= 0x55
		}
		f.held = append(f.held, line...)
	}
	if now.Before(f.heldUntil) {
		return nil
	}
	out := f.held
	f.held = f.held[:0]
	return out
}
