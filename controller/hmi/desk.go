package hmi

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"sync"
)

const (
	maxWaiting = 16
	maxKept    = 32
)

// desk does the work that takes a whole core or a whole job's memory, one piece at a
// time, so that browsers can never starve a run. It keeps its latest answers.
type desk struct {
	waiting slots
	turn    chan struct{}

	mu sync.Mutex
	// kept is oldest first.
	kept []keptAnswer
}

type keptAnswer struct {
	key  string
	body json.RawMessage
}

func newDesk() *desk { return &desk{waiting: make(slots, maxWaiting), turn: make(chan struct{}, 1)} }

func (d *desk) do(ctx context.Context, work func() error) error {
	if err := d.waiting.take("requests for jobs and runs"); err != nil {
		return err
	}
	defer d.waiting.release()
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *desk) recall(key string) json.RawMessage {
	d.mu.Lock()
	defer d.mu.Unlock()
	if i := slices.IndexFunc(d.kept, func(k keptAnswer) bool { return k.key == key }); i >= 0 {
		return d.kept[i].body
	}
	return nil
}

func (d *desk) keep(key string, body json.RawMessage) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.kept = append(d.kept, keptAnswer{key, body})
	d.kept = slices.Delete(d.kept, 0, max(0, len(d.kept)-maxKept))
}

// answerOnce returns the JSON kept under key, and does the work only if there is none.
func answerOnce[T any](ctx context.Context, d *desk, key string, work func() (T, error)) (json.RawMessage, error) {
	body := d.recall(key)
	if body != nil {
		return body, nil
	}
	err := d.do(ctx, func() error {
		if body = d.recall(key); body != nil {
			return nil
		}
		value, err := work()
		if err == nil {
			body, err = json.Marshal(value)
		}
		if err == nil {
			d.keep(key, body)
		}
		return err
	})
	return body, err
}

// serveOnce answers a request by answerOnce.
func serveOnce[T any](w http.ResponseWriter, r *http.Request, d *desk, key string, work func() (T, error)) error {
	allowWriting(w, transferTimeout)
	body, err := answerOnce(r.Context(), d, key, work)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, body)
}
