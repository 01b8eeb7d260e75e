package grbl

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/trajectory"
)

// BenchmarkCellTime reports the error of each cell's time on the simulator, with the
// driver's G-code and with plain G93, one move to each cell's end.
func BenchmarkCellTime(b *testing.B) {
	program := raster(1, 30, 6, 0.14, 0.6)
	for name, cut := range map[string]func(*rig){
		"corrected": func(r *rig) { r.must(r.cut(r.Context(), trajectory.Place{})) },
		"plain":     cutPlainly,
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r := start(b, program, speed(200))
				cut(r)
				rms, worst := errorPct(r.exposureS(), program)
				b.ReportMetric(rms, "%RMS")
				b.ReportMetric(worst, "%worst")
			}
		})
	}
}

func cutPlainly(r *rig) {
	program := r.route.Job().Program
	lines := []string{fmt.Sprintf("G0X%gY%g", program[0].XMM, program[0].YMM), "G93M4S1000000"}
	for i, c := range program {
		before, after := program[max(i-1, 0)], program[min(i+1, len(program)-1)]
		endX, endY := (c.XMM+after.XMM)/2, (c.YMM+after.YMM)/2
		if before.XMM != after.XMM && before.YMM != after.YMM { // a corner needs a move for each half
			c.DwellS /= 2
			lines = append(lines, fmt.Sprintf("G1X%gY%gF%.3f", c.XMM, c.YMM, 60/c.DwellS))
		}
		lines = append(lines, fmt.Sprintf("G1X%gY%gF%.3f", endX, endY, 60/c.DwellS))
	}
	r.must(r.stage.use(func() error {
		for _, text := range append(lines, "M5") {
			r.must(r.stage.command(r.Context(), text))
		}
		return nil
	}))
}

func BenchmarkEncodeCell(b *testing.B) {
	program := raster(1, 100, 100, 0.14, 0.6)
	route := routeOf(b, testSetup(), program)
	for b.Loop() {
		if err := Export(io.Discard, testSettings(""), testSetup(), wholePlan(route), trajectory.Vector{}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*len(program)), "µs/cell")
}

// BenchmarkAgainstThePlan reports how far the simulated stage strays from the
// jerk-limited plan, at equal times after the beam comes on.
func BenchmarkAgainstThePlan(b *testing.B) {
	for name, program := range map[string]dwell.Program{
		"rough": raster(1, 30, 6, 0.14, 0.6),
		"fast":  raster(1, 30, 6, 0.06, 0.12),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r := start(b, program, speed(200))
				r.must(r.cut(r.Context(), trajectory.Place{}))
				r.reportAgainstThePlan(b)
			}
		})
	}
}

func (r *rig) reportAgainstThePlan(b *testing.B) {
	const sampleS = 0.001
	gotS := r.exposureS()
	planned := make(dwell.Program, len(gotS))
	r.mu.Lock()
	defer r.mu.Unlock()
	rows := slices.DeleteFunc(slices.Clone(r.rows), func(row trace.Row) bool { return row.Rate == 0 })
	var p trajectory.Piece
	var worstMM, worstMMS, squares, tS float64
	i := 1
	for motion := wholePlan(r.route); motion.Next(&p) == nil; {
		if !p.Cutting {
			continue
		}
		for ; i < len(rows)-1 && float64(i)*sampleS < tS+p.DurationS; i++ {
			want := p.At(float64(i)*sampleS - tS)
			offMMS := pointOf(rows[i+1].Joints).sub(pointOf(rows[i-1].Joints)).norm()/(2*sampleS) - pointOf(want.Vel).norm()
			worstMM = max(worstMM, pointOf(rows[i].Joints).sub(pointOf(want.Pos)).norm())
			worstMMS, squares = max(worstMMS, math.Abs(offMMS)), squares+offMMS*offMMS
		}
		tS += p.DurationS
		planned[p.From.Cell].DwellS += p.DurationS
	}
	rms, _ := errorPct(gotS, planned)
	b.ReportMetric(rms, "cell-%RMS")
	b.ReportMetric(1000*worstMM, "worst-µm")
	b.ReportMetric(math.Sqrt(squares/float64(i)), "RMS-mm/s")
	b.ReportMetric(worstMMS, "worst-mm/s")
}

// BenchmarkHold reports the time from cancelling Follow until the feed hold has been written.
func BenchmarkHold(b *testing.B) {
	r := start(b, raster(1, 100, 100, 0.14, 0.6))
	var done trajectory.Place
	var waits []time.Duration
	for b.Loop() {
		link, waited := r.stage.link, make(chan time.Duration)
		_ = r.cutUntil(done, trajectory.Place{Cell: done.Cell + 1}, func(cancel func()) {
			go func() {
				began := time.Now()
				for cancel(); !link.isHeld(); {
					runtime.Gosched()
				}
				waited <- time.Since(began)
			}()
		})
		waits, done = append(waits, <-waited), r.stage.Status().Done
	}
	slices.Sort(waits)
	b.ReportMetric(float64(waits[len(waits)/2].Microseconds()), "median-µs")
	b.ReportMetric(float64(waits[len(waits)-1].Microseconds()), "worst-µs")
}
