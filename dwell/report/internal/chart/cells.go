package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"polishd/dwell"
	"polishd/dwell/surface"
)

// Bounds is the box around a program's cells, with room for their patches.
func Bounds(p dwell.Program) surface.Box {
	return points(p).Grown(patchMM(p))
}

func points(p dwell.Program) surface.Box {
	box := surface.Box{MinXMM: p[0].XMM, MinYMM: p[0].YMM, MaxXMM: p[0].XMM, MaxYMM: p[0].YMM}
	for _, c := range p {
		box = box.Including(c.XMM, c.YMM)
	}
	return box
}

// patchMM is a radius at which the cells' patches just close up.
func patchMM(p dwell.Program) float64 {
	var steps []float64
	for i := 1; i < len(p); i += len(p)/1000 | 1 {
		steps = append(steps, math.Hypot(p[i].XMM-p[i-1].XMM, p[i].YMM-p[i-1].YMM))
	}
	if slices.Sort(steps); len(steps) == 0 || steps[len(steps)/2] == 0 {
		return 0.5
	}
	step, box := steps[len(steps)/2], points(p)
	track := box.WidthMM() * box.HeightMM() / (float64(len(p)) * step)
	return 0.55 * math.Hypot(step, min(max(track, step), 8*step))
}

// Cells colours the ground nearest to each cell by its value; NaN is grey.
// Where cells share a pixel, or passes overlap, the value of largest size shows,
// so that no bad cell can hide.
func Cells(p dwell.Program, values []float64) Layer {
	return func(v view, s Scale) {
		b := newPatches(v.pixels(), patchMM(p))
		for i, cell := range p {
			b.claim(cell, values[i])
			if i == len(p)-1 || p[i+1].Pass != cell.Pass {
				b.endPass()
			}
		}
		v.paint(b.covered, plain(muted))
		v.paint(b.shown, s)
	}
}

// dotPixels is the radius of the smallest patch that the eye finds. Within it, cells count as equally near.
const dotPixels = 1.5

// patches shares a picture's pixels among cells, a pass at a time.
type patches struct {
	shown, covered *surface.Map
	radius         float64
	// The pass in hand has claimed the pixels in touched, each from a squared distance.
	value, distance []float64
	touched         []int
}

func newPatches(pixels surface.Grid, radiusMM float64) *patches {
	const mostPixels = 60
	b := &patches{shown: surface.New(pixels), covered: surface.New(pixels), radius: min(max(radiusMM/pixels.PitchXMM, dotPixels), mostPixels)}
	b.value, b.distance = make([]float64, pixels.Len()), slices.Repeat([]float64{math.Inf(1)}, pixels.Len())
	return b
}

func (b *patches) claim(cell dwell.Cell, value float64) {
	g := b.shown.Grid
	u, v := (cell.XMM-g.X0MM)/g.PitchXMM, (cell.YMM-g.Y0MM)/g.PitchYMM
	for j := max(int(v-b.radius), 0); j <= min(int(v+b.radius), g.Rows-1); j++ {
		for i := max(int(u-b.radius), 0); i <= min(int(u+b.radius), g.Columns-1); i++ {
			dx, dy, k := float64(i)-u, float64(j)-v, j*g.Columns+i
			d := max(dx*dx+dy*dy, dotPixels*dotPixels)
			if d > b.radius*b.radius || d > b.distance[k] || d == b.distance[k] && !larger(value, b.value[k]) {
				continue
			}
			if math.IsInf(b.distance[k], 1) {
				b.touched = append(b.touched, k)
			}
			b.value[k], b.distance[k] = value, d
		}
	}
}

func (b *patches) endPass() {
	for _, k := range b.touched {
		if larger(b.value[k], b.shown.NM[k]) {
			b.shown.NM[k] = b.value[k]
		}
		b.covered.NM[k], b.distance[k] = 0, math.Inf(1)
	}
	b.touched = b.touched[:0]
}

func larger(a, b float64) bool { return math.IsNaN(b) || math.Abs(a) > math.Abs(b) }

// Path draws the strokes, coloured by each cell's value.
func Path(p dwell.Program, values []float64) Layer {
	return func(v view, s Scale) {
		const shades = 200
		width := v.Size().X * vg.Length(patchMM(p)/v.box.WidthMM()) / 2
		style := draw.LineStyle{Width: min(max(width, 0.5), 1.6)}
		var line []vg.Point
		for i, cell := range p {
			at := v.point(cell.XMM, cell.YMM)
			if p.StartsStroke(i) {
				line = line[:0]
			}
			ends := p.EndsStroke(i) || i%(len(p)/shades+1) == 0
			// Points closer than a pixel cost time and add nothing.
			if n := len(line); n == 0 || ends || at.Sub(line[n-1]).Dot(at.Sub(line[n-1])) > 0.25 {
				line = append(line, at)
			}
			switch style.Color = s.colour(values[i]); {
			case p.StartsStroke(i) && p.EndsStroke(i):
				v.DrawGlyph(draw.GlyphStyle{Color: style.Color, Radius: style.Width, Shape: draw.CircleGlyph{}}, at)
			case ends:
				v.StrokeLines(style, line)
				line = append(line[:0], at)
			}
		}
	}
}
