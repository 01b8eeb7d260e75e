package grblsim

import "bytes"

const (
	// byteS is one byte at 115200 baud.
	byteS = 10.0 / 115200

	byteReport      = '?'
	byteHold        = '!'
	byteResume      = '~'
	byteReset       = 0x18
	byteDoor        = 0x84
	byteFeedDefault = 0x90
	byteFeedLast    = 0x94
)

// receiver is the serial input.
type receiver struct {
	// wire is on its way, and its first line arrives at arrivalS.
	wire     []byte
	arrivalS float64
	// earlyBytes take no time on the wire: the clock has waited for them, so on a real board they would be here.
	earlyBytes int
	rx         []byte
	overruns   int
	// urgent has the real-time bytes that the main loop has yet to see.
	urgent []byte
	// line is being assembled, without spaces and comments.
	line    []byte
	comment byte
	lastEnd byte
}

func (b *board) rxSize() int {
	if b.HAL {
		return 1023
	}
	return 128
}

// hear takes bytes from the host. Real-time bytes act from anywhere in the stream.
func (b *board) hear(heard []byte) {
	if b.state == stateBooting {
		return
	}
	for _, c := range heard {
		switch {
		case c == byteReset:
			b.reset()
		case c == byteReport || c == byteHold || c == byteResume || c >= 0x80:
			if bytes.IndexByte(b.urgent, c) < 0 {
				b.urgent = append(b.urgent, c)
			}
		default:
			b.wire = append(b.wire, c)
		}
	}
	b.think()
}

// receive moves lines from the wire to the buffer at the baud rate. What does not fit is lost.
func (b *board) receive() {
	for len(b.wire) > 0 {
		n := bytes.IndexByte(b.wire, '\n') + 1
		if n == 0 {
			n = len(b.wire)
		}
		if b.earlyBytes -= n; b.arrivalS == 0 && b.earlyBytes < 0 {
			b.arrivalS = b.nowS + float64(n)*byteS
		}
		if b.nowS < b.arrivalS {
			return
		}
		room := min(n, b.rxSize()-len(b.rx))
		b.rx = append(b.rx, b.wire[:room]...)
		b.overruns += n - room
		b.wire, b.arrivalS = b.wire[n:], 0
	}
}

// nextLine empties the buffer up to the end of a line, and reports whether it reached one.
func (b *board) nextLine() (line string, whole bool) {
	for len(b.rx) > 0 {
		c := b.rx[0]
		b.rx = b.rx[1:]
		pair := b.HAL && b.lastEnd == '\r' && c == '\n'
		b.lastEnd = c
		switch {
		case pair:
		case c == '\n' || c == '\r':
			line, b.line, b.comment = string(b.line), b.line[:0], 0
			return line, true
		case b.comment == '(' && c == ')':
			b.comment = 0
		case b.comment != 0 || c <= ' ' || len(b.line) > b.maxLine():
		case c == '(' || c == ';':
			b.comment = c
		case c >= 'a' && c <= 'z':
			b.line = append(b.line, c-'a'+'A')
		default:
			b.line = append(b.line, c)
		}
	}
	return "", false
}

func (b *board) maxLine() int {
	if b.HAL {
		return 256
	}
	return 79
}

// obeyUrgent acts on the real-time bytes.
func (b *board) obeyUrgent() {
	for _, c := range b.urgent {
		switch {
		case b.state == stateHoming && !b.HAL:
		case c == byteReport:
			b.report()
		case c == byteHold && b.state == stateReady && !b.ignoresHolds:
			b.suspend(stateHold)
		case c == byteDoor && (b.state == stateReady || b.state == stateHold):
			b.suspend(stateDoor)
		case c == byteResume:
			b.resume()
		case c >= byteFeedDefault && c <= byteFeedLast:
			change := [...]int{100 - b.feedPct, 10, -10, 1, -1}[c-byteFeedDefault]
			b.feedPct, b.untilOverrides = min(max(b.feedPct+change, 10), 200), 0
			b.replan()
		}
	}
	b.urgent = b.urgent[:0]
}
