package main

import (
	"context"
	"errors"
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
	"polishd/dwell"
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
//
//	go test ./cmd/polishd -run NONE -bench Check -benchtime 3x
func BenchmarkCheck(b *testing.B) {
	const columns = 1000
	var cpu [2]time.Duration
	var jobs [2]string
	for k, lines := range []int{100, 1000} {
		job := &dwell.Job{}
		for i := range columns * lines {
			line, column := i/columns, i%columns
			cell := dwell.Cell{YMM: 0.25 * float64(line-500), DwellS: 0.25 + 0.1*math.Sin(float64(i)/7), Pass: 1, Stroke: 1}
			cell.XMM = 0.25 * (float64(column) - 499.5) * float64(1-line%2*2)
			job.Program = append(job.Program, cell)
		}
		jobs[k] = filepath.Join(b.TempDir(), "job")
		if err := dwell.WriteJob(jobs[k], job); err != nil {
			b.Fatal(err)
		}
	}
	for b.Loop() {
		for k, job := range jobs {
			check := program("check", job, "--machine", shippedMachine("ibf"))
			if out, err := check.CombinedOutput(); err != nil {
				b.Fatalf("%v: %s", err, out)
			}
			cpu[k] += check.ProcessState.UserTime() + check.ProcessState.SystemTime()
		}
	}
	b.ReportMetric(cpu[1].Seconds()/float64(b.N), "cpu-s/million")
	b.ReportMetric(cpu[1].Seconds()/cpu[0].Seconds(), "times-a-tenth")
}
