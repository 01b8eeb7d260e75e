package main

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"polishd/controller/api"
)

// BenchmarkAbortToWire times an abort from a panel's Send to the stop arriving at the stage's
// end of the wire, while a job streams. The baseline is the round trip, through the same
// broker, of a command that is refused before it reaches the controller.
//
//	go test ./cmd/polishd -run NONE -bench AbortToWire -benchtime 200x
func BenchmarkAbortToWire(b *testing.B) {
	onBothStages(b, func(r *benchRig) {
		stops := make(chan time.Time, 64)
		tap := r.tapModbus
		if r.grbl {
			tap = r.tapGrbl
		}
		r.run(tap(r.startSim(10), stops), 100, 0.5)

		rng := rand.New(rand.NewPCG(1, 1))
		// The abort must fall anywhere in the driver's polling, not just after a report.
		drift := func() { time.Sleep(time.Duration(20+rng.IntN(100)) * time.Millisecond) }
		var aborts, roundTrips []time.Duration
		for r.b.Loop() {
			drift()
			began := time.Now()
			r.send(api.Command{Verb: "echo"})
			roundTrips = append(roundTrips, time.Since(began))

			drift()
			began = time.Now()
			r.order(api.Command{Verb: api.Abort})
			aborts = append(aborts, r.firstAfter(began, stops).Sub(began))

			r.await("aborted", func(s *api.State) bool { return s.Phase == api.Aborted })
			r.order(api.Command{Verb: api.Resume})
			r.awaitCutting()
		}
		r.b.ReportMetric(0, "ns/op")
		r.reportQuantiles("abort", aborts)
		r.reportQuantiles("roundtrip", roundTrips)
	})
}

func (r *benchRig) firstAfter(began time.Time, stops <-chan time.Time) time.Time {
	for {
		select {
		case at := <-stops:
			if at.After(began) {
				return at
			}
		case <-time.After(benchPatience):
			r.b.Fatal("no stop came down the wire")
		}
	}
}

func (r *benchRig) reportQuantiles(name string, times []time.Duration) {
	slices.Sort(times)
	for suffix, q := range map[string]float64{"-p50-ms": 0.5, "-p99-ms": 0.99} {
		r.b.ReportMetric(times[int(math.Ceil(q*float64(len(times))))-1].Seconds()*1e3, name+suffix)
	}
}

// stopWatcher notes when a stop is written to it.
type stopWatcher struct {
	isStop func([]byte) bool
	stops  chan<- time.Time
}

func (w stopWatcher) Write(p []byte) (int, error) {
	if w.isStop(p) {
		select {
		case w.stops <- time.Now():
		default:
		}
	}
	return len(p), nil
}

func (w stopWatcher) relay(daemon, stage io.ReadWriteCloser) {
	go func() {
		defer daemon.Close()
		_, _ = io.Copy(daemon, stage)
	}()
	go func() {
		defer stage.Close()
		_, _ = io.Copy(stage, io.TeeReader(daemon, w))
	}()
}

// tapGrbl returns a port that leads to the stage's, and watches it for a feed hold.
func (r *benchRig) tapGrbl(port string, stops chan<- time.Time) string {
	stage, err := os.OpenFile(port, os.O_RDWR|syscall.O_NOCTTY, 0)
	r.must(err)
	daemon, terminal, err := pty.Open()
	r.must(err)
	r.b.Cleanup(func() { terminal.Close() })
	for _, f := range []*os.File{stage, terminal} {
		_, err := term.MakeRaw(int(f.Fd()))
		r.must(err)
	}
	stopWatcher{func(p []byte) bool { return bytes.ContainsRune(p, '!') }, stops}.relay(daemon, stage)
	return terminal.Name()
}

// tapModbus returns an address that leads to the stage's, and watches it for a 0 written to
// register 100.
func (r *benchRig) tapModbus(address string, stops chan<- time.Time) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.b.Cleanup(func() { listener.Close() })
	const headerBytes = 7
	watcher := stopWatcher{func(p []byte) bool {
		request := p[min(headerBytes, len(p)):]
		return bytes.Equal(request, []byte{6, 0, 100, 0, 0}) || bytes.Equal(request, []byte{16, 0, 100, 0, 1, 2, 0, 0})
	}, stops}
	go func() {
		for daemon, err := listener.Accept(); err == nil; daemon, err = listener.Accept() {
			if stage, err := net.Dial("tcp", address); err == nil {
				watcher.relay(daemon, stage)
			}
		}
	}()
	return listener.Addr().String()
}
