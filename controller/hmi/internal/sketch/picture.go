// Package sketch reduces a dwell program of any size to a picture and a path that
// are small enough to send to a browser.
package sketch

import (
	"math"

	"polishd/dwell"
)

const (
	// MaxSide bounds a picture's columns and rows.
	MaxSide = 384
	// maxVisits bounds the pixels that all cells together may visit.
	maxVisits = 8e6
)

// Picture is the dwell of the nearest cell at each point, summed over the passes.
type Picture struct {
	Cells int `json:"cells"`
	// The picture's edges on the part, with y up.
	LeftMM   float64 `json:"left_mm"`
	TopMM    float64 `json:"top_mm"`
	WidthMM  float64 `json:"width_mm"`
	HeightMM float64 `json:"height_mm"`
	// TrackMM is about the distance between neighbouring lines of the path.
	TrackMM float64 `json:"track_mm"`
	Columns int     `json:"columns"`
	Rows    int     `json:"rows"`
	// Levels has a byte a pixel, from the top left: 0 off the path, 1 for MinS, 255 for MaxS.
	Levels []byte  `json:"levels"`
	MinS   float64 `json:"min_s"`
	MaxS   float64 `json:"max_s"`
}

// Draw pictures a program that has at least one cell.
func Draw(program dwell.Program) Picture {
	b := boundsOf(program)
	t, trackMM := tileOf(program, b.extentMM())
	reachMM := max(t.halfX, t.halfY)
	sideMM := b.extentMM() + 2*reachMM
	pixelMM := max(sideMM/(MaxSide-1), 2*reachMM/math.Sqrt(maxVisits/float64(len(program))))
	side := func(spanMM float64) int { return min(MaxSide, 1+int((spanMM+2*reachMM)/pixelMM)) }
	p := Picture{Cells: len(program), TrackMM: trackMM, Columns: side(b.right - b.left), Rows: side(b.top - b.bottom)}
	p.WidthMM, p.HeightMM = float64(p.Columns)*pixelMM, float64(p.Rows)*pixelMM
	p.LeftMM, p.TopMM = (b.left+b.right-p.WidthMM)/2, (b.top+b.bottom+p.HeightMM)/2

	// A cell always reaches the middle of its own pixel.
	c := newCanvas(p.Columns, p.Rows, tile{max(t.halfX/pixelMM, 0.75), max(t.halfY/pixelMM, 0.75), t.round})
	for _, pass := range passes(program) {
		for _, cell := range pass {
			c.stamp((cell.XMM-p.LeftMM)/pixelMM-0.5, (p.TopMM-cell.YMM)/pixelMM-0.5, cell.DwellS)
		}
		c.endPass()
	}
	p.Levels, p.MinS, p.MaxS = c.levels()
	return p
}
