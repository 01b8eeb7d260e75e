package trajectory

import (
	"math"

	"polishd/trajectory/kinematics"
)

// How the path tolerance is spent. The rest is left to a driver's interpolation.
const (
	// chordShare is for legs that are straight in the joints and not on the part.
	chordShare = 0.2
	// pathShare is for those and for rounded corners together.
	pathShare = 0.8
	// repeatShare, and at most repeatMM, is the distance at which a point repeats the last.
	repeatShare = 0.01
	repeatMM    = 1e-4
)

// leg is a straight line in the joints, within one segment of the program.
type leg struct {
	from, dir Vector
	// u0 and u1 are distances along the run. Each joint counts by its speed limit,
	// in the units of X, so that on an XY stage they are millimetres of path.
	u0, u1 float64
	// The leg covers share0 to share1 of the way from row to the next.
	row            int
	share0, share1 float64
}

// walker turns the rows of a run into legs. A run goes from rest to rest: it
// ends with its stroke, or where a point is repeated.
type walker struct {
	route *Route
	// at, and (x, y) on the part, are the end of the last leg: u along the run, and
	// share of the way from row to the next.
	at    Vector
	x, y  float64
	u     float64
	row   int
	share float64
	// stride is the share that the next leg will try to cover.
	stride float64
	// first is where the run began. A brisk run asks for no time in any cell.
	first Place
	brisk bool
}

// askedS is the time that a row has yet to get.
func (w *walker) askedS(row int) float64 {
	prog := w.route.job.Program
	switch {
	case w.brisk:
		return 0
	case row < 0 || row >= len(prog):
		return math.Inf(1)
	case row == w.first.Cell:
		return max(prog[row].DwellS-w.first.SpentS, 0)
	}
	return math.Abs(prog[row].DwellS) // never −0, which would ask for a speed of −∞
}

// repeats reports whether the point a share of the way from a row to the next is too close to move to.
func (w *walker) repeats(row int, share float64) bool {
	near := min(repeatMM, repeatShare*w.route.setup.PathToleranceMM)
	x, y := w.route.point(row, share)
	away2 := (x-w.x)*(x-w.x) + (y-w.y)*(y-w.y)
	if away2 >= 4*near*near {
		return false
	}
	// Points that were passed over leave the walker behind. A step far shorter than that
	// lag may have no time to make it up, and leaves it to a longer one.
	from, to := &w.route.job.Program[row], &w.route.job.Program[row+1]
	return away2 < near*near || math.Hypot(to.XMM-from.XMM, to.YMM-from.YMM) < near/5
}

// begin starts a run at a place where the walker stands. It fails if the rest of the cell has no length.
func (w *walker) begin(p Place) bool {
	r := w.route
	w.u, w.stride, w.first = 0, 1, p
	if p.Along < 0.5 && !r.job.Program.StartsStroke(p.Cell) && !w.repeats(p.Cell-1, 1) {
		w.row, w.share = p.Cell-1, p.Along+0.5
		return true
	}
	w.row, w.share = p.Cell, max(p.Along-0.5, 0)
	return p.Along < 1 && !r.job.Program.EndsStroke(p.Cell) && !w.repeats(p.Cell, 0.5)
}

// next sets l to the next leg, or reports that the run has ended.
func (w *walker) next(l *leg) bool {
	r := w.route
	if w.share == 1 {
		if r.job.Program.EndsStroke(w.row+1) || w.repeats(w.row+1, 1) {
			return false
		}
		w.row, w.share, w.stride = w.row+1, 0, 1
	}
	share, to := w.stepOn()
	length := 0.0
	for a := range to {
		d := (to[a] - w.at[a]) * r.weight[a]
		length += d * d
	}
	u := w.u + math.Sqrt(length)
	l.from, l.u0, l.u1, l.row, l.share0, l.share1 = w.at, w.u, u, w.row, w.share, share
	perU := 1 / (u - w.u)
	for a := range to {
		l.dir[a] = (to[a] - w.at[a]) * perU
	}
	w.at, w.u, w.share = to, u, share
	return true
}

// stepOn finds how far the segment can be followed by a straight line in the joints.
func (w *walker) stepOn() (share float64, to Vector) {
	r, x, y := w.route, w.x, w.y
	for ; ; w.stride /= 2 {
		if share = w.share + w.stride; share > 1-w.stride/4 {
			share = 1
		}
		w.x, w.y = r.point(w.row, share)
		to = r.jointsAt(w.x, w.y, w.at[C])
		if !r.bends || w.follows(&to, share) {
			w.stride *= 2
			return share, to
		}
		if math.Hypot(w.x-x, w.y-y) < chordShare*r.setup.PathToleranceMM {
			return w.turnOn(share, to)
		}
	}
}

// turnOn shortens a step that is already tiny on the part. Only near the centre of
// a table can such a step still turn it far, and there the bearing hardly matters.
func (w *walker) turnOn(share float64, to Vector) (float64, Vector) {
	const mostHalvings = 20
	for range mostHalvings {
		share = (w.share + share) / 2
		w.x, w.y = w.route.point(w.row, share)
		if to = w.route.pose(w.x, w.y, (w.at[A]+to[A])/2, (w.at[C]+to[C])/2); w.follows(&to, share) {
			break
		}
	}
	return share, to
}

// follows reports whether the straight line to joints to keeps close to the segment.
func (w *walker) follows(to *Vector, share float64) bool {
	// A short turn strays most in its middle; a long one may cross the segment there.
	const shortTurnDeg = 5
	r, parts := w.route, 2.0
	if math.Abs(to[A]-w.at[A])+math.Abs(to[C]-w.at[C]) > shortTurnDeg {
		parts = 4
	}
	for i := 1.0; i < parts; i++ {
		q := between(&w.at, to, i/parts)
		x, y := r.point(w.row, lerp(w.share, share, i/parts))
		want := kinematics.Point{XMM: x, YMM: y, ZMM: r.job.Part.SagMM(math.Sqrt(x*x + y*y))}
		if !(apartMM(r.setup.toolPoint(&q), want) <= chordShare*r.setup.PathToleranceMM) {
			return false
		}
	}
	return true
}

func apartMM(p, q kinematics.Point) float64 {
	dx, dy, dz := p.XMM-q.XMM, p.YMM-q.YMM, p.ZMM-q.ZMM
	return math.Sqrt(dx*dx + dy*dy + dz*dz)
}

// strayMM bounds how far a small change d of the joints, near q, moves the tool on the part.
func (r *Route) strayMM(q, d *Vector) float64 {
	mm := math.Sqrt(d[X]*d[X] + d[Y]*d[Y] + d[Z]*d[Z])
	if !r.rotary {
		return mm
	}
	t := &r.setup.Table
	machine := kinematics.Point{XMM: q[X], YMM: q[Y], ZMM: q[Z]}
	fromA := apartMM(machine, kinematics.Point{XMM: q[X], YMM: t.PivotYMM, ZMM: t.PivotZMM + t.ToolLengthMM})
	p := t.ToTable(machine, q[A], 0)
	fromC := math.Sqrt(p.XMM*p.XMM + p.YMM*p.YMM)
	return mm + (fromA*math.Abs(d[A])+fromC*math.Abs(d[C]))/degrees
}
