package modbus

import (
	"errors"
	"fmt"
	"slices"
	"time"

	library "github.com/simonvetter/modbus"
	"golang.org/x/sys/unix"
)

const (
	// maxDescriptor keeps clear of 1024, where the serial library's select panics.
	maxDescriptor = 1000
	listenStep    = 2 * time.Millisecond
	// maxNoise bounds the wait for a silent line, in reply timeouts.
	maxNoise = 4
)

// rtuLink makes up for RTU's lack of transaction ids. It rests on one fact: a
// device answers in the order that it was asked.
type rtuLink struct {
	client *library.ModbusClient
	// fd is a second descriptor of the port, to lock it and to watch its input.
	fd      int
	timeout time.Duration
	// owing marks the units that may still send an answer to an earlier request.
	owing [256]bool
	// last is the latest exchange, of which a copy may yet arrive.
	last      request
	lastReply []uint16
}

func openRTU(e Endpoint, timeout time.Duration) (link, error) {
	fd, err := lockPort(e)
	if err != nil {
		return nil, err
	}
	parity := map[Parity]uint{Even: library.PARITY_EVEN, Odd: library.PARITY_ODD, NoParity: library.PARITY_NONE}
	client, err := library.NewClient(&library.ClientConfiguration{
		URL: e.URL, Speed: uint(e.Baud), DataBits: 8, Parity: parity[e.Parity], StopBits: uint(e.StopBits),
		Timeout: timeout, Logger: silent,
	})
	if err == nil {
		err = client.Open()
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &rtuLink{client: client, fd: fd, timeout: timeout}, nil
}

func lockPort(e Endpoint) (int, error) {
	path, _ := e.Target()
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	switch {
	case err != nil:
		return 0, fmt.Errorf("opening the port: %w", err)
	case fd > maxDescriptor:
		err = errors.New("too many files are open to use a serial port")
	case unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) != nil:
		err = errors.New("another program has the port")
	default:
		return fd, nil
	}
	return 0, errors.Join(err, unix.Close(fd))
}

func (l *rtuLink) exchange(r request, yield func() bool) ([]uint16, error) {
	unasked, err := l.flush()
	if err != nil {
		return nil, err
	}
	if unasked || l.owing[r.unit] {
		return l.resynchronise(r, yield)
	}
	previous, previousReply := l.last, l.lastReply
	reply, err := l.ask(r)
	mayBeCopy := r.values == nil && r.unit == previous.unit && r.table == previous.table &&
		r.address != previous.address && slices.Equal(reply, previousReply)
	if err != nil || !mayBeCopy {
		return reply, err
	}
	// Two registers may well hold the same value. A copy shows when asked again.
	again, err := l.ask(r)
	if err != nil || slices.Equal(again, reply) {
		return again, err
	}
	return l.resynchronise(r, yield)
}

// resynchronise asks twice. Whatever answers first shows that the device has woken,
// and by the end of the silence that follows it has said all that it owed.
func (l *rtuLink) resynchronise(r request, yield func() bool) ([]uint16, error) {
	_, err := l.ask(r)
	l.owing[r.unit] = true
	if errors.Is(err, library.ErrRequestTimedOut) {
		return nil, err
	}
	if err := l.awaitSilence(yield); err != nil {
		return nil, err
	}
	return l.ask(r)
}

func (l *rtuLink) ask(r request) ([]uint16, error) {
	reply, err := r.send(l.client)
	l.last, l.lastReply = r, reply
	l.owing[r.unit] = err != nil && !Refused(err)
	return reply, err
}

func (l *rtuLink) awaitSilence(yield func() bool) error {
	began := time.Now()
	for heard := began; time.Since(heard) < l.timeout; {
		if yield() {
			return errYielded
		}
		time.Sleep(listenStep)
		noise, err := l.flush()
		switch {
		case err != nil:
			return err
		case noise && time.Since(began) > maxNoise*l.timeout:
			return errors.New("the line is never silent; is there a second master?")
		case noise:
			heard = time.Now()
		}
	}
	return nil
}

// flush drops the input that waits, and reports whether there was any.
func (l *rtuLink) flush() (bool, error) {
	waiting, err := unix.IoctlGetInt(l.fd, unix.TIOCINQ)
	if err != nil || waiting == 0 {
		return false, err
	}
	return true, unix.IoctlSetInt(l.fd, unix.TCFLSH, unix.TCIFLUSH)
}

// survives is false only when the port itself has failed, as on unplugging.
func (l *rtuLink) survives(err error) bool { return !errors.As(err, new(unix.Errno)) }

func (l *rtuLink) close() {
	// Neither descriptor has anything left to send.
	_ = l.client.Close()
	_ = unix.Close(l.fd)
}
