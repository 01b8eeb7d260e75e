package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/solve/internal/conv"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// maxNodes bounds a lattice: past it the tool is sampled more coarsely.
const maxNodes = 4e6

// coarsestPitchShare of the tool's width is the pitch past which a lattice is no model of it.
const coarsestPitchShare = 0.6

func finestPitchMM(m *Model) float64 {
	padded := m.Target.DataBounds().Grown(m.Tool.ReachMM())
	return math.Sqrt(padded.WidthMM() * padded.HeightMM() / maxNodes)
}

// lattice is the grid on which dwell is convolved with the tool. Its pitch follows
// the tool, and is a whole multiple or fraction of the map's. Points go onto it and
// come off it through quadratic splines, so neither path nor map need lie on it.
type lattice struct {
	surface.Grid
	// binX and binY count the map's points to a node; 1 on a finer lattice.
	binX, binY int
	kernel     conv.Kernel
}

// newLattice has at least perWidth nodes to the width of the tool's features. If
// binned, its kernel gives the mean removal over the map points of each node.
func newLattice(m *Model, perWidth float64, binned bool) *lattice {
	box, pitch := m.Target.DataBounds(), max(m.shape.widthMM/perWidth, finestPitchMM(m))
	l := &lattice{}
	l.PitchXMM, l.binX = snap(pitch, m.Target.PitchXMM)
	l.PitchYMM, l.binY = snap(pitch, m.Target.PitchYMM)
	l.kernel = l.sample(m.Tool, binned)
	// Whole nodes from the data's corner, and one more for the splines.
	padX, padY := l.kernel.ReachX+1, l.kernel.ReachY+1
	l.X0MM, l.Y0MM = box.MinXMM-float64(padX)*l.PitchXMM, box.MinYMM-float64(padY)*l.PitchYMM
	l.Columns = int(box.WidthMM()/l.PitchXMM+0.501) + 1 + 2*padX
	l.Rows = int(box.HeightMM()/l.PitchYMM+0.501) + 1 + 2*padY
	return l
}

func snap(atMostMM, mapPitchMM float64) (pitchMM float64, bin int) {
	if atMostMM < mapPitchMM {
		return mapPitchMM / math.Ceil(mapPitchMM/atMostMM), 1
	}
	bin = int(min(atMostMM/mapPitchMM, 1<<20))
	return float64(bin) * mapPitchMM, bin
}

func (l *lattice) sample(t tool.Tool, binned bool) conv.Kernel {
	const mostSubsamples = 8
	nx, ny := 1, 1
	if binned {
		nx, ny = min(l.binX, mostSubsamples), min(l.binY, mostSubsamples)
	}
	k := conv.Kernel{ReachX: int(t.ReachMM()/l.PitchXMM) + 2, ReachY: int(t.ReachMM()/l.PitchYMM) + 2}
	for j := -k.ReachY; j <= k.ReachY; j++ {
		for i := -k.ReachX; i <= k.ReachX; i++ {
			sum := 0.0
			for sub := range nx * ny {
				u, v := (float64(sub%nx)+0.5)/float64(nx)-0.5, (float64(sub/nx)+0.5)/float64(ny)-0.5
				sum += t.RateNMS((float64(i)+u)*l.PitchXMM, (float64(j)+v)*l.PitchYMM)
			}
			k.Values = append(k.Values, sum/float64(nx*ny))
		}
	}
	k = trimmed(k)
	volume := floats.Sum(k.Values)
	if l.binX*l.binY > 1 {
		volume = t.VolumeNMMM2S() / (l.PitchXMM * l.PitchYMM)
	}
	sharpen(k.Values, 2*k.ReachX+1)
	floats.Scale(volume/floats.Sum(k.Values), k.Values)
	return k
}

// trimmed keeps one ring of zeros around the kernel, for sharpen to spread into.
func trimmed(k conv.Kernel) conv.Kernel {
	columns := 2*k.ReachX + 1
	var out conv.Kernel
	for n, value := range k.Values {
		if i, j := n%columns-k.ReachX, n/columns-k.ReachY; value != 0 {
			out.ReachX, out.ReachY = max(out.ReachX, i+1, 1-i), max(out.ReachY, j+1, 1-j)
		}
	}
	out.ReachX, out.ReachY = min(out.ReachX, k.ReachX), min(out.ReachY, k.ReachY)
	for j := k.ReachY - out.ReachY; j <= k.ReachY+out.ReachY; j++ {
		out.Values = append(out.Values, k.Values[j*columns+k.ReachX-out.ReachX:][:2*out.ReachX+1]...)
	}
	return out
}

