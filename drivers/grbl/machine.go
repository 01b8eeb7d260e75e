package grbl

import (
	"errors"
	"math"

	"polishd/trajectory"
)

const (
	axes        = 3
	axisLetters = "XYZ"

	// minStepHz is the slowest that an AVR can step, 30.5 Hz, with a margin.
	minStepHz = 31.5
	// minFeedMMS is the firmware's floor of 1 mm/min, with a margin.
	minFeedMMS = 1.02 / 60
	// fadeS is how long before a stop M4 shuts the shutter, as a rule: the firmware scales
	// the power by the speed at the end of each segment, and those last up to 10 ms.
	fadeS = 0.006
)

var errRotary = errors.New("the grbl driver moves x, y and z only; remove axes a and c, or use the modbus driver")

// point is a position in work coordinates, in mm, or a direction.
type point [axes]float64

func pointOf(v trajectory.Vector) point { return point(v[:axes]) }

func (p point) vector() trajectory.Vector { return trajectory.Vector{p[0], p[1], p[2]} }

func (p point) sub(q point) point { return point{p[0] - q[0], p[1] - q[1], p[2] - q[2]} }

func (p point) dot(q point) float64 { return p[0]*q[0] + p[1]*q[1] + p[2]*q[2] }

func (p point) norm() float64 { return math.Sqrt(p.dot(p)) }

// plus is p moved by k times q.
func (p point) plus(k float64, q point) point {
	return point{p[0] + k*q[0], p[1] + k*q[1], p[2] + k*q[2]}
}

// unit is p's direction, or zero.
func (p point) unit() point {
	if n := p.norm(); n > 0 {
		return point{}.plus(1/n, p)
	}
	return point{}
}

// machine is what the firmware will do with a move, as far as the profile tells.
type machine struct {
	Settings
	limits       [trajectory.Axes]trajectory.Limits
	speed, accel point
	stepMM       float64
	toleranceMM  float64
	pace
}

func newMachine(s Settings, setup trajectory.Setup) machine {
	m := machine{Settings: s, limits: setup.Limits, stepMM: 1 / s.StepsPerMM, pace: avrPace}
	m.toleranceMM = max(setup.PathToleranceMM, 4*m.stepMM)
	for a := range axes {
		m.speed[a], m.accel[a] = m.limits[a].Speed, m.limits[a].Accel
	}
	return m
}

func (m *machine) checkAxes() error {
	if m.limits[trajectory.A].Present() || m.limits[trajectory.C].Present() {
		return errRotary
	}
	return nil
}

// snap is the nearest whole step that lies inside the travel.
func (m *machine) snap(p point) (q point) {
	for a, mm := range p {
		if l := &m.limits[a]; l.Present() {
			steps := math.Round(mm * m.StepsPerMM)
			if over := steps - l.Max*m.StepsPerMM; over > 1e-6 && over < 1 {
				steps--
			} else if under := l.Min*m.StepsPerMM - steps; under > 1e-6 && under < 1 {
				steps++
			}
			q[a] = steps / m.StepsPerMM
		}
	}
	return q
}

// steps counts those of the axis that moves most.
func (m *machine) steps(span point) float64 {
	return math.Round(max(math.Abs(span[0]), math.Abs(span[1]), math.Abs(span[2])) * m.StepsPerMM)
}

// longestS is the most time that the firmware can take over a move.
func (m *machine) longestS(span point) float64 {
	return min(m.steps(span)/minStepHz, span.norm()/minFeedMMS)
}

// along is the largest value in a direction that keeps every axis within its limit.
func along(limit, direction point) float64 {
	most := math.Inf(1)
	for a, share := range direction {
		if share != 0 {
			most = min(most, limit[a]/math.Abs(share))
		}
	}
	return most
}

// junctionSpeed is the firmware's limit at the corner between two directions.
func (m *machine) junctionSpeed(in, out point) float64 {
	const straight = 0.999999
	cos := in.dot(out)
	switch {
	case cos > straight:
		return math.Inf(1)
	case cos < -straight:
		return 0
	}
	cosHalf := math.Sqrt(0.5 + 0.5*cos)
	radiusMM := m.JunctionDeviationMM * cosHalf / (1 - cosHalf)
	return math.Sqrt(along(m.accel, out.sub(in).unit()) * radiusMM)
}

// move is a straight move of at least one step, from rest to rest until its feed is solved.
func (m *machine) move(from, to point) move {
	span := to.sub(from)
	mv := move{from: from, to: to, direction: span.unit(), lengthMM: span.norm()}
	mv.accel = along(m.accel, mv.direction)
	mv.fastest = along(m.speed, mv.direction)
	mv.slowest = min(mv.lengthMM/m.longestS(span), mv.fastest)
	return mv
}
