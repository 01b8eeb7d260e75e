package metrics

import (
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestObservationsAreServed(t *testing.T) {
	m := New()
	m.Observe(0, math.NaN(), 0)
	m.Observe(1.5, 0.02, 2)
	reply := httptest.NewRecorder()
	m.Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, want := range []string{
		"polishd_queue_depth_seconds 1.5\n", "polishd_timing_error_ratio 0.02\n", "polishd_loop_lateness_seconds_sum 0.02\n",
		`polishd_loop_lateness_seconds_bucket{le="0.01"} 1`, "process_resident_memory_bytes", "go_goroutines",
	} {
		if !strings.Contains(reply.Body.String(), want) {
			t.Errorf("no %q", want)
		}
	}
	if n := testing.AllocsPerRun(100, func() { m.Observe(1, 0, 0) }); n != 0 {
		t.Errorf("Observe allocates %v times", n)
	}
}
