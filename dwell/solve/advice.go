package solve

import (
	"math"

	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

const (
	// smoothTrackWidths is the spacing at which a Gaussian's tracks leave a ripple of 1.4 % of the depth.
	smoothTrackWidths = 2
	// A paper's method leaves less than poorShare of the kind of error that it was made for.
	poorShare = 0.15
)

// advise notes the usual causes of a poor result.
func (p *Problem) advise(s *Solution) {
	p.adviseOnPath(s)
	if lowest := p.Model.Target.Stats().MinNM; !p.Model.Free.Has(surface.Piston) && lowest < 0 {
		s.note("the surface goes %.3g nm below zero, and glass cannot be put back; add piston to remove, or add depth", -lowest)
	}
	switch {
	case p.Solver.Method == None:
	case s.InitialRMSNM < 1e-6:
		s.note("there is nothing to remove once the free terms are taken out; for a depth, set remove: []")
	case p.Solver.Method != Constrained && s.PredictedRMSNM > poorShare*s.InitialRMSNM && s.PredictedRMSNM < s.InitialRMSNM:
		s.note("%s leaves %.0f %% of the error; the constrained method suits any surface, and may leave much less",
			p.Solver.Method, 100*s.PredictedRMSNM/s.InitialRMSNM)
	case s.PredictedRMSNM >= s.InitialRMSNM:
		s.note("this job makes the surface no better: try a gentler tool, a finer path or a wider margin")
	}
}

func (p *Problem) adviseOnPath(s *Solution) {
	width := p.Model.shape.widthMM
	// A pad cuts out to its rim, so its centre need not pass the aperture's edge.
	overrunMM := width
	if _, pad := p.Model.Tool.(tool.Pad); pad {
		overrunMM = 0
	} else if spacing := p.Path.SpacingMM(); spacing > smoothTrackWidths*width*1.01 {
		s.note("tracks %.3g mm apart are too far for this tool, and will print on the part; keep them within %.2g mm", spacing, smoothTrackWidths*width)
	}
	if !p.Path.IsSpiral() {
		if p.Path.MarginMM < overrunMM {
			s.note("the path stops close to the aperture's edge, where the error will be largest; a margin_mm of %.3g would cover it", 2.5*width)
		}
	} else if edge := p.Model.farthestMM(); p.Path.OuterRadiusMM < edge+overrunMM-1e-6 {
		s.note("the aperture reaches %.3g mm from the centre, and the spiral will leave its edge high; an outer_radius_mm of %.3g would cover it",
			edge, edge+2.5*overrunMM)
	}
}

// farthestMM is the radius, from the part's centre, of the target's outermost point.
func (m *Model) farthestMM() (radiusMM float64) {
	for _, k := range m.points {
		radiusMM = max(radiusMM, math.Hypot(m.Target.XY(int(k))))
	}
	return radiusMM
}
