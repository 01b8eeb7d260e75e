// Package chart draws the reports' pictures in one style: maps of the part side
// by side on one colour scale, and line charts.
package chart

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/png"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Sizes are in points, each of which is one pixel of the page and two of the picture.
const (
	pixelsPerPoint = 2
	halfWidth      = 540
	fullWidth      = 1120
	titleHeight    = 26
)

// The lines' colours stay apart for the colour-blind.
var (
	Blue   = color.NRGBA{0x00, 0x65, 0xa8, 0xff}
	Orange = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Grey   = color.NRGBA{0x6b, 0x74, 0x80, 0xff}

	ink   = color.NRGBA{0x1c, 0x24, 0x30, 0xff}
	muted = color.NRGBA{0xb4, 0xba, 0xc2, 0xff}
	faint = color.NRGBA{0xe4, 0xe7, 0xeb, 0xff}
)

// Picture is a drawn figure.
type Picture struct {
	PNG []byte
	// Wide pictures take the page's whole width, and the others half.
	Wide bool
}

func render(wide bool, height vg.Length, paint func(draw.Canvas, *image.RGBA)) (Picture, error) {
	width := vg.Length(halfWidth)
	if wide {
		width = fullWidth
	}
	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(72*pixelsPerPoint))
	img, ok := canvas.Image().(*image.RGBA)
	if !ok {
		return Picture{}, errors.New("the plotting library's canvas is not RGBA")
	}
	paint(draw.Crop(draw.New(canvas), 2, -4, 2, -2), img)
	var out bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&out, img)
	return Picture{out.Bytes(), wide}, err
}

func sans(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// heading writes a title with its detail beside it, and returns the room below.
func heading(c draw.Canvas, title, detail string) draw.Canvas {
	big, at := sans(15, ink), vg.Point{X: c.Min.X, Y: c.Max.Y - 17}
	c.FillText(big, at, title)
	c.FillText(sans(12, Grey), at.Add(vg.Point{X: big.Width(title) + 10, Y: 0.6}), detail)
	return draw.Crop(c, 0, 0, 0, -titleHeight)
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		for style, size := range map[*text.Style]vg.Length{&axis.Label.TextStyle: 12, &axis.Tick.Label: 11} {
			style.Font, style.Color = sans(size, Grey).Font, Grey
		}
		axis.Color, axis.Tick.Color = Grey, Grey
		axis.Padding, axis.Label.Padding, axis.Tick.Length = 0, 4, 4
		axis.Tick.Marker = evenTicks(6)
	}
	return p
}

// evenTicks gives about n ticks, at multiples of 1, 2 or 5 times a power of ten.
type evenTicks float64

func (n evenTicks) Ticks(low, high float64) []plot.Tick {
	rough := (high - low) / max(float64(n), 2)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step*1.4 < rough {
			step *= factor
		}
	}
	var ticks []plot.Tick
	first := math.Ceil(low/step - 1e-9)
	for k := 0.0; k < 50 && (first+k)*step <= high+step*1e-9; k++ {
		ticks = append(ticks, tick((first+k)*step))
	}
	return ticks
}

// logTicks marks the powers of ten, and some multiples of them where there is room.
type logTicks struct{}

func (logTicks) Ticks(low, high float64) []plot.Tick {
	decades := math.Log10(high / low)
	if decades < 0.8 {
		return evenTicks(5).Ticks(low, high)
	}
	factors, stride := []float64{1}, math.Ceil(decades/8)
	if decades < 1.5 {
		factors = []float64{1, 2, 3, 5, 7}
	} else if decades < 2.8 {
		factors = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power += stride {
		for _, factor := range factors {
			if v := factor * math.Pow(10, power); v >= low && v <= high {
				ticks = append(ticks, tick(v))
			}
		}
	}
	return ticks
}

func tick(v float64) plot.Tick {
	if v == 0 {
		return plot.Tick{Label: "0"}
	}
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 7, 64)}
}

// painter makes a function a plot.Plotter.
type painter func(draw.Canvas, *plot.Plot)

func (f painter) Plot(c draw.Canvas, p *plot.Plot) { f(c, p) }

// Mark is a labelled point.
type Mark struct {
	X, Y  float64
	Label string
}

// badge draws a label in a white disc, which shows on any colour.
func badge(c draw.Canvas, at vg.Point, label string) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: ink, Radius: 9.5, Shape: draw.CircleGlyph{}}, at)
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.White, Radius: 8, Shape: draw.CircleGlyph{}}, at)
	style := sans(11, ink)
	style.XAlign = text.XCenter
	c.FillText(style, at.Sub(vg.Point{Y: 6.3}), label)
}
