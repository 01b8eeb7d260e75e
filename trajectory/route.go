package trajectory

import (
	"errors"
	"fmt"
	"math"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/trajectory/kinematics"
)

const (
	degrees = 180 / math.Pi
	// centreMM is the radius inside which a point has no bearing.
	centreMM = 1e-6
	// widestArcRad is the most that one segment may turn about the centre as an arc.
	widestArcRad = math.Pi / 3
)

// Route is a job laid on a machine. It is read-only, and safe from any goroutine.
type Route struct {
	setup  Setup
	job    *dwell.Job
	usable [Axes]Limits
	// weight turns each joint's unit into distance along the path.
	weight Vector
	// bends is set where a straight line in the joints is not one on the part.
	rotary, bends bool
	// reachMM is the distance of the farthest row from the part's centre.
	reachMM float64
}

// NewRoute lays a job on a machine. It does not check the travel: safety does.
func NewRoute(s Setup, job *dwell.Job) (*Route, error) {
	switch {
	case !s.Limits[X].Present() || !s.Limits[Y].Present():
		return nil, errors.New("the machine needs axes x and y")
	case s.Limits[A].Present() != s.Limits[C].Present(), s.Rotary() && !s.Limits[Z].Present():
		return nil, errors.New("a rotary table needs axes z, a and c")
	case s.ClearanceMM > 0 && !s.Limits[Z].Present():
		return nil, errors.New("a pad needs axis z to retract")
	case !(s.PathToleranceMM > 0):
		return nil, errors.New("the path tolerance must be above 0")
	}
	r := &Route{setup: s, job: job, usable: s.Usable(), rotary: s.Rotary()}
	r.bends = r.rotary || s.Limits[Z].Present() && job.Part.RadiusMM != 0
	for a, l := range s.Limits {
		if l.Present() {
			r.weight[a] = s.Limits[X].Speed / l.Speed
		}
	}
	for i := range job.Program {
		c := &job.Program[i]
		if err := r.vet(c); err != nil {
			return nil, err
		}
		r.reachMM = max(r.reachMM, math.Sqrt(c.XMM*c.XMM+c.YMM*c.YMM))
	}
	return r, nil
}

func (r *Route) vet(c *dwell.Cell) error {
	bad := func(cause, remedy string) error {
		return &input.Error{File: r.job.File, Line: int(c.Line), Cause: cause, Remedy: remedy}
	}
	if sum := c.XMM + c.YMM + c.DwellS; math.IsNaN(sum) || math.IsInf(sum, 0) || c.DwellS < 0 {
		return bad("the row is not a finite point with a dwell of 0 or more", "correct it")
	}
	if part := r.job.Part; part.RadiusMM != 0 {
		rho := math.Hypot(c.XMM, c.YMM)
		if slope := part.Slope(rho); math.IsNaN(slope) || math.IsInf(slope, 0) {
			return bad(fmt.Sprintf("the point is %.6g mm from the centre, beyond the edge of the part's conic", rho),
				"check the part's radius_mm and conic")
		}
	}
	return nil
}

// Setup is the machine.
func (r *Route) Setup() Setup { return r.setup }

// Job is the job that the route cuts.
func (r *Route) Job() *dwell.Job { return r.job }

// End is the place where all work is done.
func (r *Route) End() Place { return Place{Cell: len(r.job.Program)} }

// ToolPoint is where joints q put the tool, in the part's frame.
func (r *Route) ToolPoint(q Vector) kinematics.Point { return r.setup.toolPoint(&q) }

// Joints is the position of a place on the unrounded path. Of the turns of a
// rotary table that reach it, it takes the closest to near.
func (r *Route) Joints(p Place, near Vector) Vector {
	if len(r.job.Program) == 0 {
		return near
	}
	x, y := r.point(r.segmentOf(p))
	return r.jointsAt(x, y, near[C])
}

// segmentOf is the row before a place, and the share of the way from it to the next row.
func (r *Route) segmentOf(p Place) (row int, share float64) {
	prog := r.job.Program
	switch {
	case p.Cell >= len(prog):
		return len(prog) - 1, 0
	case p.Along < 0.5 && !prog.StartsStroke(p.Cell):
		return p.Cell - 1, p.Along + 0.5
	case p.Along > 0.5 && !prog.EndsStroke(p.Cell):
		return p.Cell, p.Along - 0.5
	}
	return p.Cell, 0
}

