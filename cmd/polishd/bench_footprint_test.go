package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"polishd/controller/api"
)

var daySpeed = flag.Float64("day-speed", 200, "the simulator's speed in BenchmarkDaemonOverADay")

// A raster of this side, with this dwell, lasts 24 hours.
const daySide, dayDwellS = 300, 0.96

// BenchmarkDaemonInARun gives the daemon's share of one core and its resident memory, in real
// time, at the start of a 24-hour job with 50 subscribers.
//
//	go test ./cmd/polishd -run NONE -bench DaemonInARun -benchtime 30s
func BenchmarkDaemonInARun(b *testing.B) {
	onBothStages(b, func(r *benchRig) {
		r.run(r.startSim(1), daySide, dayDwellS)
		heard := r.subscribe()
		cpuS, messages := r.cpuS(), heard.Load()
		for r.b.Loop() {
			time.Sleep(time.Second)
			r.await("running", func(s *api.State) bool { return s.Phase == api.Running })
		}
		r.b.ReportMetric(0, "ns/op")
		r.b.ReportMetric(100*(r.cpuS()-cpuS)/r.b.Elapsed().Seconds(), "cpu-%")
		r.b.ReportMetric(float64(heard.Load()-messages)/r.b.Elapsed().Seconds(), "deliveries/s")
		r.b.ReportMetric(r.memoryMB("VmRSS"), "MB")
		r.b.ReportMetric(r.memoryMB("VmHWM"), "peak-MB")
	})
}

// BenchmarkDaemonOverADay gives the resident memory along the whole of that job, on a fast
// simulator. States go by the wall clock, so controller/mqtt has a benchmark for a day of those.
//
//	go test ./cmd/polishd -run NONE -bench DaemonOverADay -benchtime 1x -timeout 1h
func BenchmarkDaemonOverADay(b *testing.B) {
	onBothStages(b, func(r *benchRig) {
		r.run(r.startSim(*daySpeed), daySide, dayDwellS)
		r.subscribe()
		for pct := 1; pct <= 100; pct++ {
			r.await(fmt.Sprint(pct, " %"), func(s *api.State) bool { return s.Progress >= float64(pct)/100 })
			if pct%25 == 0 {
				r.b.ReportMetric(r.memoryMB("VmRSS"), fmt.Sprintf("MB@%03d%%", pct))
			}
		}
		r.await("complete", func(s *api.State) bool { return s.Phase == api.Complete })
		r.b.ReportMetric(r.memoryMB("VmHWM"), "peak-MB")
		r.b.ReportMetric(r.cpuS(), "cpu-s")
	})
}

// subscribe connects 50 panels that take everything at QoS 1, and counts what they hear.
func (r *benchRig) subscribe() *atomic.Int64 {
	heard := new(atomic.Int64)
	wait := func(token paho.Token) {
		token.Wait()
		r.must(token.Error())
	}
	for i := range 50 {
		panel := paho.NewClient(paho.NewClientOptions().AddBroker(r.broker).SetClientID(fmt.Sprint("panel", i)).SetAutoReconnect(false))
		wait(panel.Connect())
		wait(panel.Subscribe("polishd/#", 1, func(paho.Client, paho.Message) { heard.Add(1) }))
		r.b.Cleanup(func() {
			if !panel.IsConnectionOpen() {
				r.b.Error("a subscriber was dropped")
			}
			panel.Disconnect(0)
		})
	}
	return heard
}

func (r *benchRig) procAfter(file, mark string) string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", r.daemon.Process.Pid, file))
	r.must(err)
	_, rest, _ := strings.Cut(string(text), mark)
	return rest
}

func (r *benchRig) cpuS() float64 {
	const ticksPerS = 100
	var user, system float64
	fields := strings.Fields(r.procAfter("stat", ") "))
	_, userErr := fmt.Sscan(fields[11], &user)
	_, systemErr := fmt.Sscan(fields[12], &system)
	r.must(errors.Join(userErr, systemErr))
	return (user + system) / ticksPerS
}

func (r *benchRig) memoryMB(key string) float64 {
	var kiB float64
	_, err := fmt.Sscan(r.procAfter("status", key+":"), &kiB)
	r.must(err)
	return kiB * 1024 / 1e6
}
