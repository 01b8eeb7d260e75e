package sketch

import (
	"fmt"
	"math"

	"polishd/dwell"
)

const (
	// MaxPoints bounds a path.
	MaxPoints = 20_000
	// A path may stray by these shares of its extent: first by less than a pixel, then more.
	finestShare, coarsestShare = 1.0 / 4000, 1.0 / 50
)

// Point is a cell that a thinned path keeps.
type Point struct {
	XMM, YMM float64
	// Cell counts from 1 through the whole program, as the state topic does.
	Cell int
	// Lifted says that no line is drawn to this point.
	Lifted bool
}

// MarshalJSON writes [x_mm, y_mm, cell, lifted], which is a third the size of an object.
func (p Point) MarshalJSON() ([]byte, error) {
	lifted := 0
	if p.Lifted {
		lifted = 1
	}
	return fmt.Appendf(nil, "[%.7g,%.7g,%d,%d]", p.XMM, p.YMM, p.Cell, lifted), nil
}

// Path thins the pass that comes at number, counted from 1. It is nil if there is none.
func Path(program dwell.Program, number int) []Point {
	for first, pass := range passes(program) {
		if number--; number != 0 {
			continue
		}
		var points []Point
		stroke := 0 // how far the strokes have been followed
		for _, i := range thin(pass) {
			p := Point{XMM: pass[i].XMM, YMM: pass[i].YMM, Cell: first + i + 1}
			for ; stroke <= i; stroke++ {
				p.Lifted = p.Lifted || pass.StartsStroke(stroke)
			}
			points = append(points, p)
		}
		return points
	}
	return nil
}

// thin returns the indices of the cells to keep.
func thin(pass dwell.Program) []int {
	extentMM := boundsOf(pass).extentMM()
	for share := finestShare; share <= coarsestShare; share *= 2 {
		if kept := corners(pass, share*extentMM); kept != nil {
			return kept
		}
	}
	// A path of nothing but corners or strokes is sampled evenly.
	kept := make([]int, MaxPoints)
	for k := range kept {
		kept[k] = k * (len(pass) - 1) / (MaxPoints - 1)
	}
	return kept
}

// corners keeps each stroke's ends, and each cell after which the path leaves its strip.
// It is nil if those are too many.
func corners(pass dwell.Program, toleranceMM float64) []int {
	var kept []int
	var s strip
	for i, cell := range pass {
		if !pass.StartsStroke(i) && !pass.EndsStroke(i) && s.admits(pass[i+1]) {
			continue
		}
		if kept = append(kept, i); len(kept) > MaxPoints {
			return nil
		}
		s = strip{toleranceMM: toleranceMM, from: cell}
		if !pass.EndsStroke(i) {
			s.admits(pass[i+1])
		}
	}
	return kept
}

// strip is the ground that one straight line can stand for, as in the method of Reumann
// and Witkam. It runs from a cell through the first one that is clearly apart from it.
type strip struct {
	toleranceMM        float64
	from               dwell.Cell
	headingX, headingY float64
	lengthMM           float64
}

// admits extends the strip to the next cell, unless that lies aside or turns back.
func (s *strip) admits(next dwell.Cell) bool {
	dx, dy := next.XMM-s.from.XMM, next.YMM-s.from.YMM
	if s.lengthMM == 0 {
		if d := math.Hypot(dx, dy); d > s.toleranceMM {
			s.headingX, s.headingY, s.lengthMM = dx/d, dy/d, d
		}
		return true
	}
	alongMM, asideMM := dx*s.headingX+dy*s.headingY, dy*s.headingX-dx*s.headingY
	s.lengthMM = max(s.lengthMM, alongMM)
	return math.Abs(asideMM) <= s.toleranceMM && alongMM >= s.lengthMM-s.toleranceMM
}
