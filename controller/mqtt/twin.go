package mqtt

import (
	"bytes"
	"crypto/rand"
	"errors"
	"sync/atomic"
	"time"
)

// twinSilence is how long another daemon must be silent to count as gone. A daemon
// publishes its state at least twice a second.
const twinSilence = 3 * time.Second

var errTwin = errors.New("another daemon uses this machine's name on this broker, so one command would move both; " +
	"stop it, or change the name in its profile")

// twinWatch notices a second daemon of the same name by its states.
type twinWatch struct {
	instance string
	heard    atomic.Pointer[time.Time]
}

func newTwinWatch() *twinWatch { return &twinWatch{instance: rand.Text()[:8]} }

// hear takes a live state from the broker, and reports whether a twin has just appeared.
func (w *twinWatch) hear(state []byte) bool {
	if len(state) == 0 || bytes.Contains(state, []byte(w.instance)) {
		return false
	}
	appeared := w.err() == nil
	w.heard.Store(new(time.Now()))
	return appeared
}

func (w *twinWatch) err() error {
	if heard := w.heard.Load(); heard != nil && time.Since(*heard) < twinSilence {
		return errTwin
	}
	return nil
}
