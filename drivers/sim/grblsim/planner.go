package grblsim

import "math"

const (
	minFeedMMS = 1.0 / 60
	// minStepHz is the slowest that an AVR's 16-bit timer can step.
	minStepHz = 16e6 / 8 / 65536
	// committedS is how much motion the step generator holds, which nothing can change any more.
	committedS = 0.045
)

// block is one straight move in the planner. Speeds are in mm/s.
type block struct {
	from, to, direction point
	lengthMM, steps     float64
	accel, rapid        float64
	// feed is the programmed speed, 0 for a rapid move, and nominal what the limits make of it.
	feed, nominal float64
	// corner bounds the speed at its start, and exit is the most that lets the queue stop in time.
	corner, exit float64
	// lit is whether the laser is on in it, and dynamic whether that needs motion (M4).
	lit, dynamic bool
}

func (b *board) plannerSize() int {
	if b.HAL {
		return 100
	}
	return 15
}

func (b *board) onStep(mm float64, axis int) float64 {
	perMM := b.settings[setSteps+axis]
	return math.Round(mm*perMM) / perMM
}

// along is the largest value in a direction that keeps each axis within its setting.
func (b *board) along(setting int, direction point) float64 {
	limit := math.Inf(1)
	for a, share := range direction {
		if share != 0 {
			limit = min(limit, b.settings[setting+a]/math.Abs(share))
		}
	}
	return limit
}

func normalise(p point) (unit point, length float64) {
	length = math.Sqrt(p[0]*p[0] + p[1]*p[1] + p[2]*p[2])
	for a := range p {
		unit[a] = p[a] / length
	}
	return unit, length
}

// plan queues a move in the current modes. One that rounds to no steps is dropped, with its time.
func (b *board) plan(target point) {
	var n block
	var span point
	for a := range axes {
		n.to[a] = b.onStep(target[a], a)
		span[a] = n.to[a] - b.planned[a]
		n.steps = max(n.steps, math.Round(math.Abs(span[a])*b.settings[setSteps+a]))
	}
	if n.steps == 0 {
		return
	}
	b.planned = n.to
	n.direction, n.lengthMM = normalise(span)
	n.accel, n.rapid = b.along(setAccel, n.direction), b.along(setRate, n.direction)/60
	if b.feeds {
		n.feed = b.feed / 60
		if b.inverseTime {
			n.feed *= n.lengthMM
		}
		n.lit, n.dynamic = b.spindle != spindleOff && b.power > 0, b.spindle == spindleCCW
	}
	// A block that is already committed to the step generator keeps its stop.
	if count := len(b.blocks); count > 1 || count == 1 && (!b.moving || !b.lastCommitted()) {
		n.corner = b.cornerSpeed(b.blocks[count-1].direction, n.direction)
	}
	b.blocks = append(b.blocks, n)
	b.replan()
}

// cornerSpeed is the speed on the circle that passes within the junction deviation of a corner.
func (b *board) cornerSpeed(in, out point) float64 {
	const straight = 0.999999
	var turn point
	cosine := 0.0
	for a := range axes {
		cosine += in[a] * out[a]
		turn[a] = out[a] - in[a]
	}
	if cosine > straight {
		return math.Inf(1)
	}
	if cosine < -straight {
		return 0
	}
	turn, _ = normalise(turn)
	half := math.Sqrt((1 + cosine) / 2)
	return math.Sqrt(b.along(setAccel, turn) * b.settings[setDeviation] * half / (1 - half))
}

// replan sets the exit speeds backwards from a stop at the end of the queue.
func (b *board) replan() {
	entry := 0.0
	for i := len(b.blocks) - 1; i >= 0; i-- {
		n := &b.blocks[i]
		n.nominal = n.rapid
		if n.feed > 0 {
			n.nominal = max(min(n.feed*float64(b.feedPct)/100, n.rapid), minFeedMMS)
		}
		if !b.HAL {
			n.nominal = max(n.nominal, minStepHz*n.lengthMM/n.steps)
		}
		n.exit = min(entry, n.nominal)
		entry = min(n.corner, n.nominal, math.Sqrt(n.exit*n.exit+2*n.accel*n.lengthMM))
	}
}

// lastCommitted reports whether the only block ends within the committed time.
func (b *board) lastCommitted() bool {
	n := &b.blocks[0]
	leftMM := n.lengthMM - b.doneMM
	return leftMM/n.nominal < committedS && leftMM < n.accel*committedS*committedS/2
}

// nearEnd reports whether the end of the queue is about to slow the stage.
func (b *board) nearEnd() bool {
	first := &b.blocks[0]
	spareS := -b.doneMM/first.nominal - b.speed/(2*first.accel) - committedS - 2*strideS
	for i := range b.blocks {
		if spareS += b.blocks[i].lengthMM / b.blocks[i].nominal; spareS > 0 {
			return false
		}
	}
	return true
}
