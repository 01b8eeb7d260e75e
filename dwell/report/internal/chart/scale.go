package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const barWidth = 78

// The ramps change steadily in lightness, so they read in grey and to the colour-blind.
var (
	diverging  = []color.NRGBA{{16, 52, 110, 255}, {48, 116, 182, 255}, {142, 188, 220, 255}, {238, 236, 230, 255}, {240, 170, 128, 255}, {204, 78, 58, 255}, {116, 12, 32, 255}}
	warming    = []color.NRGBA{{20, 16, 110, 255}, {110, 20, 160, 255}, {196, 62, 118, 255}, {242, 142, 44, 255}}
	sequential = []color.NRGBA{{44, 26, 88, 255}, {54, 84, 142, 255}, {36, 140, 142, 255}, {92, 192, 106, 255}, {244, 224, 56, 255}}
)

// Scale turns values into colours.
type Scale struct {
	label     string
	low, high float64
	ramp      []color.NRGBA
	// clipped means that some values lie beyond the ends.
	clipped bool
}

// AboutZero is a scale from blue through pale to red that suits all the values.
// A few far outliers do not stretch it, and it reaches at least ±least.
func AboutZero(label string, least float64, values ...[]float64) Scale {
	top, clipped := reach(values)
	top = max(top, least)
	return Scale{label, -top, top, diverging, clipped}
}

// FromZero is a scale from dark to bright for values that are not negative.
func FromZero(label string, values ...[]float64) Scale {
	top, clipped := reach(values)
	if top == 0 {
		top = 1
	}
	return Scale{label, 0, top, sequential, clipped}
}

// ToExtremes is like AboutZero, for values whose outliers are what matters.
func ToExtremes(label string, least float64, values []float64) Scale {
	top := least
	for _, v := range values {
		if math.Abs(v) > top {
			top = math.Abs(v)
		}
	}
	return Scale{label: label, low: -top, high: top, ramp: diverging}
}

// Elapsed is a scale from 0 to end whose colours all show as thin lines on white.
func Elapsed(label string, end float64) Scale {
	return Scale{label: label, high: max(end, 1e-3), ramp: warming}
}

// plain is one colour for any value.
func plain(c color.NRGBA) Scale { return Scale{high: 1, ramp: []color.NRGBA{c, c}} }

func reach(sets [][]float64) (top float64, clipped bool) {
	const samples = 50000
	largest, most := 0.0, 0.0
	for _, values := range sets {
		var sizes []float64
		stride := len(values)/samples | 1
		for k, v := range values {
			if math.IsNaN(v) {
				continue
			}
			if largest = max(largest, math.Abs(v)); k%stride == 0 {
				sizes = append(sizes, math.Abs(v))
			}
		}
		if slices.Sort(sizes); len(sizes) > 0 {
			most = max(most, sizes[len(sizes)*995/1000])
		}
	}
	if most > 0 && largest > 1.5*most {
		return most, true
	}
	return largest, false
}

func (s Scale) colour(v float64) color.NRGBA {
	at := min(max((v-s.low)/(s.high-s.low), 0), 1) * float64(len(s.ramp)-1)
	if math.IsNaN(at) {
		return color.NRGBA{}
	}
	k := min(int(at), len(s.ramp)-2)
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + (at-float64(k))*(float64(b)-float64(a)) + 0.5) }
	a, b := s.ramp[k], s.ramp[k+1]
	return color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 0xff}
}

// draw paints the colour bar. Pointed ends show that values go beyond it.
func (s Scale) draw(c draw.Canvas) {
	const steps, point = 256, 8
	bar := vg.Rectangle{Min: c.Min.Add(vg.Point{X: 10, Y: point}), Max: vg.Point{X: c.Min.X + 24, Y: c.Max.Y - point}}
	img := image.NewNRGBA(image.Rect(0, 0, 1, steps))
	for k := range steps {
		img.SetNRGBA(0, k, s.colour(s.high-(s.high-s.low)*float64(k)/(steps-1)))
	}
	c.DrawImage(bar, img)
	tip := func(v float64, y, out vg.Length) {
		c.FillPolygon(s.colour(v), []vg.Point{{X: bar.Min.X, Y: y}, {X: bar.Max.X, Y: y}, {X: (bar.Min.X + bar.Max.X) / 2, Y: y + out}})
	}
	if s.clipped {
		tip(s.high, bar.Max.Y, point)
	}
	if s.clipped && s.low < 0 {
		tip(s.low, bar.Min.Y, -point)
	}
	style, widest := sans(11, Grey), vg.Length(0)
	for _, t := range evenTicks(min(bar.Size().Y/30, 7)).Ticks(s.low, s.high) {
		y := bar.Min.Y + bar.Size().Y*vg.Length((t.Value-s.low)/(s.high-s.low))
		c.StrokeLine2(draw.LineStyle{Color: Grey, Width: 0.5}, bar.Max.X, y, bar.Max.X+3, y)
		c.FillText(style, vg.Point{X: bar.Max.X + 5, Y: y - 6}, t.Label)
		widest = max(widest, style.Width(t.Label))
	}
	style = sans(12, Grey)
	style.Rotation, style.XAlign = math.Pi/2, text.XCenter
	c.FillText(style, vg.Point{X: min(bar.Max.X+widest+28, c.Max.X+2), Y: c.Center().Y}, s.label)
}
