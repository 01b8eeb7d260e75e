package journal

import (
	"context"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"polishd/dwell"
)

// BenchmarkCommit times a commit to a run of a million cells, alone and while its
// record is read without pause.
func BenchmarkCommit(b *testing.B) {
	dir := b.TempDir()
	must(b, os.Mkdir(runsDir(dir), 0o755))
	w, err := Begin(dir, &Record{Program: make(dwell.Program, 1_000_000)})
	must(b, err)
	defer w.Close()
	for name, readers := range map[string]int{"alone": 0, "one-reader": 1, "four-readers": 4} {
		b.Run(name, func(b *testing.B) {
			ctx, stop := context.WithCancel(b.Context())
			var reading sync.WaitGroup
			for range readers {
				reading.Go(func() {
					for ctx.Err() == nil {
						if _, err := Read(dir, "last"); err != nil {
							b.Error(err)
						}
					}
				})
			}
			var ms []float64
			for cell := 0; b.Loop(); cell += 100 {
				time.Sleep(20 * time.Millisecond)
				began := time.Now()
				w.Give(cell, 1)
				if err := w.Sync(ctx); err != nil {
					b.Error(err)
				}
				ms = append(ms, time.Since(began).Seconds()*1e3)
			}
			stop()
			reading.Wait()
			info, err := os.Stat(w.path)
			must(b, err)
			slices.Sort(ms)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ms[len(ms)/2], "median-ms")
			b.ReportMetric(ms[len(ms)-1], "worst-ms")
			b.ReportMetric(float64(info.Size())/1e6, "file-MB")
		})
	}
}
