package tool

import (
	"errors"
	"math"

	"polishd/dwell/surface"
)

// Trial is a spot cut by a tool that stood still.
type Trial struct {
	// Map holds heights, with the spot as a hole, or depths, with it as a bump.
	// It must show untouched glass all around.
	Map     *surface.Map
	Seconds float64
	// ToolPointMM is where the tool was sent, as x and y on the map. Nil takes the spot's centre.
	ToolPointMM *[2]float64
}

// Fit is what a trial says of its tool.
type Fit struct {
	// Spot is the tool as measured, and Gaussian the closest model of it.
	Spot     *Spot
	Gaussian Gaussian
	// MisfitPct is the RMS by which the Gaussian misses the spot, noise aside, over its peak.
	MisfitPct float64
	// XMM and YMM are the spot's centre on the map.
	XMM, YMM float64
	// WidthMM is the full width at half the depth, averaged around the centre.
	WidthMM float64
	// NoiseNM is the RMS of the glass around the spot.
	NoiseNM float64
	// Bump means that the map was read as depths.
	Bump bool
	// Clipped means that the spot reaches the edge of the map, so its depth is uncertain.
	Clipped bool
}

// IsGaussian reports whether the Gaussian serves as well as the measured spot.
func (f *Fit) IsGaussian() bool { return f.MisfitPct < 2 }

const (
	// A finer map is averaged down to this many points a side, which also quiets its noise.
	fitPointsAcross = 256
	// rimShare of the way to the data's edge, the glass is first taken to be untouched.
	rimShare = 0.85
)

var errNoSpot = errors.New("no spot stands out from the glass around it; cut for longer, or subtract the map measured before")

// Fit finds the spot, levels the glass around it, and measures it.
func (t Trial) Fit() (*Fit, error) {
	m := t.Map.Cropped(t.Map.DataBounds())
	m = m.Despiked(m.SpikeLimitNM()).Binned((m.Columns-1)/fitPointsAcross+1, (m.Rows-1)/fitPointsAcross+1).DropoutsFilled()
	box := m.Bounds()
	cx, cy := box.Centre()
	depth, noise, err := levelAround(m, ellipse(cx, cy, rimShare*box.WidthMM()/2, rimShare*box.HeightMM()/2))
	if err != nil {
		return nil, err
	}
	s := depth.Stats()
	f := &Fit{Bump: s.MaxNM > -s.MinNM, NoiseNM: noise}
	if !(max(s.MaxNM, -s.MinNM) > max(6*noise, 1e-6)) {
		return nil, errNoSpot
	}
	if !f.Bump {
		depth = depth.Times(-1)
	}
	f.XMM, f.YMM = centroid(depth)
	radius, _ := extent(depth, f.XMM, f.YMM)
	f.Clipped = radius > rimShare*min(f.XMM-box.MinXMM, box.MaxXMM-f.XMM, f.YMM-box.MinYMM, box.MaxYMM-f.YMM)
	// Knowing the spot's size, all the glass well beyond it can set the level.
	radius /= rimShare
	if better, noise, err := levelAround(depth, ellipse(f.XMM, f.YMM, radius, radius)); err == nil && !f.Clipped {
		depth, f.NoiseNM = better, noise
	}
	_, f.WidthMM = extent(depth, f.XMM, f.YMM)
	if err := f.fitGaussian(depth, radius, t.Seconds); err != nil {
		return nil, err
	}
	at := [2]float64{f.XMM, f.YMM}
	if t.ToolPointMM != nil {
		at = *t.ToolPointMM
	}
	f.Spot, err = NewSpot(f.rates(depth, radius, at).Times(1 / t.Seconds))
	return f, err
}

func ellipse(cx, cy, rx, ry float64) func(x, y float64) bool {
	return func(x, y float64) bool { return math.Hypot((x-cx)/rx, (y-cy)/ry) < 1 }
}

// levelAround takes out the plane of the glass outside the spot, and gives that glass's RMS.
func levelAround(m *surface.Map, inSpot func(x, y float64) bool) (*surface.Map, float64, error) {
	const fewestPoints = 12
	glass := m.Clone()
	for k := range glass.NM {
		if inSpot(m.XY(k)) {
			glass.NM[k] = math.NaN()
		}
	}
	region, err := surface.Aperture{}.On(glass)
	if err != nil || glass.Stats().Points < fewestPoints {
		return nil, 0, errors.New("the map has too few points around its edge to show the untouched glass")
	}
	level := m.Levelled(surface.Terms{surface.Piston, surface.Tilt}, region)
	return level, level.Inside(region).Stats().RMSNM, nil
}

// centroid weighs only what is deeper than a fifth of the peak, to keep noise out.
func centroid(depth *surface.Map) (xMM, yMM float64) {
	floor, total := depth.Stats().MaxNM/5, 0.0
	for k, z := range depth.NM {
		if x, y := depth.XY(k); z > floor {
			xMM, yMM, total = xMM+(z-floor)*x, yMM+(z-floor)*y, total+z-floor
		}
	}
	return xMM / total, yMM / total
}

// extent follows the mean depth of rings outward from the deepest one. It gives
// the radius at which the spot has died away, and its full width at half depth.
func extent(depth *surface.Map, cx, cy float64) (radiusMM, widthMM float64) {
	const gone = 0.002
	step := max(depth.PitchXMM, depth.PitchYMM)
	rings := make([]struct{ n, r, z float64 }, depth.Columns+depth.Rows+1)
	for k, z := range depth.NM {
		if x, y := depth.XY(k); !math.IsNaN(z) {
			r := math.Hypot(x-cx, y-cy)
			ring := &rings[int(r/step)]
			ring.n++
			ring.r += (r - ring.r) / ring.n
			ring.z += (z - ring.z) / ring.n
		}
	}
	top := 0
	for k := range rings {
		if rings[k].z > rings[top].z {
			top = k
		}
	}
	half, k := rings[top].z/2, top+1
	for ; k < len(rings) && rings[k].n > 0; k++ {
		if in, out := rings[k-1], rings[k]; widthMM == 0 && out.z < half {
			widthMM = 2 * (in.r + (out.r-in.r)*(in.z-half)/(in.z-out.z))
		}
		if rings[k].z < gone*rings[top].z {
			break
		}
	}
	return float64(k+1) * step, widthMM
}

// rates is the spot about the tool point, with nothing beyond its radius.
func (f *Fit) rates(depth *surface.Map, radiusMM float64, toolPoint [2]float64) *surface.Map {
	pitch := max(depth.PitchXMM, depth.PitchYMM)
	box := surface.Box{MinXMM: f.XMM, MinYMM: f.YMM, MaxXMM: f.XMM, MaxYMM: f.YMM}.Grown(radiusMM + 2*pitch)
	out := depth.Extended(2 * pitch).Cropped(box)
	inSpot := ellipse(f.XMM, f.YMM, radiusMM, radiusMM)
	for k := range out.NM {
		if x, y := out.XY(k); !inSpot(x, y) || math.IsNaN(depth.Sample(x, y)) && f.Clipped {
			out.NM[k] = 0
		}
	}
	return out.Shifted(-toolPoint[0], -toolPoint[1])
}
