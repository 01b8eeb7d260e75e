// Package metrics reports the health of the control loop and of the process to Prometheus.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one daemon's registry.
type Metrics struct {
	registry    *prometheus.Registry
	queued      prometheus.Gauge
	lateness    prometheus.Histogram
	timingError prometheus.Gauge
}

// New returns metrics with nothing observed yet.
func New() *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		queued: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "polishd_queue_depth_seconds",
			Help: "Motion that the device has been sent and has yet to make.",
		}),
		lateness: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name:    "polishd_loop_lateness_seconds",
			Help:    "How late the control loop woke.",
			Buckets: []float64{0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1},
		}),
		timingError: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "polishd_timing_error_ratio",
			Help: "How far the time given differs from the time asked in this run; 0.01 is 1 %.",
		}),
	}
	m.registry.MustRegister(m.queued, m.lateness, m.timingError,
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collectors.NewGoCollector())
	return m
}

// Observe records one turn of the control loop. It neither blocks nor allocates.
func (m *Metrics) Observe(queuedS, latenessS, timingErrorPct float64) {
	m.queued.Set(queuedS)
	// A NaN would spoil the histogram's sum for good.
	if !(latenessS > 0) {
		latenessS = 0
	}
	m.lateness.Observe(latenessS)
	m.timingError.Set(timingErrorPct / 100)
}

// Handler serves the metrics in Prometheus's text format.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: 4,
		Timeout:             10 * time.Second,
		DisableCompression:  true, // a compressor takes a megabyte
	})
}
