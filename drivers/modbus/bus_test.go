package modbus_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
)

const timeout = 250 * time.Millisecond

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error about %q", err, text)
	}
}

func waitFor(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting for", what)
		}
	}
}

func endpoint(t testing.TB, scheme string) (e modbus.Endpoint) {
	e.SetDefaults()
	e.Baud, e.Parity, e.TimeoutS = 115200, modbus.NoParity, timeout.Seconds()
	if scheme == "rtu" {
		e.URL = "rtu://" + filepath.Join(t.TempDir(), "line")
		return e
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer free.Close()
	e.URL = fmt.Sprint("tcp://", free.Addr())
	return e
}

func point(table modbus.Table, address int, kind modbus.Type) modbus.Point {
	return modbus.Point{Table: table, Address: address, Type: kind, Scale: 1}
}

func holding(address int) modbus.Point { return point(modbus.HoldingRegisters, address, modbus.Uint16) }

func open(t testing.TB, e modbus.Endpoint) (*modbus.Buses, *modbus.Device) {
	buses := modbus.NewBuses()
	t.Cleanup(buses.Close)
	device, err := buses.Device(e)
	must(t, err)
	return buses, device
}

// counter is a device whose register n holds 1000 + n, and which notes what it is asked.
type counter struct {
	*modbussim.Link
	bench *modbussim.Bench
	asked []string
}

func serveCounter(t *testing.T, e modbus.Endpoint) *counter {
	c := &counter{bench: modbussim.New(1)}
	t.Cleanup(func() { c.bench.Close() })
	words := make([]uint16, 100)
	for i := range words {
		words[i] = uint16(1000 + i)
	}
	var err error
	c.Link, err = c.bench.Serve(e,
		modbussim.Region{Table: modbus.HoldingRegisters, Words: words, Refresh: func() { c.asked = append(c.asked, "poll") }},
		modbussim.Layout(e).Point(holding(200), nil, func(v float64) { c.asked = append(c.asked, fmt.Sprint("write ", v)) }))
	must(t, err)
	return c
}

func (c *counter) log() (text string) {
	c.bench.Do(func() { text = strings.Join(c.asked, ", ") })
	return text
}

func onBoth(t *testing.T, name string, test func(t *testing.T, e modbus.Endpoint)) {
	for _, scheme := range []string{"tcp", "rtu"} {
		t.Run(scheme+" "+name, func(t *testing.T) {
			t.Parallel()
			test(t, endpoint(t, scheme))
		})
	}
}

func TestASpoiledReplyNeverAnswersAnotherRequest(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*modbussim.Link){
		"late":            func(l *modbussim.Link) { l.DelayReplies(1, timeout+100*time.Millisecond) },
		"very late":       func(l *modbussim.Link) { l.DelayReplies(1, 3*timeout+50*time.Millisecond) },
		"late twice":      func(l *modbussim.Link) { l.DelayReplies(2, timeout+50*time.Millisecond) },
		"lost":            func(l *modbussim.Link) { l.DropReplies(1) },
		"unheard":         func(l *modbussim.Link) { l.DropRequests(1) },
		"repeated":        func(l *modbussim.Link) { l.RepeatReplies(1, 0) },
		"repeated later":  func(l *modbussim.Link) { l.RepeatReplies(1, 30*time.Millisecond) },
		"repeated thrice": func(l *modbussim.Link) { l.RepeatReplies(3, 10*time.Millisecond) },
		"cut short":       func(l *modbussim.Link) { l.TruncateReplies(1) },
	} {
		onBoth(t, name, func(t *testing.T, e modbus.Endpoint) {
			server := serveCounter(t, e)
			_, device := open(t, e)
			answered := 0
			for address := 0; address < 100 && answered < 12; address++ {
				if address == 2 {
					spoil(server.Link)
				}
				got, err := device.Get(t.Context(), holding(address))
				if err == nil && got != float64(1000+address) {
					t.Fatalf("register %d read as %g", address, got)
				}
				if err == nil {
					answered++
				}
			}
			if answered < 12 {
				t.Error("the bus did not recover")
			}
		})
	}
}

func TestReconnectsAfterAPowerCycleAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, e modbus.Endpoint) {
		server := serveCounter(t, e)
		_, device := open(t, e)
		must(t, modbus.Retry(t.Context(), time.Minute, func() error { return device.Set(t.Context(), holding(200), 1) }))
		must(t, server.bench.Close())
		if device.Set(t.Context(), holding(200), 2) == nil {
			t.Error("a write to a dead device succeeded")
		}
		server = serveCounter(t, e)
		waitFor(t, "a reading", func() bool {
			got, err := device.Get(t.Context(), holding(5))
			return err == nil && got == 1005
		})
		if strings.Contains(server.log(), "write") {
			t.Error("the device was sent", server.log())
		}
	})
}

func TestStopOvertakesWaitingPolls(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, e modbus.Endpoint) {
		e.TimeoutS = 2
		server := serveCounter(t, e)
		_, device := open(t, e)
		server.DelayReplies(1, 1500*time.Millisecond)
		var polls sync.WaitGroup
		answered := make(chan error, 5)
		for range cap(answered) {
			polls.Go(func() {
				_, err := device.Get(t.Context(), holding(1))
				answered <- err
			})
		}
		waitFor(t, "the stuck poll", func() bool { return server.log() != "" })
		must(t, device.Stop(t.Context(), holding(200), 0))
		if _, serial := e.Target(); !serial && len(answered) > 0 {
			t.Error("the stop waited for the stuck poll")
		}
		polls.Wait()
		if !strings.HasPrefix(server.log(), "poll, write 0") {
			t.Error("the device was sent", server.log())
		}
	})
}

func TestAWriteThatWaitedCannotFollowTheStop(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, e modbus.Endpoint) {
		e.TimeoutS = 2
		server := serveCounter(t, e)
		_, device := open(t, e)
		server.DelayReplies(1, time.Second)
		ctx, cancel := context.WithCancel(t.Context())
		var writes sync.WaitGroup
		for range 3 {
			writes.Go(func() { _ = device.Set(ctx, holding(200), 1) })
		}
		waitFor(t, "the first write", func() bool { return server.log() != "" })
		cancel()
		must(t, device.Stop(t.Context(), holding(200), 0))
		writes.Wait()
		if log := server.log(); !strings.HasSuffix(log, "write 0") {
			t.Error("the device was sent", log)
		}
	})
}

func TestNoCopyOfAStopFollowsALaterWrite(t *testing.T) {
	t.Parallel()
	e := endpoint(t, "tcp")
	e.TimeoutS = 2
	server := serveCounter(t, e)
	_, device := open(t, e)
	for range 300 {
		var poll sync.WaitGroup
		poll.Go(func() { _, _ = device.Get(t.Context(), holding(1)) })
		runtime.Gosched()
		must(t, device.Stop(t.Context(), holding(200), 0))
		must(t, device.Set(t.Context(), holding(200), 1))
		poll.Wait()
		must(t, device.Set(t.Context(), holding(200), 2))
	}
	if log := strings.ReplaceAll(server.log(), "poll, ", ""); strings.Contains(log, "write 1, write 0") {
		t.Error("a stop arrived after the write that followed it")
	}
}

func TestSerialPortIsLocked(t *testing.T) {
	t.Parallel()
	e := endpoint(t, "rtu")
	_, missing := open(t, e)
	wantError(t, missing.Set(t.Context(), holding(200), 1), "no such file")
	serveCounter(t, e)
	buses, first := open(t, e)
	must(t, modbus.Retry(t.Context(), time.Minute, func() error { return first.Set(t.Context(), holding(200), 1) }))
	_, second := open(t, e)
	wantError(t, second.Set(t.Context(), holding(200), 1), "another program has the port")
	e.Unit, e.Baud = 2, 9600
	_, err := buses.Device(e)
	wantError(t, err, "differ in baud")
}

// The serial library panics on a descriptor past 1023. Not parallel: it uses up the low ones.
func TestHighDescriptorIsAnErrorNotAPanic(t *testing.T) {
	e := endpoint(t, "rtu")
	serveCounter(t, e)
	for range 1100 {
		f, err := os.Open(os.DevNull)
		if err != nil {
			t.Skip("cannot open 1100 files:", err)
		}
		defer f.Close()
	}
	_, device := open(t, e)
	wantError(t, device.Set(t.Context(), holding(200), 1), "too many files")
}
