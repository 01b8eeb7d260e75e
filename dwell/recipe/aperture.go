package recipe

import (
	"fmt"
	"math"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

const (
	// leastPoints is a little more than the free terms can fit exactly.
	leastPoints = 9
	// The path covers the whole aperture, so where there is no data the tool cuts blind,
	// or cuts the holder. These are shares of the aperture that the map covers.
	refusedBelowPct, notedBelowPct = 50, 95
)

// vetAperture refuses an aperture that cannot be meant for this map, and notes one that is
// doubtful. The target is the whole map's data inside the region.
func (r *Recipe) vetAperture(whole, target *surface.Map, region *surface.Region) (notes []string, err error) {
	if points := target.Stats().Points; points < leastPoints {
		return nil, input.BadKey("aperture", fmt.Sprintf("it holds only %d of the map's points, which are %.4g mm apart", points, whole.PitchXMM),
			"check that its size and the pitch are in mm")
	}
	box := whole.DataBounds()
	covered := coveredPct(whole, region)
	cause := fmt.Sprintf("the map has data for only %.0f %% of the aperture: it spans x %.4g to %.4g mm and y %.4g to %.4g mm",
		math.Floor(covered), box.MinXMM, box.MaxXMM, box.MinYMM, box.MaxYMM)
	switch {
	case r.Aperture.Shape == "":
		if x, y := box.Centre(); math.Abs(x) > box.WidthMM()/4 || math.Abs(y) > box.HeightMM()/4 {
			notes = append(notes, fmt.Sprintf("the map's middle is at (%.4g, %.4g) mm, and the job is cut there; "+
				"if that is the part's centre, bring it to the origin with shift_x_mm and shift_y_mm", x, y))
		}
	case covered < refusedBelowPct:
		return nil, input.BadKey("aperture", cause, "check the map's pitch, fit the aperture to it, or leave the aperture out to use every point")
	case covered < notedBelowPct:
		notes = append(notes, cause+"; the tool crosses the rest too, which the prediction leaves out")
	}
	box = region.Bounds()
	if across := max(box.WidthMM(), box.HeightMM()); r.Part.DiameterMM > 0 && across > r.Part.DiameterMM*1.01 {
		notes = append(notes, fmt.Sprintf("the aperture is %.4g mm across, more than the part's %g mm", across, r.Part.DiameterMM))
	}
	return notes, nil
}

// coveredPct samples the region, for the share of it where the map has data.
func coveredPct(m *surface.Map, region *surface.Region) float64 {
	const samplesAcross = 128
	box, inside, covered := region.Bounds(), 0, 0
	for k := range samplesAcross * samplesAcross {
		x := box.MinXMM + box.WidthMM()*(float64(k%samplesAcross)+0.5)/samplesAcross
		y := box.MinYMM + box.HeightMM()*(float64(k/samplesAcross)+0.5)/samplesAcross
		if region.Contains(x, y) {
			inside++
			if !math.IsNaN(m.Sample(x, y)) {
				covered++
			}
		}
	}
	if inside == 0 {
		return 100 // It is too thin to sample, and so holds little that could be missing.
	}
	return 100 * float64(covered) / float64(inside)
}
