package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"polishd/controller/api"
)

// BenchmarkRunUnderLoad streams a fast raster while every core spins and a large plan is
// solved, all at the daemon's own priority. An underrun shows in the stage's trace as time in the dark.
//
//	go test ./cmd/polishd -run NONE -bench RunUnderLoad -benchtime 1x
func BenchmarkRunUnderLoad(b *testing.B) {
	onBothStages(b, func(r *benchRig) {
		tracePath, recipePath := filepath.Join(r.dir, "trace.csv"), filepath.Join(r.dir, "recipe.yaml")
		r.must(os.WriteFile(recipePath, []byte(largeRecipe), 0o600))
		r.run(r.startSim(1, "--trace", tracePath), daySide, 0.15)
		busy, rest := context.WithCancel(r.b.Context())
		defer rest()
		for range runtime.NumCPU() {
			r.must(exec.CommandContext(busy, "sh", "-c", "while :; do :; done").Start())
		}
		for r.b.Loop() {
			r.must(exec.Command(r.binary, "plan", recipePath, "--machine", shippedMachine("ibf"), "-o", filepath.Join(r.dir, "large")).Run())
		}
		r.awaitCutting()
		r.order(api.Command{Verb: api.Abort})
		r.await("aborted", func(s *api.State) bool { return s.Phase == api.Aborted })
		r.must(errors.Join(r.sim.Process.Signal(syscall.SIGTERM), r.sim.Wait()))

		trace, err := os.ReadFile(tracePath)
		r.must(err)
		cuttingMS, darkMS := exposureOf(string(trace))
		r.b.ReportMetric(float64(cuttingMS)/1000, "cutting-s")
		r.b.ReportMetric(float64(darkMS), "dark-ms")
	})
}

// exposureOf counts a trace's rows with the process on, and those with it off between them.
func exposureOf(trace string) (cutting, dark int) {
	const rateColumn = 4
	gap := 0
	for _, row := range strings.Fields(trace)[1:] {
		switch {
		case strings.Trim(strings.Split(row, ",")[rateColumn], "0.") != "":
			cutting, dark, gap = cutting+1, dark+gap, 0
		case cutting > 0:
			gap++
		}
	}
	return cutting, dark
}

// BenchmarkCheck is polishd check as a process, on a raster of a million cells and on a tenth of it.
// Run it alone: Linux counts the benchmark's own peak of memory into its child's.
//
//	go test ./cmd/polishd -run NONE -bench Check -benchtime 3x
func BenchmarkCheck(b *testing.B) {
	var cpu [2]time.Duration
	var peakKiB int64
	jobs := [2]string{writeSmoothRaster(b, 100), writeSmoothRaster(b, 1000)}
	for b.Loop() {
		for k, job := range jobs {
			check := program("check", job, "--machine", shippedMachine("ibf"))
			if out, err := check.CombinedOutput(); err != nil {
				b.Fatalf("%v: %s", err, out)
			}
			cpu[k] += check.ProcessState.UserTime() + check.ProcessState.SystemTime()
			if usage, ok := check.ProcessState.SysUsage().(*syscall.Rusage); ok {
				peakKiB = max(peakKiB, int64(usage.Maxrss)) //nolint:unconvert // 32 bits on some processors
			}
		}
	}
	b.ReportMetric(cpu[1].Seconds()/float64(b.N), "cpu-s/million")
	b.ReportMetric(cpu[1].Seconds()/cpu[0].Seconds(), "times-a-tenth")
	b.ReportMetric(float64(peakKiB)*1024/1e6, "peak-MB")
}

// writeSmoothRaster saves lines of 1,000 cells, without holding them in memory.
func writeSmoothRaster(b *testing.B, lines int) (path string) {
	const columns = 1000
	file, err := os.Create(filepath.Join(b.TempDir(), "raster.csv"))
	if err != nil {
		b.Fatal(err)
	}
	table := bufio.NewWriter(file)
	fmt.Fprintln(table, "x_mm,y_mm,dwell_s")
	for i := range columns * lines {
		line, column := i/columns, i%columns
		xMM := 0.25 * (float64(column) - 499.5) * float64(1-line%2*2)
		fmt.Fprintf(table, "%g,%g,%.6f\n", xMM, 0.25*float64(line-500), 0.25+0.1*math.Sin(float64(i)/7))
	}
	if err := errors.Join(table.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}
