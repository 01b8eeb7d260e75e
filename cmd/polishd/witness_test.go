package main

import (
	"fmt"
	"math"
	"sync"

	"polishd/configs"
	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/trajectory"
)

// witness judges what simulated hardware really does, a millisecond at a time.
type witness struct {
	setup   trajectory.Setup
	program dwell.Program
	// stepMM is the size of a Grbl stage's steps, and 0 on other stages. Grbl knows no jerk limit.
	stepMM float64

	mu     sync.Mutex
	rows   int
	recent [4]trajectory.Vector // newest first, strideS apart
	last   trace.Row
	// cutS is each cell's exposure, with all passes counted to the first.
	cutS []float64
	// still: nothing may move or cut. excused: the device is losing its power.
	still, excused bool
	excusedUntilS  float64
	complaint      string
}

// Differences over this stride are averages of the derivatives, so they keep any limit that those keep.
const strideRows, strideS = 10, 0.01

func newWitness(p *configs.Profile, program dwell.Program) *witness {
	w := &witness{setup: p.Setup(), program: program, cutS: make([]float64, len(program))}
	if p.Motion.Driver == configs.Grbl {
		w.stepMM = 1 / p.Motion.Grbl.StepsPerMM
	}
	return w
}

func (w *witness) with(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func (w *witness) complain(text string) {
	if w.complaint == "" {
		w.complaint = fmt.Sprintf("at %.3f s of the device's time: %s", w.last.TimeS, text)
	}
}

func (w *witness) observe(row trace.Row) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.still && (row.Rate != 0 || row.Joints != w.last.Joints) {
		w.complain(fmt.Sprintf("unasked, it went from %v to %v at rate %g", w.last.Joints, row.Joints, row.Rate))
	}
	if w.last = row; row.Rate > 0 {
		w.expose(row)
	}
	if w.rows++; w.rows%strideRows == 0 {
		w.recent = [4]trajectory.Vector{row.Joints, w.recent[0], w.recent[1], w.recent[2]}
		if w.excused {
			w.excusedUntilS = row.TimeS + 4*strideS
		}
		if row.TimeS > w.excusedUntilS {
			w.checkLimits()
		}
	}
}

func (w *witness) expose(row trace.Row) {
	tool := w.setup.ToolPoint(row.Joints)
	nearest, nearestMM := 0, math.Inf(1)
	for i, cell := range w.program {
		if mm := math.Hypot(cell.XMM-tool.XMM, cell.YMM-tool.YMM); mm < nearestMM {
			nearest, nearestMM = i, mm
		}
	}
	if w.cutS[nearest] += row.Rate / 1000; nearestMM > 1.5 {
		w.complain(fmt.Sprintf("it cut at %+v, off the job", tool))
	}
}

func (w *witness) checkLimits() {
	const margin = 1.01
	// Three positions, each rounded to a step, put up to two steps into a second difference.
	rounding := 2 * w.stepMM / (strideS * strideS)
	for axis, limits := range w.setup.Limits {
		if !limits.Present() {
			continue
		}
		q0, q1, q2, q3 := w.recent[0][axis], w.recent[1][axis], w.recent[2][axis], w.recent[3][axis]
		speed, accel, jerk := (q0-q1)/strideS, (q0-2*q1+q2)/(strideS*strideS), (q0-3*q1+3*q2-q3)/(strideS*strideS*strideS)
		if q0 < limits.Min || q0 > limits.Max || math.Abs(speed) > margin*limits.Speed || math.Abs(accel) > margin*limits.Accel+rounding ||
			w.stepMM == 0 && math.Abs(jerk) > margin*limits.Jerk {
			w.complain(fmt.Sprintf("axis %v is at %.3f, with speed %.1f, acceleration %.1f and jerk %.0f", trajectory.Axis(axis), q0, speed, accel, jerk))
		}
	}
}

// scarsS are the deepest overcut and undercut under a Gaussian spot, as seconds of that spot standing still.
func (w *witness) scarsS() (overS, underS float64) {
	const sigmaMM = 1.7
	for _, at := range w.program {
		depthS := 0.0
		for i, cell := range w.program {
			mm := math.Hypot(cell.XMM-at.XMM, cell.YMM-at.YMM)
			depthS += (w.cutS[i] - cell.DwellS) * math.Exp(-mm*mm/(2*sigmaMM*sigmaMM))
		}
		overS, underS = max(overS, depthS), max(underS, -depthS)
	}
	return overS, underS
}
