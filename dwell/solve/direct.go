package solve

import (
	"fmt"
	"math"
	"slices"

	"polishd/dwell/input"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// heights is the surface to remove, without the free terms, wherever the tool can go.
// Outside the aperture it keeps what was measured, short of chips and rolled edges.
func (p *Problem) heights() *surface.Map {
	heights := p.Surface.Cropped(p.Region.Bounds().Grown(p.beyondMM())).Levelled(p.Model.Free, p.Region)
	inside := heights.Inside(p.Region).Stats()
	for k, z := range heights.NM {
		if z < inside.MinNM-inside.PVNM()/2 || z > inside.MaxNM+inside.PVNM()/2 {
			heights.NM[k] = math.NaN()
		}
	}
	return heights.Extended(p.beyondMM())
}

// beyondMM is how far from the aperture a height can still matter.
func (p *Problem) beyondMM() float64 {
	return min(p.Model.Tool.ReachMM(), 2*p.Region.Bounds().WidthMM()+2*p.Region.Bounds().HeightMM())
}

// heightUnder is the height where the tool cuts when it is sent to a point, or the nearest that is known.
func (p *Problem) heightUnder(heights *surface.Map, xMM, yMM float64) float64 {
	box, centre := heights.Bounds(), p.Model.shape.centre
	return heights.Sample(min(max(xMM+centre.XMM, box.MinXMM), box.MaxXMM), min(max(yMM+centre.YMM, box.MinYMM), box.MaxYMM))
}

// inProportion gives each cell the time to remove the volume that stands on it,
// at the given rate in nm·mm²/s.
func (p *pass) inProportion(volumeRate float64) {
	heights := p.heights()
	for i, cell := range p.cells {
		p.dwellS[i] = p.heightUnder(heights, cell.XMM, cell.YMM) * p.areaMM2[i] / volumeRate
	}
	p.lift(p.dwellS)
}

// lift adds or takes away the even layer that sets the aperture's lowest point on
// the floor. Only a free piston allows it.
func (p *pass) lift(dwellS []float64) {
	if !p.Model.Free.Has(surface.Piston) {
		return
	}
	lowest, floors := math.Inf(1), make([]float64, len(dwellS))
	for i, cell := range p.cells {
		floors[i] = p.floor[i] / p.areaMM2[i]
		if density := dwellS[i] / p.areaMM2[i]; density < lowest && p.Region.Within(cell.XMM, cell.YMM, p.Path.StepMM) {
			lowest = density
		}
	}
	if math.IsInf(lowest, 1) {
		return
	}
	// The median is the floor of the open path; corners lie above it.
	slices.Sort(floors)
	for i, area := range p.areaMM2 {
		dwellS[i] += (floors[len(floors)/2] - lowest) * area
	}
}

// elementary takes the tool for a cone. Cones one radius apart each cut the depth
// at their own node, and halving the spacing shares that among four.
func (p *pass) elementary() error {
	cone := tool.ConeLike(p.Model.Tool)
	if spacing := max(p.Path.StepMM, p.Path.TrackMM, p.Path.PitchMM); spacing > cone.RadiusMM*(1+1e-9) {
		return input.BadKey("path", fmt.Sprintf("nodes %g mm apart leave ground between cones of radius %.3g mm", spacing, cone.RadiusMM),
			"keep the spacing within that radius, best at a half or a quarter of it")
	}
	p.inProportion(cone.TopNMS * cone.RadiusMM * cone.RadiusMM)
	return nil
}
