package hmi

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

const (
	maxStreams = 64
	// A stream has a frame at least every heartbeat, and at most every frameGap.
	heartbeat = 400 * time.Millisecond
	frameGap  = 40 * time.Millisecond
)

// frame is one server-sent event.
type frame struct {
	// ClockMS, the stream's age, lets a page tell how long a frame was on its way.
	ClockMS int64 `json:"clock_ms"`
	// Broker is whether the server is connected to it.
	Broker bool `json:"broker"`
	// Machines has every machine in the first frame, and then those that changed.
	Machines []sighting `json:"machines"`
}

func (s *site) streamEvents(w http.ResponseWriter, r *http.Request, who user) error {
	if err := s.streams.take("open pages"); err != nil {
		return err
	}
	defer s.streams.release()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the frames back
	start := time.Now()
	for version := uint64(0); s.stillSignedIn(who); {
		f := frame{ClockMS: time.Since(start).Milliseconds(), Broker: s.Client.Err() == nil}
		var changed <-chan struct{}
		f.Machines, version, changed = s.fleet.since(version)
		if writeFrame(w, f) != nil || !awaitFrame(r.Context(), changed) {
			break
		}
	}
	return nil
}

func (s *site) stillSignedIn(who user) bool {
	if who.token == "" {
		return true
	}
	_, ok := s.logins.use(who.token)
	return ok
}

func writeFrame(w http.ResponseWriter, f frame) error {
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	allowWriting(w, ioTimeout)
	if _, err := fmt.Fprintf(w, "data: %s\n\n", data); err != nil {
		return err
	}
	return http.NewResponseController(w).Flush()
}

// awaitFrame waits until the next frame is due, and is false once nobody wants it.
func awaitFrame(ctx context.Context, changed <-chan struct{}) bool {
	time.Sleep(frameGap)
	select {
	case <-changed:
	case <-time.After(heartbeat - frameGap):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