// sharpen undoes the blur of the two splines, onto the lattice and off it.
func sharpen(grid []float64, columns int) {
	const pole = 2*math.Sqrt2 - 3
	unblur := func(first, stride, n int) {
		for range 2 {
			carry := 0.0
			for i := range n {
				carry = grid[first+i*stride]*(1-pole) + pole*carry
				grid[first+i*stride] = carry
			}
			carry *= pole / (1 + pole)
			for i := n - 1; i >= 0; i-- {
				carry = grid[first+i*stride]*(1-pole) + pole*carry
				grid[first+i*stride] = carry
			}
		}
	}
	rows := len(grid) / columns
	for j := range rows {
		unblur(j*columns, 1, columns)
	}
	for i := range columns {
		unblur(i, columns, rows)
	}
}

// tap ties a point to the nine nodes around it.
type tap struct {
	// corner is the lowest node's index.
	corner int32
	// u and v are the point's offset from the middle node, in pitches.
	u, v   float32
	weight float32
}

// tap has no weight for a point off the lattice, from where the tool reaches no data.
func (l *lattice) tap(xMM, yMM, weight float64) tap {
	u, v := (xMM-l.X0MM)/l.PitchXMM, (yMM-l.Y0MM)/l.PitchYMM
	i, j := math.Floor(u+0.5), math.Floor(v+0.5)
	if !(i >= 1 && j >= 1 && i <= float64(l.Columns-2) && j <= float64(l.Rows-2)) {
		return tap{}
	}
	return tap{int32((j-1)*float64(l.Columns) + i - 1), float32(u - i), float32(v - j), float32(weight)}
}

func spline(offset float32) (before, at, after float64) {
	u := float64(offset)
	before = 0.5 * (0.5 - u) * (0.5 - u)
	return before, 0.75 - u*u, before + u
}

// scatter and gather are too hot for the race detector. Workers only ever gather.
//
//go:norace
func (t tap) scatter(grid []float64, columns int, amount float64) {
	x0, x1, x2 := spline(t.u)
	y0, y1, y2 := spline(t.v)
	amount *= float64(t.weight)
	x0, x1, x2 = x0*amount, x1*amount, x2*amount
	at := int(t.corner)
	a, b, c := (*[3]float64)(grid[at:]), (*[3]float64)(grid[at+columns:]), (*[3]float64)(grid[at+2*columns:])
	a[0], a[1], a[2] = a[0]+x0*y0, a[1]+x1*y0, a[2]+x2*y0
	b[0], b[1], b[2] = b[0]+x0*y1, b[1]+x1*y1, b[2]+x2*y1
	c[0], c[1], c[2] = c[0]+x0*y2, c[1]+x1*y2, c[2]+x2*y2
}

//go:norace
func (t tap) gather(grid []float64, columns int) float64 {
	x0, x1, x2 := spline(t.u)
	y0, y1, y2 := spline(t.v)
	at := int(t.corner)
	a, b, c := (*[3]float64)(grid[at:]), (*[3]float64)(grid[at+columns:]), (*[3]float64)(grid[at+2*columns:])
	return float64(t.weight) * (y0*(a[0]*x0+a[1]*x1+a[2]*x2) + y1*(b[0]*x0+b[1]*x1+b[2]*x2) + y2*(c[0]*x0+c[1]*x1+c[2]*x2))
}

// shape is what the solvers need to know of a tool's form.
type shape struct {
	// widthMM is the size of its features: a Gaussian's sigma.
	widthMM float64
	// centre is the middle of its removal, from the tool point.
	centre Point
}

func shapeOf(t tool.Tool) shape {
	if pad, ok := t.(tool.Pad); ok {
		return shape{widthMM: pad.RadiusMM / 4}
	}
	const half = 48
	step := t.ReachMM() / half
	var sum, squares, slopes float64
	var moment Point
	for j := -half; j <= half; j++ {
		for i := -half; i <= half; i++ {
			x, y := float64(i)*step, float64(j)*step
			rate := t.RateNMS(x, y)
			dx, dy := t.RateNMS(x+step, y)-rate, t.RateNMS(x, y+step)-rate
			sum, squares, slopes = sum+rate, squares+rate*rate, slopes+dx*dx+dy*dy
			moment = Point{moment.XMM + rate*x, moment.YMM + rate*y}
		}
	}
	if !(sum > 0) {
		return shape{widthMM: step}
	}
	// Noise in a measured spot is no feature.
	width := max(step*math.Sqrt(squares/slopes), t.ReachMM()/16)
	return shape{width, Point{moment.XMM / sum, moment.YMM / sum}}
}
