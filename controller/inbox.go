package controller

import (
	"errors"
	"slices"
	"sync"

	"polishd/controller/api"
)

// maxWaiting bounds the commands that the loop has yet to see. None takes it more
// than microseconds, so a stop keeps its place in the order and loses no time by it.
const maxWaiting = 32

var (
	errBusy    = errors.New("too many commands are waiting; send it again, with a new id")
	errClosing = errors.New("the daemon is shutting down")
)

// request is a command and the way back to its sender.
type request struct {
	api.Command
	// path is a job outside jobs_dir, which only this process's own user can name.
	path   string
	answer func(api.Ack)
}

func (r request) reply(err error) {
	ack := api.Ack{ID: r.ID, OK: err == nil}
	if err != nil {
		ack.Error = err.Error()
	}
	r.answer(ack)
}

type inbox struct {
	ready chan struct{}

	mu      sync.Mutex
	waiting []request
	closed  bool
}

// Submit hands a command to the loop. Abort and hold are never turned away for room.
func (c *Controller) Submit(cmd api.Command, answer func(api.Ack)) {
	c.inbox.put(request{Command: cmd, answer: answer})
}

// SubmitWithPath is Submit, but load takes its job from a path anywhere on this computer.
func (c *Controller) SubmitWithPath(cmd api.Command, path string, answer func(api.Ack)) {
	c.inbox.put(request{Command: cmd, path: path, answer: answer})
}

func (in *inbox) put(r request) {
	if queued, refusal := in.add(r); !queued {
		r.reply(refusal)
		return
	}
	select {
	case in.ready <- struct{}{}:
	default:
	}
}

// add neither queues nor refuses a stop whose twin, waiting last, will do its work.
// So a flood of stops takes no memory, and keeps no abort waiting.
func (in *inbox) add(r request) (queued bool, refusal error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	switch {
	case in.closed:
		return false, errClosing
	case len(in.waiting) < maxWaiting:
	case !r.Verb.Stops():
		return false, errBusy
	case slices.ContainsFunc(in.waiting[maxWaiting:], func(stop request) bool { return stop.Verb == r.Verb }):
		return false, nil
	}
	in.waiting = append(in.waiting, r)
	return true, nil
}

func (in *inbox) take() []request {
	in.mu.Lock()
	defer in.mu.Unlock()
	waiting := in.waiting
	in.waiting = nil
	return waiting
}

func (in *inbox) close() {
	in.mu.Lock()
	in.closed = true
	in.mu.Unlock()
	for _, r := range in.take() {
		r.reply(errClosing)
	}
}
