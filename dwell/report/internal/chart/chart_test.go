package chart

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"testing"

	"polishd/dwell"
	"polishd/dwell/surface"
)

// where is the box around the pixels of a colour, left of the colour bar.
func where(t *testing.T, c color.NRGBA) func(Picture, error) image.Rectangle {
	return func(p Picture, err error) (box image.Rectangle) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		img, err := png.Decode(bytes.NewReader(p.PNG))
		if err != nil {
			t.Fatal(err)
		}
		for y := range img.Bounds().Dy() {
			for x := range img.Bounds().Dx() - barWidth*pixelsPerPoint {
				if color.NRGBAModel.Convert(img.At(x, y)) == c {
					box = box.Union(image.Rect(x, y, x+1, y+1))
				}
			}
		}
		return box
	}
}

func TestAMapIsToScaleWithYUp(t *testing.T) {
	m := surface.FromFunc(surface.Centred(301, 101, 0.1, 0.2), func(x, y float64) float64 {
		return math.Copysign(1, min(x-5, y))
	})
	s := AboutZero("nm", 0, m.NM)
	picture, err := Maps(m.Bounds(), s, Panel{Layers: []Layer{Heights(m)}})
	high, low := where(t, s.colour(1))(picture, err), where(t, s.colour(-1))(picture, err)
	if math.Abs(float64(high.Dx()-high.Dy())) > 5 || high.Dx() < 100 {
		t.Errorf("a square of 10 mm is drawn as %v", high)
	}
	if high.Max.X < low.Max.X-2 || high.Min.Y > low.Min.Y+2 {
		t.Errorf("the high corner %v is not at the top right of %v", high, low)
	}
}

func TestOneBadCellShowsAmongMany(t *testing.T) {
	program, values := make(dwell.Program, 200_000), make([]float64, 200_000)
	for i := range program {
		program[i] = dwell.Cell{XMM: float64(i%4000) / 100, YMM: float64(i / 4000)}
	}
	values[123_456] = -7
	s := ToExtremes("ms", 1, values)
	if where(t, s.colour(-7))(Maps(Bounds(program), s, Panel{Layers: []Layer{Cells(program, values)}})).Empty() {
		t.Error("the cell is hidden on the map")
	}
}

func TestOutliersDoNotStretchAScale(t *testing.T) {
	values := append(slices.Repeat([]float64{-2, math.NaN(), 1}, 500), 900)
	if s := AboutZero("nm", 0, values); s.high != 2 || s.low != -2 || !s.clipped {
		t.Errorf("got %+v", s)
	}
}

func TestTicks(t *testing.T) {
	var labels []string
	for _, tick := range slices.Concat(evenTicks(4).Ticks(-0.25, 0.61), logTicks{}.Ticks(0.9, 3e3)) {
		labels = append(labels, tick.Label)
	}
	if want := []string{"-0.2", "0", "0.2", "0.4", "0.6", "1", "10", "100", "1000"}; !slices.Equal(labels, want) {
		t.Errorf("got %v, want %v", labels, want)
	}
}
