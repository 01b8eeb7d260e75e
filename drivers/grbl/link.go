package grbl

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	byteReport      = "?"
	byteHold        = "!"
	byteReset       = "\x18"
	byteFeedDefault = "\x90"

	// usualPoll is the time between reports, and briskPoll that while one is awaited.
	usualPoll = 50 * time.Millisecond
	briskPoll = 10 * time.Millisecond
	// A board is silent after this long, and this many polls, so that a host that was itself asleep blames nobody.
	silenceLimit = 2500 * time.Millisecond
	silencePolls = 20
	writeLimit   = time.Second
	longestReply = 512
)

var (
	errLinkLost = errors.New("the link to the stage is lost; check its cable and its power")
	errSilent   = errors.New("the stage has stopped answering; check its cable and its power")
)

// link is an open port. One goroutine at a time reads it; any may call hold.
type link struct {
	file *os.File
	// unparsed is the end of buffer that next has yet to return.
	buffer   [4096]byte
	unparsed []byte

	pollEvery  time.Duration
	polled     time.Time
	heard      time.Time
	unanswered int

	writing sync.Mutex
	// held keeps lines off the wire from a feed hold until the reset that follows it.
	held bool
}

func (l *link) write(text string) error {
	err := l.file.SetWriteDeadline(time.Now().Add(writeLimit))
	if err == nil {
		_, err = l.file.WriteString(text)
	}
	if err != nil {
		return fmt.Errorf("%w (%w)", errLinkLost, err)
	}
	return nil
}

// send writes lines, unless a hold has come first.
func (l *link) send(lines string) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if l.held {
		return nil
	}
	return l.write(lines)
}

// hold sends a feed hold ahead of any lines that the kernel has yet to transmit.
func (l *link) hold() error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if !l.held {
		l.held = true
		// If this fails, the hold is late by one buffer at most.
		_ = control(l.file, func(fd int) error { return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH) })
	}
	return l.write(byteHold + byteReport)
}

func (l *link) reset() error {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.held = false
	return l.write(byteReset)
}

// forgive starts the wait for a report anew.
func (l *link) forgive() { l.heard, l.unanswered = time.Now(), 0 }

// next returns the next reply, or replyNone after one poll's time without any.
func (l *link) next() (reply, error) {
	for {
		if text, rest, whole := bytes.Cut(l.unparsed, []byte("\n")); whole {
			l.unparsed = rest
			r := parseReply(string(bytes.TrimSpace(text)))
			if r.kind == replyReport {
				l.forgive()
			}
			return r, nil
		}
		if len(l.unparsed) > longestReply {
			l.unparsed = nil
			return reply{kind: replyGarbled, text: "a line with no end"}, nil
		}
		if time.Since(l.polled) >= l.pollEvery {
			return reply{}, l.poll()
		}
		if err := l.read(); err != nil {
			return reply{}, err
		}
	}
}

func (l *link) poll() error {
	l.polled = time.Now()
	l.unanswered++
	if l.unanswered > silencePolls && time.Since(l.heard) > silenceLimit {
		l.forgive()
		return errSilent
	}
	if err := l.write(byteReport); err != nil {
		return err
	}
	l.polled = time.Now()
	return nil
}

func (l *link) read() error {
	kept := copy(l.buffer[:], l.unparsed)
	err := l.file.SetReadDeadline(l.polled.Add(l.pollEvery))
	n := 0
	if err == nil {
		n, err = l.file.Read(l.buffer[kept:])
	}
	l.unparsed = l.buffer[:kept+n]
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("%w (%w)", errLinkLost, err)
	}
	return nil
}

func (l *link) isHeld() bool {
	l.writing.Lock()
	defer l.writing.Unlock()
	return l.held
}

// hasReply reports whether next will return without reading.
func (l *link) hasReply() bool { return bytes.IndexByte(l.unparsed, '\n') >= 0 }
