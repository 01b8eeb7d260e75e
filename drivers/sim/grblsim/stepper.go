package grblsim

import "math"

// tinyMM is a distance that only rounding leaves.
const tinyMM = 1e-10

// stepper runs the planner's blocks.
type stepper struct {
	blocks []block
	// planned is the end of the last block, and pos the present, in machine coordinates.
	// The stage is really at pos + slip.
	planned, pos, slip point
	// doneMM and speed are the progress of the first block.
	doneMM, speed   float64
	moving, stalled bool
	// brakeS is when a hold begins to brake.
	brakeS  float64
	feedPct int
	// output is the spindle pin, and heldOutput what it was before a hold.
	output, heldOutput bool
}

func (b *board) halt() {
	b.blocks, b.doneMM, b.speed = nil, 0, 0
	b.moving, b.output = false, false
}

func (b *board) suspended() bool { return b.state == stateHold || b.state == stateDoor }

func (b *board) cycleStart() {
	if b.moving || len(b.blocks) == 0 || b.suspended() {
		return
	}
	b.moving = true
	b.enter()
}

// enter begins the first block, or takes it up after a hold.
func (b *board) enter() {
	n := &b.blocks[0]
	if b.doneMM == 0 {
		n.from = b.pos
	}
	if b.laserMode() {
		b.output = n.lit
	}
}

// suspend starts a feed hold, which brakes once the committed motion has run.
func (b *board) suspend(to state) {
	if to == stateDoor {
		b.say("[MSG:Check Door]")
	}
	if b.state == stateReady {
		b.heldOutput, b.brakeS = b.output, b.nowS+committedS
	}
	b.state = to
	if !b.moving {
		b.rest()
	}
}

func (b *board) resume() {
	if !b.suspended() || b.moving || b.state == stateDoor && b.doorOpen() {
		return
	}
	b.state = stateReady
	b.output = b.heldOutput && (!b.laserMode() || b.spindle == spindleCW)
	b.cycleStart()
}

// rest is the end of motion. Outside laser mode a feed hold leaves the spindle on.
func (b *board) rest() {
	b.moving, b.speed = false, 0
	if b.state == stateDoor || b.state == stateHold && b.laserMode() {
		b.output = false
	}
}

// fading reports whether the stage is in the last segment before a stop. M4 scales the
// power by the speed at a segment's end, so that one is dark.
func (b *board) fading() bool {
	const lastSegmentS = 0.006 // typical; the firmware's is up to 10 ms
	if !b.moving || b.speed == 0 || !b.blocks[0].dynamic || !b.laserMode() {
		return false
	}
	n := &b.blocks[0]
	if b.suspended() && b.nowS >= b.brakeS {
		return b.speed/n.accel < lastSegmentS
	}
	return n.exit == 0 && (n.lengthMM-b.doneMM)/b.speed+b.speed/(2*n.accel) < lastSegmentS
}

// move runs one phase of a ramp for at most limitS, and returns the time that it took.
func (b *board) move(limitS float64) (spentS float64) {
	if !b.moving || b.stalled && !b.suspended() {
		return limitS
	}
	n := &b.blocks[0]
	holding := b.suspended() && b.nowS >= b.brakeS
	endSpeed, phaseS := b.phase(n, holding)
	spentS = min(phaseS, limitS)
	if spentS < phaseS {
		endSpeed = b.speed + (endSpeed-b.speed)*spentS/phaseS
	}
	b.doneMM += (b.speed + endSpeed) / 2 * spentS
	b.speed = endSpeed
	for a := range axes {
		b.pos[a] = n.from[a] + (n.to[a]-n.from[a])*b.doneMM/n.lengthMM
	}
	stops := holding && b.speed == 0
	dynamic := n.dynamic
	if n.lengthMM-b.doneMM < tinyMM {
		b.pos, b.doneMM, b.blocks = n.to, 0, b.blocks[1:]
		if stops = stops || len(b.blocks) == 0; !stops {
			b.enter()
		}
	}
	if stops {
		b.output = b.output && (!dynamic || !b.laserMode())
		b.rest()
	}
	return spentS
}

// phase is the next stretch of constant acceleration: the speed at its end, and how long it lasts.
func (b *board) phase(n *block, holding bool) (endSpeed, durationS float64) {
	v, leftMM := b.speed, n.lengthMM-b.doneMM
	slowest := math.Sqrt(max(0, v*v-2*n.accel*leftMM))
	cruiseMM := leftMM - (v*v-n.exit*n.exit)/(2*n.accel)
	switch {
	case holding:
		endSpeed = slowest
	case cruiseMM < tinyMM && v > 0:
		endSpeed = max(n.exit, slowest)
		return endSpeed, 2 * leftMM / (v + endSpeed)
	case v > n.nominal:
		endSpeed = max(n.nominal, slowest)
	case v < n.nominal:
		endSpeed = min(n.nominal, math.Sqrt(v*v+n.accel*min(cruiseMM, 2*leftMM)))
	default:
		return v, min(cruiseMM, leftMM) / v
	}
	return endSpeed, math.Abs(endSpeed-v) / n.accel
}
