package solve

import (
	"math"
	"slices"

	"polishd/dwell"
	"polishd/dwell/tool"
)

// Point is a place on the part.
type Point struct{ XMM, YMM float64 }

func (p Point) towards(q Point, share float64) Point {
	return Point{p.XMM + share*(q.XMM-p.XMM), p.YMM + share*(q.YMM-p.YMM)}
}

func (p Point) distanceMM(q Point) float64 {
	dx, dy := p.XMM-q.XMM, p.YMM-q.YMM
	return math.Sqrt(dx*dx + dy*dy)
}

// angleRad is the turn about the part's centre from p to q, whichever way.
func (p Point) angleRad(q Point) float64 {
	cross, dot := math.Abs(p.XMM*q.YMM-p.YMM*q.XMM), p.XMM*q.XMM+p.YMM*q.YMM
	if cross == 0 {
		return 0
	}
	return math.Atan2(cross, dot)
}

// course is where cell i begins, its own point, and where it ends.
func course(p dwell.Program, i int) (start, own, end Point) {
	own = Point{p[i].XMM, p[i].YMM}
	start, end = own, own
	if !p.StartsStroke(i) {
		start = own.towards(Point{p[i-1].XMM, p[i-1].YMM}, 0.5)
	}
	if !p.EndsStroke(i) {
		end = own.towards(Point{p[i+1].XMM, p[i+1].YMM}, 0.5)
	}
	return start, own, end
}

// Stretch is a short piece of motion with the process on.
type Stretch struct {
	// Cell counts from 0.
	Cell      int
	DurationS float64
	// Middle is where the tool is when half of the time has passed.
	Start, Middle, End Point
}

// at follows the parabola through the three points; share runs from 0 to 1.
func (s *Stretch) at(share float64) Point {
	a, b, c := (1-share)*(1-2*share), 4*share*(1-share), share*(2*share-1)
	return Point{a*s.Start.XMM + b*s.Middle.XMM + c*s.End.XMM, a*s.Start.YMM + b*s.Middle.YMM + c*s.End.YMM}
}

// Exposure is the time that the tool has spent at each place, for one Model.
type Exposure struct {
	lattice *lattice
	seconds []float64
	// turnRad is how far the part has turned meanwhile. Only a pad has it.
	turnRad []float64
}

// NewExposure returns an empty exposure.
func (m *Model) NewExposure() *Exposure {
	e := &Exposure{lattice: m.lattice, seconds: make([]float64, m.lattice.Len())}
	if _, ok := m.Tool.(tool.Pad); ok {
		e.turnRad = make([]float64, len(e.seconds))
	}
	return e
}

func (e *Exposure) clone() *Exposure {
	return &Exposure{e.lattice, slices.Clone(e.seconds), slices.Clone(e.turnRad)}
}

// Add adds a stretch of motion.
func (e *Exposure) Add(s Stretch) {
	const mostParts = 1 << 12
	l := e.lattice
	length := s.Start.distanceMM(s.Middle) + s.Middle.distanceMM(s.End)
	parts := min(math.Floor(2*length/min(l.PitchXMM, l.PitchYMM))+1, mostParts)
	turn := 0.0
	if e.turnRad != nil {
		turn = s.Start.angleRad(s.End)
	}
	// A parabola's mean over each part lies this far from its middle.
	bendX := (s.Start.XMM + s.End.XMM - 2*s.Middle.XMM) / (6 * parts * parts)
	bendY := (s.Start.YMM + s.End.YMM - 2*s.Middle.YMM) / (6 * parts * parts)
	for part := 0.5; part < parts; part++ {
		p := s.at(part / parts)
		t := l.tap(p.XMM+bendX, p.YMM+bendY, 1)
		t.scatter(e.seconds, l.Columns, s.DurationS/parts)
		if turn > 0 {
			t.scatter(e.turnRad, l.Columns, turn/parts)
		}
	}
}

// addProgram adds each cell's dwell, spread evenly along it. It leaves out cells with none.
func (e *Exposure) addProgram(p dwell.Program) {
	for i, cell := range p {
		start, own, end := course(p, i)
		first, second := start.distanceMM(own), own.distanceMM(end)
		share := 0.5
		if first+second > 0 {
			share = first / (first + second)
		}
		if cell.DwellS > 0 {
			e.Add(Stretch{i, share * cell.DwellS, start, start.towards(own, 0.5), own})
			e.Add(Stretch{i, (1 - share) * cell.DwellS, own, own.towards(end, 0.5), end})
		}
	}
}
