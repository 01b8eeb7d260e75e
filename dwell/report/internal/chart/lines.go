package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"polishd/dwell/surface"
)

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line Style = iota
	Dashed
	// Dotted is a line with a dot at each point.
	Dotted
	// Cloud is the points alone.
	Cloud
	// Envelope fills from the least value to the greatest wherever points crowd,
	// so that one cell in a million still shows. X must not fall.
	Envelope
)

// Series is one set of points. Those that an axis cannot show are left out.
type Series struct {
	Name   string
	X, Y   []float64
	Colour color.Color
	Style  Style
}

// Axis is a chart's x or y.
type Axis struct {
	Label string
	Log   bool
	// Whole keeps the ticks to whole numbers.
	Whole bool
	// Show are values that the range includes, besides the data.
	Show []float64
}

// Lines is a chart of series.
type Lines struct {
	Title string
	// Wide takes the page's whole width.
	Wide bool
	// Beside, if not zero, is the box of a map that the chart must fit next to.
	Beside surface.Box
	X, Y   Axis
	Series []Series
	// Points are ringed and named; Events are numbered lines at their X.
	Points, Events []Mark
}

// Draw renders the chart.
func (l Lines) Draw() (Picture, error) {
	p := newPlot(l.X.Label, l.Y.Label)
	xs, ys := slices.Clone(l.X.Show), slices.Clone(l.Y.Show)
	l.Series = slices.Clone(l.Series)
	for k, s := range l.Series {
		s.X, s.Y = l.drawable(s)
		xs, ys, l.Series[k] = append(xs, s.X...), append(ys, s.Y...), s
	}
	l.X.fit(&p.X, xs, 0.02)
	l.Y.fit(&p.Y, ys, 0.06)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color, grid.Vertical.Width, grid.Horizontal.Width = faint, faint, 0.6, 0.6
	p.Add(grid, painter(l.paint))
	height := vg.Length(300)
	if l.Beside != (surface.Box{}) {
		if l.Wide = isStrip(l.Beside); !l.Wide {
			height = 460
		}
	}
	return render(l.Wide, height, func(c draw.Canvas, _ *image.RGBA) {
		l.legend(c)
		p.Draw(heading(c, l.Title, ""))
	})
}

func (a Axis) shows(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) && (!a.Log || v > 0) }

func (l Lines) drawable(s Series) (xs, ys []float64) {
	for k := range s.X {
		if l.X.shows(s.X[k]) && l.Y.shows(s.Y[k]) {
			xs, ys = append(xs, s.X[k]), append(ys, s.Y[k])
		}
	}
	return xs, ys
}

func (a Axis) fit(axis *plot.Axis, values []float64, margin float64) {
	const mostDecades = 12
	low, high := 1.0, 1.0
	if values = slices.DeleteFunc(values, func(v float64) bool { return !a.shows(v) }); len(values) > 0 {
		low, high = slices.Min(values), slices.Max(values)
	}
	if a.Log {
		low = max(low, high/math.Pow(10, mostDecades))
		room := max(math.Pow(high/low, margin), 1.02)
		axis.Min, axis.Max, axis.Scale, axis.Tick.Marker = low/room, high*room, plot.LogScale{}, logTicks{}
		return
	}
	room := (high - low) * margin
	if room <= 1e-9*math.Abs(high) {
		room = max(math.Abs(high)/10, 1)
	}
	axis.Min, axis.Max = low-room, high+room
	if a.Whole {
		axis.Tick.Marker = evenTicks(min(axis.Max-axis.Min, 8))
	}
}

func (l Lines) paint(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, s := range l.Series {
		line := make([]vg.Point, len(s.X))
		for k := range line {
			line[k] = vg.Point{X: x(s.X[k]), Y: max(y(s.Y[k]), c.Min.Y)}
		}
		s.draw(c, line)
	}
	for _, m := range l.Events {
		c.StrokeLine2(draw.LineStyle{Color: ink, Width: 0.7, Dashes: []vg.Length{2, 3}}, x(m.X), c.Min.Y, x(m.X), c.Max.Y)
		badge(c, vg.Point{X: x(m.X), Y: c.Max.Y - 9}, m.Label)
	}
	for _, m := range l.Points {
		if !l.X.shows(m.X) || !l.Y.shows(m.Y) {
			continue
		}
		at, style, aside := vg.Point{X: x(m.X), Y: y(m.Y)}, sans(12, Orange), vg.Point{X: 8, Y: 5}
		if at.X+style.Width(m.Label)+aside.X > c.Max.X {
			style.XAlign, aside = text.XRight, vg.Point{X: -10, Y: -15}
		}
		c.DrawGlyph(draw.GlyphStyle{Color: Orange, Radius: 5, Shape: draw.CircleGlyph{}}, at)
		c.FillText(style, at.Add(aside), m.Label)
	}
}

func (s Series) draw(c draw.Canvas, line []vg.Point) {
	style := draw.LineStyle{Color: s.Colour, Width: 1.8}
	switch s.Style {
	case Dashed:
		style.Width, style.Dashes = 1.4, []vg.Length{6, 4}
	case Envelope:
		if len(line) > int(c.Size().X) {
			band(c, s.Colour, line)
			return
		}
		style.Width = 1.2
	}
	if s.Style != Cloud {
		c.StrokeLines(style, line)
	}
	dot := draw.GlyphStyle{Color: s.Colour, Radius: 3, Shape: draw.CircleGlyph{}}
	if s.Style == Cloud && len(line) > 2 {
		dot.Radius = 1.2
	}
	for k := 0; k < len(line) && (s.Style == Cloud || s.Style == Dotted || len(line) == 1); k++ {
		c.DrawGlyph(dot, line[k])
	}
}

// band fills each column of a point's width over the heights that the line takes in it.
func band(c draw.Canvas, colour color.Color, line []vg.Point) {
	var top, bottom []vg.Point
	for k := 0; k < len(line); {
		first := line[max(k-1, 0)]
		low, high := first.Y, first.Y
		for left := line[k].X; k < len(line) && line[k].X <= left+0.5; k++ {
			low, high = min(low, line[k].Y), max(high, line[k].Y)
		}
		for _, x := range []vg.Length{first.X, line[k-1].X} {
			top, bottom = append(top, vg.Point{X: x, Y: high + 0.3}), append(bottom, vg.Point{X: x, Y: low - 0.3})
		}
	}
	slices.Reverse(bottom)
	c.FillPolygon(colour, append(top, bottom...))
	c.StrokeLines(draw.LineStyle{Color: colour, Width: 0.7}, top, bottom)
}

// legend runs along the title's line, where it hides no data.
func (l Lines) legend(c draw.Canvas) {
	const sample = 20
	style, right, y := sans(12, ink), c.Max.X, c.Max.Y-10
	for _, s := range slices.Backward(l.Series) {
		if s.Name == "" || len(s.X) == 0 {
			continue
		}
		right -= style.Width(s.Name)
		c.FillText(style, vg.Point{X: right, Y: y - 6.4}, s.Name)
		s.draw(c, []vg.Point{{X: right - sample - 5, Y: y}, {X: right - 5, Y: y}})
		right -= sample + 18
	}
}
