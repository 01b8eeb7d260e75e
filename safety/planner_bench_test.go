package safety_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"

	"polishd/dwell"
	"polishd/safety"
	. "polishd/trajectory" //nolint:revive // these are the planner's tests, here because they need the checker
)

func smoothRaster(lines int) dwell.Program {
	return raster(1000, lines, 0.3, 0.25, func(i int) float64 { return 0.25 + 0.1*math.Sin(float64(i)/7) })
}

func planAndVet(tb testing.TB, r *Route) {
	if _, err := safety.Preflight(tb.Context(), r, safety.Rules{MaxDwellErrorPct: 1e4}, Place{}, Vector{}, nil); err != nil {
		tb.Fatal(err)
	}
}

func cpuS(b *testing.B) float64 {
	var used syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &used); err != nil {
		b.Fatal(err)
	}
	return float64(used.Utime.Nano()+used.Stime.Nano()) / 1e9
}

// BenchmarkCell measures planning and vetting, per cell.
func BenchmarkCell(b *testing.B) {
	d := dice{rand.New(rand.NewPCG(1, 2))}
	random := func(lo, hi float64) func(int) float64 { return func(int) float64 { return d.between(lo, hi) } }
	for _, c := range []struct {
		name  string
		route *Route
	}{
		{"smooth-raster", newRoute(b, stage, dwell.Part{}, smoothRaster(50))},
		{"rough-raster", newRoute(b, stage, dwell.Part{}, raster(200, 200, 1, 0.6, random(0.14, 0.6)))},
		{"maze", newRoute(b, stage, dwell.Part{}, maze(d, 4000, 1, random(0.25, 1)))},
		{"five-axis-spiral", newRoute(b, table, lens, spiral(2, 117.5, 114))},
		{"impossible-raster", newRoute(b, stage, dwell.Part{}, raster(100, 50, 1, 0.01, random(0.004, 0.1)))},
	} {
		b.Run(c.name, func(b *testing.B) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			startS := cpuS(b)
			for b.Loop() {
				planAndVet(b, c.route)
			}
			runtime.ReadMemStats(&after)
			cells := float64(b.N * len(c.route.Job().Program))
			b.ReportMetric((cpuS(b)-startS)*1e6/cells, "cpu-µs/cell")
			b.ReportMetric(float64(after.Mallocs-before.Mallocs)/cells, "allocs/cell")
		})
	}
}

func TestAllocationsDoNotGrowWithTheJob(t *testing.T) {
	allocs := func(lines int) float64 {
		r := newRoute(t, stage, dwell.Part{}, smoothRaster(lines))
		return testing.AllocsPerRun(2, func() { planAndVet(t, r) })
	}
	if small, large := allocs(3), allocs(30); large > small+4 {
		t.Errorf("3,000 cells take %v allocations and 30,000 take %v", small, large)
	}
}
