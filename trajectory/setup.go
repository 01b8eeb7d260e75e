package trajectory

import "polishd/trajectory/kinematics"

// The shares of each limit that a plan uses. The rest is room for a device's
// rounding and interpolation.
const (
	speedShare = 0.999
	accelShare = 0.99
	jerkShare  = 0.98
)

// Setup is a machine as the planner sees it.
type Setup struct {
	Limits          [Axes]Limits
	PathToleranceMM float64
	Placement       kinematics.Placement
	Table           kinematics.Table
	// ClearanceMM is how far a pad retracts along the normal; 0 for a beam or a jet.
	ClearanceMM float64
	// Park is where a machine with no shutter waits, in machine coordinates.
	Park *kinematics.Point
	// Headroom is the largest speed-up that a driver may apply, or 0 for none.
	// The plan leaves room for it.
	Headroom float64
}

// Rotary reports whether the machine has a dual rotary table.
func (s Setup) Rotary() bool { return s.Limits[A].Present() && s.Limits[C].Present() }

// ToolPoint is where joints q put the tool, in the part's frame.
func (s *Setup) ToolPoint(q Vector) kinematics.Point { return s.toolPoint(&q) }

func (s *Setup) toolPoint(q *Vector) kinematics.Point {
	p := s.Placement.ToPart(s.Table.ToTable(kinematics.Point{XMM: q[X], YMM: q[Y], ZMM: q[Z]}, q[A], q[C]))
	if !s.Limits[Z].Present() {
		p.ZMM = 0
	}
	return p
}

// Usable is the limits that a plan keeps: the machine's, less headroom and a small margin.
func (s Setup) Usable() [Axes]Limits {
	h := max(s.Headroom, 1)
	for a := range s.Limits {
		l := &s.Limits[a]
		l.Speed *= speedShare / h
		l.Accel *= accelShare / (h * h)
		l.Jerk *= jerkShare / (h * h * h)
	}
	return s.Limits
}
