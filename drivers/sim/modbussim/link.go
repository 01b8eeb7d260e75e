package modbussim

import (
	"io"
	"sync"
	"time"

	"polishd/drivers/modbus"
)

// Link is one URL's wire. Its methods are safe from any goroutine.
type Link struct {
	bench *Bench
	close func() error
	// units is guarded by the bench.
	units map[byte]unit

	mu          sync.Mutex
	cut         bool
	spoils      []spoil
	connections map[io.Closer]bool
}

// spoil is what happens to one exchange.
type spoil struct {
	delay                           time.Duration
	unheard, drop, repeat, truncate bool
}

func (b *Bench) listen(e modbus.Endpoint) (*Link, error) {
	l := &Link{bench: b, units: map[byte]unit{}, connections: map[io.Closer]bool{}}
	target, serial := e.Target()
	if serial {
		return l, l.listenRTU(target)
	}
	return l, l.listenTCP(target)
}

// Cut pulls the cable: requests go unheard until Restore.
func (l *Link) Cut() { l.change(func() { l.cut = true }) }

// Restore undoes Cut, and cancels every spoiled reply that is still to come.
func (l *Link) Restore() { l.change(func() { l.cut, l.spoils = false, nil }) }

// Reset drops every TCP connection, as a power cycle does.
func (l *Link) Reset() {
	l.change(func() {
		for c := range l.connections {
			_ = c.Close() // its client finds out
		}
	})
}

// DropRequests loses the next n requests on their way to the device.
func (l *Link) DropRequests(n int) { l.queue(n, spoil{unheard: true}) }

// DropReplies carries out the next n requests, and loses their replies.
func (l *Link) DropReplies(n int) { l.queue(n, spoil{drop: true}) }

// DelayReplies holds each of the next n replies back.
func (l *Link) DelayReplies(n int, delay time.Duration) { l.queue(n, spoil{delay: delay}) }

// RepeatReplies sends each of the next n replies a second time, after a delay.
func (l *Link) RepeatReplies(n int, delay time.Duration) {
	l.queue(n, spoil{repeat: true, delay: delay})
}

// TruncateReplies leaves the end off the next n replies.
func (l *Link) TruncateReplies(n int) { l.queue(n, spoil{truncate: true}) }

func (l *Link) change(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
}

func (l *Link) queue(n int, s spoil) {
	l.change(func() {
		for range n {
			l.spoils = append(l.spoils, s)
		}
	})
}

func (l *Link) nextSpoil() (s spoil) {
	l.change(func() {
		if l.cut {
			s.unheard = true
		} else if len(l.spoils) > 0 {
			s, l.spoils = l.spoils[0], l.spoils[1:]
		}
	})
	return s
}

// respond carries out a request, and writes its framed reply. frame is given nil
// for a unit that is not there.
func (l *Link) respond(w io.Writer, id byte, request []byte, frame func(reply []byte) []byte) error {
	s := l.nextSpoil()
	if s.unheard {
		return nil
	}
	var reply []byte
	l.bench.Do(func() {
		if u, there := l.units[id]; there {
			reply = u.answer(request)
		}
	})
	out := frame(reply)
	switch {
	case s.drop || out == nil:
		return nil
	case s.truncate:
		out = out[:len(out)-3]
	case s.repeat:
		if _, err := w.Write(out); err != nil {
			return err
		}
	}
	if s.delay > 0 {
		select {
		case <-time.After(s.delay):
		case <-l.bench.closing:
		}
	}
	_, err := w.Write(out)
	return err
}
