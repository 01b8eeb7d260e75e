package mqtt

import (
	"slices"
	"sync"

	"polishd/controller/api"
)

// Past these the oldest message of the kind is dropped.
const (
	maxQueuedStates = 64
	maxQueuedAcks   = 512
	maxQueuedPasses = 8192
)

// letter is a message that waits to be published.
type letter struct {
	topic   Topic
	payload []byte
	// phase is set on a state.
	phase api.Phase
	// ofStop is set on the answer to an abort or a hold.
	ofStop bool
	// number is the letter's place in the order of posting.
	number uint64
}

// outbox holds what the daemon has to say, in bounded memory, however long the broker is away.
type outbox struct {
	wake chan struct{}

	mu                             sync.Mutex
	states, acks, stopAcks, passes []letter
	newestState                    letter
	posted                         uint64
}

func newOutbox() *outbox { return &outbox{wake: make(chan struct{}, 1)} }

// post never blocks. A state replaces the one before it unless the phase has changed.
func (o *outbox) post(l letter) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.posted++
	l.number = o.posted
	switch {
	case l.topic == TopicState:
		if n := len(o.states); n > 0 && o.states[n-1].phase == l.phase {
			// It keeps that one's turn, or a stream of acks could put it off for ever.
			l.number = o.states[n-1].number
			o.states = o.states[:n-1]
		}
		o.states, o.newestState = appendBounded(o.states, l, maxQueuedStates), l
	case l.topic == TopicPass:
		o.passes = appendBounded(o.passes, l, maxQueuedPasses)
	case l.ofStop:
		o.stopAcks = appendBounded(o.stopAcks, l, maxQueuedAcks)
	default:
		o.acks = appendBounded(o.acks, l, maxQueuedAcks)
	}
	nudge(o.wake)
}

func appendBounded(queue []letter, l letter, limit int) []letter {
	return append(queue[max(0, len(queue)+1-limit):], l)
}

// take removes the oldest letter. While a stop waits for its answer, the answers to a flood stand back.
func (o *outbox) take() (l letter, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	acks := &o.acks
	if len(o.stopAcks) > 0 {
		acks = &o.stopAcks
	}
	var oldest *[]letter
	for _, queue := range [...]*[]letter{&o.states, acks, &o.passes} {
		if len(*queue) > 0 && (oldest == nil || (*queue)[0].number < l.number) {
			oldest, l = queue, (*queue)[0]
		}
	}
	if oldest != nil {
		*oldest = (*oldest)[1:]
	}
	return l, oldest != nil
}

// putBack returns a pass event that the broker did not confirm.
func (o *outbox) putBack(l letter) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.passes) < maxQueuedPasses {
		o.passes = slices.Insert(o.passes, 0, l)
	}
}

// skipToNewestState forgets the states that are no longer news, and returns the present one.
func (o *outbox) skipToNewestState() (l letter, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.states = nil
	return o.newestState, o.newestState.payload != nil
}
