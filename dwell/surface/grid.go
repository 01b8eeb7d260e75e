// Package surface holds height maps and the arithmetic of optics on them:
// apertures, free terms, Zernike polynomials, repair, extension and spectra.
//
// Lengths across the part are in millimetres, with x to the right and y up.
// Heights are in nanometres, positive where there is material to remove, and
// NaN where there is no data. Methods return new maps and leave their own alone.
package surface

import "math"

// edgeMM forgives the rounding of a point that lies on a boundary.
const edgeMM = 1e-9

// Box is a rectangle with sides along the axes.
type Box struct{ MinXMM, MinYMM, MaxXMM, MaxYMM float64 }

func emptyBox() Box { return Box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)} }

// Grown is the box with a margin on every side.
func (b Box) Grown(marginMM float64) Box {
	return Box{b.MinXMM - marginMM, b.MinYMM - marginMM, b.MaxXMM + marginMM, b.MaxYMM + marginMM}
}

// Including is the smallest box that holds b and the point.
func (b Box) Including(xMM, yMM float64) Box {
	return Box{min(b.MinXMM, xMM), min(b.MinYMM, yMM), max(b.MaxXMM, xMM), max(b.MaxYMM, yMM)}
}

// WidthMM is the extent along x.
func (b Box) WidthMM() float64 { return b.MaxXMM - b.MinXMM }

// HeightMM is the extent along y.
func (b Box) HeightMM() float64 { return b.MaxYMM - b.MinYMM }

// Centre is the middle of the box.
func (b Box) Centre() (xMM, yMM float64) {
	return (b.MinXMM + b.MaxXMM) / 2, (b.MinYMM + b.MaxYMM) / 2
}

// Grid is an even lattice. Point (column i, row j) has the index j*Columns + i,
// and row 0 is the lowest.
type Grid struct {
	Columns, Rows      int
	PitchXMM, PitchYMM float64
	// X0MM and Y0MM are the position of point (0, 0).
	X0MM, Y0MM float64
}

// Centred is the grid whose middle lies at the origin.
func Centred(columns, rows int, pitchXMM, pitchYMM float64) Grid {
	return Grid{columns, rows, pitchXMM, pitchYMM, -pitchXMM * float64(columns-1) / 2, -pitchYMM * float64(rows-1) / 2}
}

// Covering is the smallest grid of multiples of the pitches that covers the box.
func Covering(b Box, pitchXMM, pitchYMM float64) Grid {
	const slack = 1e-6
	i0, i1 := math.Floor(b.MinXMM/pitchXMM+slack), math.Ceil(b.MaxXMM/pitchXMM-slack)
	j0, j1 := math.Floor(b.MinYMM/pitchYMM+slack), math.Ceil(b.MaxYMM/pitchYMM-slack)
	return Grid{int(i1-i0) + 1, int(j1-j0) + 1, pitchXMM, pitchYMM, i0 * pitchXMM, j0 * pitchYMM}
}

// Len counts the points.
func (g Grid) Len() int { return g.Columns * g.Rows }

// X is the position of a column.
func (g Grid) X(column int) float64 { return g.X0MM + float64(column)*g.PitchXMM }

// Y is the position of a row.
func (g Grid) Y(row int) float64 { return g.Y0MM + float64(row)*g.PitchYMM }

// XY is the position of the point with index k.
func (g Grid) XY(k int) (xMM, yMM float64) { return g.X(k % g.Columns), g.Y(k / g.Columns) }

// Bounds reaches from the first point to the last.
func (g Grid) Bounds() Box { return Box{g.X0MM, g.Y0MM, g.X(g.Columns - 1), g.Y(g.Rows - 1)} }

// Grown is the grid continued by at least marginMM on every side.
func (g Grid) Grown(marginMM float64) Grid {
	di, dj := int(math.Ceil(marginMM/g.PitchXMM)), int(math.Ceil(marginMM/g.PitchYMM))
	return Grid{g.Columns + 2*di, g.Rows + 2*dj, g.PitchXMM, g.PitchYMM, g.X(-di), g.Y(-dj)}
}

// locate gives a position in columns and rows.
func (g Grid) locate(xMM, yMM float64) (u, v float64) {
	return (xMM - g.X0MM) / g.PitchXMM, (yMM - g.Y0MM) / g.PitchYMM
}

func (g Grid) has(column, row int) bool {
	return column >= 0 && column < g.Columns && row >= 0 && row < g.Rows
}
