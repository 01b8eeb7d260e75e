package journal

import (
	"context"
	"errors"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"
)

const (
	retryEvery = time.Second
	// Commands past these counts are left out, so that a flood of them fills neither
	// memory nor disk. Stops, faults and recoveries are always kept.
	maxWaitingCommands = 1000
	maxStoredCommands  = 100_000
)

// Writer adds to a run's record from a goroutine of its own. Only Sync waits for
// the disk. A commit that fails changes nothing, and is tried again.
type Writer struct {
	path string
	wake chan struct{}
	quit chan struct{}

	mu         sync.Mutex
	checkpoint Checkpoint
	givenS     []float64
	dirty      map[int]bool // chunks of givenS
	events     []Event      // not yet stored
	stored     int          // events
	waiters    []chan error
	committed  Checkpoint
	failure    error
}

// newWriter takes over r.GivenS.
func newWriter(path string, r *Record) *Writer {
	w := &Writer{
		path: path, wake: make(chan struct{}, 1), quit: make(chan struct{}),
		checkpoint: r.Checkpoint, committed: r.Checkpoint,
		givenS: r.GivenS, dirty: map[int]bool{}, stored: len(r.Events),
	}
	go w.serve()
	return w
}

// Save asks for a commit. The newest checkpoint wins.
func (w *Writer) Save(c Checkpoint) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.checkpoint = c
	w.nudge()
}

// Note adds an event.
func (w *Writer) Note(e Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if e.Kind == Command && (len(w.events) >= maxWaitingCommands || w.stored >= maxStoredCommands) {
		return
	}
	w.events = append(w.events, e)
	w.nudge()
}

// Give adds exposure to a cell. It is stored with the next commit.
func (w *Writer) Give(cell int, exposureS float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if cell >= 0 && cell < len(w.givenS) {
		w.givenS[cell] += exposureS
		w.dirty[cell/chunkCells] = true
	}
}

// GivenS is the exposure of the cells from first up to, but not including, end.
func (w *Writer) GivenS(first, end int) float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	total := 0.0
	for _, s := range w.givenS[first:end] {
		total += s
	}
	return total
}

// Committed is the checkpoint that is on the disk, and why the last commit failed.
func (w *Writer) Committed() (Checkpoint, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.committed, w.failure
}

// Sync waits until all that was handed over is on the disk.
func (w *Writer) Sync(ctx context.Context) error {
	done := make(chan error, 1)
	w.mu.Lock()
	w.waiters = append(w.waiters, done)
	w.nudge()
	w.mu.Unlock()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return unwritable(w.path, errors.New("the disk does not answer"))
	}
}

// Close ends the writer, after one more try at anything that is waiting.
func (w *Writer) Close() { close(w.quit) }

func (w *Writer) nudge() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *Writer) serve() {
	var retry <-chan time.Time
	for {
		select {
		case <-w.wake:
		case <-retry:
		case <-w.quit:
			if retry != nil || len(w.wake) > 0 {
				_ = w.commit()
			}
			return
		}
		if retry = nil; w.commit() != nil {
			retry = time.After(retryEvery)
		}
	}
}

func (w *Writer) commit() error {
	w.mu.Lock()
	checkpoint, events, stored, waiters := w.checkpoint, w.events, w.stored, w.waiters
	given := make(map[int][]byte, len(w.dirty))
	for k := range w.dirty {
		given[k] = appendFloats(nil, chunkOf(w.givenS, k)...)
	}
	clear(w.dirty)
	w.waiters = nil
	w.mu.Unlock()

	err := transact(w.path, updating, func(b *bolt.Bucket) error {
		err := errors.Join(putJSON(b, keyCheckpoint, checkpoint), putEvents(b, stored, events))
		for k, raw := range given {
			err = errors.Join(err, put(b, indexed(prefixGiven, k), raw))
		}
		return err
	})

	w.mu.Lock()
	defer w.mu.Unlock()
	if err == nil {
		w.committed, w.events, w.stored = checkpoint, w.events[len(events):], stored+len(events)
	} else {
		err = unwritable(w.path, err)
		for k := range given {
			w.dirty[k] = true
		}
	}
	w.failure = err
	for _, done := range waiters {
		done <- err
	}
	return err
}
