package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"polishd/dwell/solve/internal/conv"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// Model predicts what a tool leaves of a surface. It is not safe for concurrent use.
type Model struct {
	// Target is the error to remove, with no data outside the aperture.
	Target *surface.Map
	// Free are the terms that do not count as error.
	Free surface.Terms
	Tool tool.Tool

	shape shape
	// points index the target's data.
	points    []int32
	basis     surface.Basis
	lattice   *lattice
	convolver *conv.Convolver
}

// NewModel keeps its arguments, which must not change afterwards.
func NewModel(target *surface.Map, free surface.Terms, t tool.Tool) (*Model, error) {
	m := &Model{Target: target, Free: free, Tool: t}
	var xs, ys []float64
	for k, z := range target.NM {
		if !math.IsNaN(z) {
			x, y := target.XY(k)
			m.points, xs, ys = append(m.points, int32(k)), append(xs, x), append(ys, y)
		}
	}
	if len(m.points) == 0 {
		return nil, errors.New("the aperture holds no data")
	}
	box := target.DataBounds()
	const mostReaches = 4000
	across := max(box.WidthMM(), box.HeightMM(), target.PitchXMM, target.PitchYMM)
	if reach := t.ReachMM(); !(reach*mostReaches > across && reach < across*mostReaches && t.VolumeNMMM2S() > 0) {
		return nil, fmt.Errorf("a tool that reaches %.3g mm does not suit a surface %.3g mm across; check that both are in mm", reach, across)
	}
	m.basis, m.shape = free.Basis(xs, ys), shapeOf(t)
	if least := finestPitchMM(m) / coarsestPitchShare; m.shape.widthMM < least {
		return nil, fmt.Errorf("the tool's features, about %.2g mm wide, are too fine to model over this aperture; "+
			"it needs %.2g mm or more, so check that both are in mm, or figure the part in zones", m.shape.widthMM, least)
	}
	m.lattice = newLattice(m, 4, false)
	if _, ok := t.(tool.Pad); !ok {
		m.convolver = conv.New(m.lattice.Columns, m.lattice.Rows, m.lattice.kernel)
	}
	return m, nil
}

// Removal is the depth that an exposure removes, at the target's points.
func (m *Model) Removal(e *Exposure) *surface.Map { return m.asMap(m.removal(e)) }

// Residual is what an exposure leaves of the target, without the free terms.
// Its RMS about zero is the figure that a plan reports.
func (m *Model) Residual(e *Exposure) *surface.Map { return m.asMap(m.residual(e)) }

func (m *Model) asMap(values []float64) *surface.Map {
	out := surface.New(m.Target.Grid)
	for n, k := range m.points {
		out.NM[k] = values[n]
	}
	return out
}

func (m *Model) removal(e *Exposure) []float64 {
	l := m.lattice
	var grid []float64
	if pad, ok := m.Tool.(tool.Pad); ok {
		grid = padRemoval(pad, e)
	} else {
		grid = slices.Clone(e.seconds)
		m.convolver.Convolve(grid)
	}
	depths := make([]float64, len(m.points))
	conv.Split(len(depths), len(depths), func(_, from, to int) {
		for n := from; n < to; n++ {
			x, y := m.Target.XY(int(m.points[n]))
			depths[n] = l.tap(x, y, 1).gather(grid, l.Columns)
		}
	})
	return depths
}

// residual has one value for each of the model's points; nil is no exposure.
func (m *Model) residual(e *Exposure) []float64 {
	var left []float64
	if e == nil {
		left = make([]float64, len(m.points))
	} else {
		left = m.removal(e)
	}
	for n, k := range m.points {
		left[n] = m.Target.NM[k] - left[n]
	}
	m.basis.Remove(left)
	return left
}

func rms(values []float64) float64 {
	return math.Sqrt(floats.Dot(values, values) / float64(len(values)))
}

// padRemoval sums Preston's law node by node. It is no convolution: the sliding
// speed depends on where the pad is, and on how fast the part turns under it.
func padRemoval(pad tool.Pad, e *Exposure) []float64 {
	l := e.lattice
	reachX, reachY := l.kernel.ReachX, l.kernel.ReachY
	cover := padCover(pad, l)
	depth := make([]float64, l.Len())
	conv.Split(l.Rows, l.Len()*reachX, func(_, from, to int) {
		for k, seconds := range e.seconds {
			if seconds == 0 {
				continue
			}
			column, row := k%l.Columns, k/l.Columns
			// In millimetres slid: the revolution carries the pad, and adds to its spin.
			carryX, carryY := e.turnRad[k]*l.X(column), e.turnRad[k]*l.Y(row)
			spin := e.turnRad[k] + pad.SpinRadS()*seconds
			first, last := max(-reachX, -column), min(reachX, l.Columns-1-column)
			for j := max(-reachY, from-row); j <= min(reachY, to-1-row); j++ {
				shares := cover[(j+reachY)*(2*reachX+1)+reachX+first:][:last-first+1]
				slide(depth[k+j*l.Columns+first:], shares, carryX+spin*float64(first)*l.PitchXMM, carryY+spin*float64(j)*l.PitchYMM, spin*l.PitchXMM)
			}
		}
	})
	floats.Scale(pad.PrestonNMMM, depth)
	sharpen(depth, l.Columns)
	return depth
}

// slide adds the distance slid along one row of a pad's footprint. It is (xMM, yMM) at the
// first node, and grows by stepMM in x at each. Like conv's, this loop is too hot for the race detector.
//
//go:norace
func slide(depth, shares []float64, xMM, yMM, stepMM float64) {
	for i, share := range shares {
		if share > 0 {
			x := xMM + float64(i)*stepMM
			depth[i] += share * math.Sqrt(x*x+yMM*yMM)
		}
	}
}

// padCover is the share of each node's square that lies under the pad.
func padCover(pad tool.Pad, l *lattice) []float64 {
	var cover []float64
	for j := -l.kernel.ReachY; j <= l.kernel.ReachY; j++ {
		for i := -l.kernel.ReachX; i <= l.kernel.ReachX; i++ {
			inside := pad.RadiusMM - math.Hypot(float64(i)*l.PitchXMM, float64(j)*l.PitchYMM)
			cover = append(cover, min(max(0.5+inside/max(l.PitchXMM, l.PitchYMM), 0), 1))
		}
	}
	area := math.Pi * pad.RadiusMM * pad.RadiusMM
	floats.Scale(area/(floats.Sum(cover)*l.PitchXMM*l.PitchYMM), cover)
	return cover
}
