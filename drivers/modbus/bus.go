package modbus

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

var (
	errClosed = errors.New("the bus is closed")
	// errYielded ends an exchange that gave the bus up to a stop.
	errYielded = errors.New("gave way to a stop")
)

// link is an open connection or serial line.
type link interface {
	// exchange returns the answer to r and to no other request. It calls yield
	// in its pauses, and gives up if that reports true.
	exchange(r request, yield func() bool) ([]uint16, error)
	// survives reports whether the link can be used again after an error.
	survives(err error) bool
	close()
}

// bus lets one goroutine at a time own a link. Stops go first; the rest take turns.
type bus struct {
	closed   context.Context
	settings Endpoint
	// timeout is the longest that any of the bus's devices asks for.
	timeout atomic.Int64
	// idle holds a token while nobody owns the link. An owner hands it to a
	// waiting stop through priority, if there is one.
	idle, priority chan struct{}
	stopsWaiting   atomic.Int32

	link        link
	linkTimeout time.Duration
}

func newBus(closed context.Context, settings Endpoint) *bus {
	b := &bus{closed: closed, settings: settings, idle: make(chan struct{}, 1), priority: make(chan struct{})}
	b.idle <- struct{}{}
	return b
}

func (b *bus) allow(timeout time.Duration) { b.timeout.Store(max(b.timeout.Load(), int64(timeout))) }

func (b *bus) release() {
	if b.stopsWaiting.Load() > 0 {
		b.priority <- struct{}{}
	} else {
		b.idle <- struct{}{}
	}
}

// do carries out a request in its turn.
func (b *bus) do(ctx context.Context, r request) ([]uint16, error) {
	for {
		select {
		case <-b.idle:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		// A caller that was cancelled while it waited must not undo the stop that followed.
		if err := ctx.Err(); err != nil {
			b.release()
			return nil, err
		}
		if b.stopsWaiting.Load() > 0 {
			b.release()
			continue
		}
		reply, err := b.exchange(r, func() bool { return b.stopsWaiting.Load() > 0 || ctx.Err() != nil })
		b.release()
		if !errors.Is(err, errYielded) {
			return reply, err
		}
	}
}

// stop carries out a write ahead of all that waits. If an exchange is under way
// on TCP, the write goes out at once on a connection of its own, and again after
// that exchange, which may have undone it. A serial line has room for only one.
//
// Neither copy may arrive after a later request: it would stop the next motion.
func (b *bus) stop(ctx context.Context, r request) error {
	select {
	case <-b.idle:
		defer b.release()
		return b.stopInTurn(r)
	default:
	}
	results := make(chan error, 2)
	// aside is done once the copy on its own connection has been answered, or called off.
	var aside sync.Once
	b.stopsWaiting.Add(1)
	go func() {
		select {
		case <-b.idle:
		case <-b.priority:
		}
		b.stopsWaiting.Add(-1)
		defer b.release()
		err := b.stopInTurn(r)
		results <- err
		if err == nil {
			aside.Do(func() {})
		}
	}()
	tries := 1
	if _, serial := b.settings.Target(); !serial {
		tries++
		go func() { results <- b.stopAside(r, &aside) }()
	}
	var err error
	for range tries {
		select {
		case err = <-results:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err == nil {
			break
		}
	}
	return err
}

func (b *bus) stopInTurn(r request) error {
	_, err := b.exchange(r, func() bool { return b.stopsWaiting.Load() > 0 })
	if err != nil && b.link == nil {
		// The device may have dropped a connection that lay idle.
		_, err = b.exchange(r, func() bool { return false })
	}
	return err
}

func (b *bus) stopAside(r request, once *sync.Once) error {
	aside, err := dialTCP(b.settings, time.Duration(b.timeout.Load()))
	if err != nil {
		return err
	}
	defer aside.close()
	once.Do(func() { _, err = aside.exchange(r, nil) })
	return err
}

// exchange is called by the link's owner.
func (b *bus) exchange(r request, yield func() bool) ([]uint16, error) {
	if err := b.open(); err != nil {
		return nil, err
	}
	reply, err := b.link.exchange(r, yield)
	if err != nil && !b.link.survives(err) {
		b.drop()
	}
	return reply, err
}

func (b *bus) open() (err error) {
	if b.closed.Err() != nil {
		return errClosed
	}
	timeout := time.Duration(b.timeout.Load())
	if b.link != nil && b.linkTimeout == timeout {
		return nil
	}
	b.drop()
	dial := dialTCP
	if _, serial := b.settings.Target(); serial {
		dial = openRTU
	}
	b.link, err = dial(b.settings, timeout)
	b.linkTimeout = timeout
	return err
}

func (b *bus) drop() {
	if b.link != nil {
		b.link.close()
		b.link = nil
	}
}

func (b *bus) shut() {
	<-b.idle
	b.drop()
	b.release()
}
