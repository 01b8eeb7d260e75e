package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"polishd/dwell/surface"
)

// Layer is something drawn on a map of the part.
type Layer func(view, Scale)

// Panel is one map of a figure.
type Panel struct {
	Title, Detail string
	Layers        []Layer
}

// view is a panel's canvas, and the part of the glass that it shows.
type view struct {
	draw.Canvas
	img *image.RGBA
	box surface.Box
}

func (v view) point(xMM, yMM float64) vg.Point {
	return vg.Point{X: v.X((xMM - v.box.MinXMM) / v.box.WidthMM()), Y: v.Y((yMM - v.box.MinYMM) / v.box.HeightMM())}
}

// pixels has a point at the centre of each pixel.
func (v view) pixels() surface.Grid {
	columns, rows := max(int(v.Size().X*pixelsPerPoint), 1), max(int(v.Size().Y*pixelsPerPoint), 1)
	px, py := v.box.WidthMM()/float64(columns), v.box.HeightMM()/float64(rows)
	return surface.Grid{Columns: columns, Rows: rows, PitchXMM: px, PitchYMM: py, X0MM: v.box.MinXMM + px/2, Y0MM: v.box.MinYMM + py/2}
}

// paint sets the picture's own pixels: the canvas would resample them, slowly and with blur.
func (v view) paint(pixels *surface.Map, s Scale) {
	left, bottom := int(v.Min.X*pixelsPerPoint+0.5), v.img.Rect.Dy()-1-int(v.Min.Y*pixelsPerPoint+0.5)
	for j := range pixels.Rows {
		for i, value := range pixels.Row(j) {
			if !math.IsNaN(value) {
				v.img.SetRGBA(left+i, bottom-j, color.RGBA(s.colour(value)))
			}
		}
	}
}

// Heights colours a map.
func Heights(m *surface.Map) Layer {
	return func(v view, s Scale) { v.paint(m.Resample(v.pixels()), s) }
}

// Shadow shows in pale grey where a map has data. A nil map draws nothing.
func Shadow(m *surface.Map) Layer {
	return func(v view, _ Scale) {
		if m != nil {
			v.paint(m.Resample(v.pixels()), plain(faint))
		}
	}
}

// Badges draws a numbered disc at each mark.
func Badges(marks []Mark) Layer {
	return func(v view, _ Scale) {
		for _, m := range marks {
			badge(v.Canvas, v.point(m.X, m.Y), m.Label)
		}
	}
}

// Maps draws panels of the same box, to scale, beside one colour bar. They stand
// side by side, or one above another when the part is a long strip.
func Maps(box surface.Box, s Scale, panels ...Panel) (Picture, error) {
	const axesWidth, axesHeight, mostAcross = 52, 38 + titleHeight, 4
	strip := isStrip(box)
	box = box.Grown(max(box.WidthMM(), box.HeightMM(), 0.1) * 0.02)
	aspect := box.HeightMM() / box.WidthMM()
	down := (len(panels) + mostAcross - 1) / mostAcross
	if strip {
		down = len(panels)
	}
	across := (len(panels) + down - 1) / down
	wide, width := strip || across > 1, vg.Length(halfWidth)
	if wide {
		width = fullWidth
	}
	width = (width-barWidth)/vg.Length(across) - axesWidth
	height := min(max(width*vg.Length(aspect), 80), 420) + axesHeight
	return render(wide, height*vg.Length(down), func(c draw.Canvas, img *image.RGBA) {
		tiles := draw.Tiles{Cols: across, Rows: down, PadX: 12, PadY: 6}
		for k, panel := range panels {
			panel.draw(tiles.At(draw.Crop(c, 0, -barWidth, 0, 0), k%across, k/across), img, box, s)
		}
		s.draw(draw.Crop(c, c.Size().X-barWidth, 0, axesHeight-titleHeight-10, 8-titleHeight))
	})
}

func isStrip(box surface.Box) bool { return box.HeightMM() < 0.4*box.WidthMM() }

func (panel Panel) draw(c draw.Canvas, img *image.RGBA, box surface.Box, s Scale) {
	c = heading(c, panel.Title, panel.Detail)
	p := newPlot("x, mm", "y, mm")
	cx, cy := box.Centre()
	shown := box
	// The room left by the labels depends on the range, so the two settle in turn.
	for range 3 {
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = shown.MinXMM, shown.MaxXMM, shown.MinYMM, shown.MaxYMM
		size := p.DataCanvas(c).Size()
		p.X.Tick.Marker, p.Y.Tick.Marker = evenTicks(size.X/70), evenTicks(size.Y/70)
		w, h := math.Max(float64(size.X), 1), math.Max(float64(size.Y), 1)
		half := max(box.WidthMM()/w, box.HeightMM()/h) / 2
		shown = surface.Box{MinXMM: cx - half*w, MinYMM: cy - half*h, MaxXMM: cx + half*w, MaxYMM: cy + half*h}
	}
	p.Add(painter(func(c draw.Canvas, p *plot.Plot) {
		for _, layer := range panel.Layers {
			layer(view{c, img, surface.Box{MinXMM: p.X.Min, MinYMM: p.Y.Min, MaxXMM: p.X.Max, MaxYMM: p.Y.Max}}, s)
		}
	}))
	p.Draw(c)
}
