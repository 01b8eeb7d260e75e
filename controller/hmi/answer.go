package hmi

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"time"

	"polishd/dwell/input"
)

const maxJSONBytes = 4 << 10

// refusal is an error with its HTTP status.
type refusal struct {
	status int
	error
}

func refuse(status int, format string, args ...any) error {
	return refusal{status, fmt.Errorf(format, args...)}
}

// statusOf also knows the errors of the job store and the journal.
func statusOf(err error) int {
	refused, ok := errors.AsType[refusal](err)
	switch {
	case ok:
		return refused.status
	case errors.Is(err, fs.ErrNotExist):
		return http.StatusNotFound
	case errors.Is(err, fs.ErrExist):
		return http.StatusConflict
	case errors.Is(err, fs.ErrInvalid), errors.As(err, new(*input.Error)):
		return http.StatusUnprocessableEntity
	}
	return http.StatusInternalServerError
}

func writeError(w http.ResponseWriter, err error) {
	status := statusOf(err)
	if status == http.StatusUnauthorized {
		// Not Basic, for which a browser would cover the page with a dialog of its own.
		w.Header().Set("WWW-Authenticate", `Cookie realm="polishd"`)
	}
	// A map of strings always encodes.
	_ = writeJSON(w, status, map[string]string{"error": err.Error()})
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	allowWriting(w, ioTimeout)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // a client that has gone needs no answer
	return nil
}

// allowWriting restarts the time limit on an answer.
func allowWriting(w http.ResponseWriter, d time.Duration) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d)) // fails only once the client has gone
}

// readJSON insists on the content type, which no other site's form can send.
func readJSON[T any](w http.ResponseWriter, r *http.Request, value *T) error {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return refuse(http.StatusUnsupportedMediaType, "send JSON, with Content-Type: application/json")
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxJSONBytes))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(value)
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return refuse(http.StatusRequestEntityTooLarge, "the request is over %d bytes", maxJSONBytes)
	case err != nil:
		return refuse(http.StatusBadRequest, "the request cannot be read: %w", err)
	}
	return nil
}

// slots bounds how many of something are in hand.
type slots chan struct{}

// take never waits. After it succeeds, call release.
func (s slots) take(what string) error {
	select {
	case s <- struct{}{}:
		return nil
	default:
		return refuse(http.StatusServiceUnavailable, "too many %s at once (the limit is %d); try again shortly", what, cap(s))
	}
}

func (s slots) release() { <-s }
