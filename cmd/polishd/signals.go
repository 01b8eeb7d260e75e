package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// guardSignals keeps a terminal from killing or freezing a daemon in mid-cut. Its
// closing ends ctx, as SIGTERM does, but not under nohup. Ctrl-Z does nothing, and a
// log's pipe that has lost its reader only loses the log.
func guardSignals(ctx context.Context) (_ context.Context, release func()) {
	ignored := make(chan os.Signal, 1)
	signal.Notify(ignored, syscall.SIGPIPE, syscall.SIGTSTP)
	stop := func() {}
	if !signal.Ignored(syscall.SIGHUP) {
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
	}
	return ctx, func() {
		stop()
		signal.Stop(ignored)
	}
}
