package path

import (
	"math"
	"math/rand/v2"

	"polishd/dwell/surface"
)

// maxOrder is the finest Hilbert curve, with 4096 nodes a side.
const maxOrder = 12

// Random lays one pass of a Hilbert curve, turned, jittered and thinned anew for
// each pass number. Where keep is not nil, it leaves out the nodes that keep
// refuses, and the tool crosses those stretches with the process off.
func Random(s Settings, region *surface.Region, pass int, keep func(xMM, yMM float64) bool) (*Path, error) {
	box := region.Bounds()
	centreX, centreY := box.Centre()
	across := math.Hypot(box.WidthMM(), box.HeightMM()) + 2*s.MarginMM
	order := max(math.Ceil(math.Log2(across/s.StepMM+2)), 1)
	if order > maxOrder {
		return nil, tooManyCells()
	}
	side, thinning := 1<<int(order), max(s.Thinning, 1)
	rng := rand.New(rand.NewPCG(s.Seed, uint64(pass))) //nolint:gosec // the same seed must give the same path
	sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
	offset := func(index int) float64 {
		return (float64(index) - float64(side-1)/2 + s.jitter()*(rng.Float64()-0.5)) * s.StepMM
	}
	p, gap := &Path{}, false
	for d := 0; d < side*side; d += thinning {
		column, row := hilbert(side, d)
		u, v := offset(column), offset(row)
		x := centreX + u*cos - v*sin
		y := centreY + u*sin + v*cos
		if !region.Within(x, y, s.MarginMM) || keep != nil && !keep(x, y) {
			gap = true
			continue
		}
		if len(p.Cells) == maxCells {
			return nil, tooManyCells()
		}
		p.add(x, y, s.StepMM*s.StepMM*float64(thinning), gap)
		gap = false
	}
	return p, nil
}

// hilbert is the place of node d on the curve that fills a square of the given side.
func hilbert(side, d int) (column, row int) {
	for size := 1; size < side; size, d = 2*size, d/4 {
		switch d % 4 {
		case 0:
			column, row = row, column
		case 1:
			row += size
		case 2:
			column, row = column+size, row+size
		case 3:
			column, row = 2*size-1-row, size-1-column
		}
	}
	return column, row
}
