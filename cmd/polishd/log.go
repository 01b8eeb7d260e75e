package main

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"
)

// logQueue keeps a full pipe or a paused terminal from blocking whoever logs,
// the control loop above all. Lines that do not fit are counted and dropped.
type logQueue struct {
	lines   chan []byte
	drained chan struct{}
	dropped atomic.Int64
}

// newLog returns a logger that never blocks. Call flush before exiting.
func newLog(w io.Writer, level slog.Level, asJSON bool) (log *slog.Logger, flush func()) {
	q := &logQueue{lines: make(chan []byte, 1024), drained: make(chan struct{})}
	go q.drain(w)
	options := &slog.HandlerOptions{Level: level}
	if asJSON {
		return slog.New(slog.NewJSONHandler(q, options)), q.close
	}
	return slog.New(slog.NewTextHandler(q, options)), q.close
}

func (q *logQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

func (q *logQueue) drain(w io.Writer) {
	for line := range q.lines {
		if line == nil {
			close(q.drained)
			return
		}
		_, _ = w.Write(line)
		if n := q.dropped.Swap(0); n > 0 {
			fmt.Fprintf(w, "{\"level\":\"WARN\",\"msg\":\"log lines were dropped\",\"count\":%d}\n", n)
		}
	}
}

func (q *logQueue) close() {
	timeout := time.After(time.Second)
	select {
	case q.lines <- nil:
	case <-timeout:
		return
	}
	select {
	case <-q.drained:
	case <-timeout:
	}
}