// point is on the part, a share of the way from a row to the next.
func (r *Route) point(row int, share float64) (x, y float64) {
	a := &r.job.Program[row]
	if share == 0 {
		return a.XMM, a.YMM
	}
	b := &r.job.Program[row+1]
	if share == 1 {
		return b.XMM, b.YMM
	}
	if sweep := r.arcRad(row); sweep != 0 {
		rho := lerp(math.Hypot(a.XMM, a.YMM), math.Hypot(b.XMM, b.YMM), share)
		sin, cos := math.Sincos(math.Atan2(a.YMM, a.XMM) + share*sweep)
		return rho * cos, rho * sin
	}
	return lerp(a.XMM, b.XMM, share), lerp(a.YMM, b.YMM, share)
}

// arcRad is the angle about the centre of the segment after a row, if a rotary
// table follows it in radius and angle, and 0 if it is straight. It is an arc
// where the polyline bends with the bearing, as a spiral does and a raster does not.
func (r *Route) arcRad(row int) float64 {
	if !r.rotary {
		return 0
	}
	prog := r.job.Program
	a, b := &prog[row], &prog[row+1]
	sweep := angleRad(a.XMM, a.YMM, b.XMM, b.YMM)
	if math.Abs(sweep) > widestArcRad || min(math.Hypot(a.XMM, a.YMM), math.Hypot(b.XMM, b.YMM)) < centreMM {
		return 0
	}
	for i := row; i <= row+1; i++ {
		if prog.StartsStroke(i) || prog.EndsStroke(i) {
			continue
		}
		p, q, n := &prog[i-1], &prog[i], &prog[i+1]
		bend := angleRad(q.XMM-p.XMM, q.YMM-p.YMM, n.XMM-q.XMM, n.YMM-q.YMM)
		if ratio := bend / sweep; ratio > 0.4 && ratio < 2.5 {
			return sweep
		}
	}
	return 0
}

// angleRad is the turn from one direction to another.
func angleRad(x0, y0, x1, y1 float64) float64 { return math.Atan2(x0*y1-y0*x1, x0*x1+y0*y1) }

// jointsAt puts the tool on the surface at (x, y) of the part.
func (r *Route) jointsAt(x, y, nearCDeg float64) Vector {
	var aDeg, cDeg float64
	if r.rotary {
		cDeg = nearCDeg
		if rho := math.Sqrt(x*x + y*y); rho >= centreMM {
			aDeg, cDeg = kinematics.Facing(r.bearingDeg(x, y), r.job.Part.Slope(rho), nearCDeg)
		}
	}
	return r.pose(x, y, aDeg, cDeg)
}

// pose puts the tool on the surface at (x, y) of the part, with the table as given.
func (r *Route) pose(x, y, aDeg, cDeg float64) Vector {
	s := &r.setup
	p := kinematics.Point{XMM: x, YMM: y}
	hasZ := s.Limits[Z].Speed > 0
	if hasZ {
		p.ZMM = r.job.Part.SagMM(math.Sqrt(x*x + y*y))
	}
	m := s.Table.ToMachine(s.Placement.ToStage(p), aDeg, cDeg)
	if !hasZ {
		m.ZMM = 0
	}
	return Vector{m.XMM, m.YMM, m.ZMM, aDeg, cDeg}
}

func (r *Route) bearingDeg(x, y float64) float64 {
	return math.Atan2(y, x)*degrees + r.setup.Placement.RotationDeg
}

// entry is where the tool begins to cut at a place. A stroke always begins on
// the same side of a rotary table, so that it runs as it was checked.
func (r *Route) entry(p Place, near Vector) Vector {
	if !r.rotary {
		return r.Joints(p, near)
	}
	// The centre has no bearing. There the table faces the way on, or it would have to turn while it cuts.
	prog := r.job.Program
	row, share := r.segmentOf(p)
	x, y := r.point(row, share)
	for ; math.Hypot(x, y) < centreMM; x, y = r.point(row, 0) {
		if prog.EndsStroke(row) {
			return r.Joints(p, near)
		}
		row++
	}
	turnDeg := 180.0
	if p.Along == 0 && prog.StartsStroke(p.Cell) {
		turnDeg = 360
		if l := r.setup.Limits[C]; !math.IsInf(l.Max, 0) {
			near[C] = (l.Min + l.Max) / 2
		}
	}
	c := 90 - r.bearingDeg(x, y)
	near[C] = c + turnDeg*math.Round((near[C]-c)/turnDeg)
	return r.Joints(p, near)
}
