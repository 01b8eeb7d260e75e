package broker

import (
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/time/rate"
)

// logger passes on the server's complaints, at a rate that no client can turn into a flood.
type logger struct {
	log   *slog.Logger
	limit *rate.Limiter
	// fatal has the reason why the server gave up starting.
	fatal chan string
}

func newLogger(log *slog.Logger) *logger {
	return &logger{log: log, limit: rate.NewLimiter(rate.Every(5*time.Second), 10), fatal: make(chan string, 1)}
}

func (l *logger) Noticef(string, ...any) {}
func (l *logger) Debugf(string, ...any)  {}
func (l *logger) Tracef(string, ...any)  {}

func (l *logger) Errorf(format string, v ...any) { l.Warnf(format, v...) }

func (l *logger) Warnf(format string, v ...any) {
	if l.limit.Allow() {
		l.log.Warn("embedded broker", "says", fmt.Sprintf("%.300s", fmt.Sprintf(format, v...)))
	}
}

func (l *logger) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
	}
}
