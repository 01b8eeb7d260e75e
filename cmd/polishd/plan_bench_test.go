package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"polishd/configs"
)

// benchmarkPlan measures all that polishd plan does, from the files to the saved job.
func benchmarkPlan(b *testing.B, machine, text string) {
	dir := b.TempDir()
	name := filepath.Join(dir, "recipe.yaml")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		b.Fatal(err)
	}
	profile, err := configs.LoadProfile(shippedMachine(machine))
	if err != nil {
		b.Fatal(err)
	}
	usage := func() (cpuS, peakMB float64) {
		var u syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
			b.Fatal(err)
		}
		return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9, float64(u.Maxrss) / 1024
	}
	startS, _ := usage()
	for b.Loop() {
		r, err := configs.LoadRecipe(name)
		if err != nil {
			b.Fatal(err)
		}
		result, err := planJob(b.Context(), r, profile, dir, io.Discard)
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(result.PredictedRMSNM, "nm-rms")
		b.ReportMetric(result.TimeS, "dwell-s")
		b.ReportMetric(float64(len(result.Program)), "cells")
	}
	endS, peakMB := usage()
	b.ReportMetric((endS-startS)/float64(b.N), "cpu-s/op")
	b.ReportMetric(peakMB, "peak-MB")
}

func BenchmarkPlanMirror(b *testing.B) {
	maps, err := filepath.Abs(filepath.Join(repoRoot, "../shared/data/maps"))
	if _, missing := os.Stat(maps); err != nil || missing != nil {
		b.Skip("the public maps are not in ../shared/data/maps")
	}
	benchmarkPlan(b, "jet", fmt.Sprintf(`
surface: {file: %q}
tool: {file: %q}
path: {kind: raster, step_mm: 0.32, track_mm: 0.32, margin_mm: 4.8}
solver: {max_time_s: 30000}`, filepath.Join(maps, "mirror-119x8.csv"), filepath.Join(maps, "jet-spot.csv")))
}

// largeRecipe has a map of 1024² points and 200,000 cells.
const largeRecipe = `
surface: {generated: {kind: random, size_mm: 255.75, period_mm: 12, rms_nm: 100}, pitch_mm: 0.25}
tool: {shape: gaussian, peak_nm_s: 8, sigma_mm: 1.7}
path: {kind: raster, step_mm: 0.594, margin_mm: 5}`

func BenchmarkPlanLarge(b *testing.B) { benchmarkPlan(b, "ibf", largeRecipe) }
