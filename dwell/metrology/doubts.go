package metrology

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"polishd/dwell/surface"
)

// Flaws names what an optician would want to know of a map before cutting to it.
func Flaws(m *surface.Map) []string {
	var notes []string
	if math.Abs(m.PitchYMM/m.PitchXMM-1) > 1e-3 {
		notes = append(notes, fmt.Sprintf("the pitches are unequal, %.6g mm in x and %.6g mm in y; both are kept", m.PitchXMM, m.PitchYMM))
	}
	if pvNM := m.Stats().PVNM(); pvNM > 0 && pvNM < 1 {
		notes = append(notes, fmt.Sprintf("the heights span only %.3g nm; if they are in µm, waves or metres, set height_scale", pvNM))
	}
	if dropouts := m.Dropouts(); len(dropouts) > 0 {
		x, y := m.XY(dropouts[0])
		notes = append(notes, fmt.Sprintf("dropouts take %d of the points, the first at (%.4g, %.4g) mm; they are left out of the figure", len(dropouts), x, y))
	}
	limitNM := m.SpikeLimitNM()
	if spikes := m.Spikes(limitNM); len(spikes) > 0 {
		x, y := m.XY(spikes[0])
		notes = append(notes, fmt.Sprintf("spikes of over %.3g nm stand at %d of the points, the first at (%.4g, %.4g) mm; "+
			"they are kept unless the recipe has spike_nm, or trim_mm for a chipped edge", limitNM, len(spikes), x, y))
	}
	return notes
}

// noteMarker names a height that seems to stand for "no data", as 0 and -9999 do in many
// exports. A mask takes in a corner of the grid, and any other marker is out of the data's range.
func (m *Measurement) noteMarker() {
	s := m.Map.Stats()
	for _, nm := range slices.Compact([]float64{m.Map.NM[0], m.Map.NM[m.Map.Len()-1], s.MinNM, s.MaxNM}) {
		if points, cliff := plateau(m.Map, nm); cliff {
			m.notef("%d of the points are at exactly %.6g nm, behind a sharp edge, and are read as heights; if that means no data, set no_data_nm: %.6[2]g", points, nm)
			return
		}
	}
}

// plateau counts the points at exactly one height, and reports whether they
// are many, and stand apart from the rest by much more than the map's usual step.
func plateau(m *surface.Map, nm float64) (points int, cliff bool) {
	const leastPoints, steepness = 8, 5
	type steps struct{ sumNM, count float64 }
	var edge, usual steps
	for j := range m.Rows {
		for i, z := range m.Row(j) {
			if z == nm {
				points++
			}
			for _, next := range [...]float64{m.At(i+1, j), m.At(i, j+1)} {
				kind := &usual
				if z == nm || next == nm {
					kind = &edge
				}
				// Steps of 0 would make each level of a coarsely rounded map a cliff.
				if step := math.Abs(next - z); step > 0 {
					kind.sumNM, kind.count = kind.sumNM+step, kind.count+1
				}
			}
		}
	}
	return points, points >= leastPoints && edge.sumNM*usual.count > steepness*usual.sumNM*edge.count
}

var (
	nanometres = regexp.MustCompile(`(?i)(^|[^\pL])(nm($|[^\pL])|nanomet)`)
	otherUnit  = regexp.MustCompile(`(?i)(^|[^\pL])(unit|height|z|surface|phase|error|sag|value|data)s?[^\pL\d]+(in\s+)?` +
		`([uµμm]?m|microns?|micromet\w+|millimet\w+|met(er|re)s?|waves?|fringes?|angstroms?|Å|λ)($|[^\pL])`)
)

// noteUnit names a title that gives the heights another unit. A matrix has no header to be held to.
func (m *Measurement) noteUnit(titles []string) {
	if at := slices.IndexFunc(titles, func(t string) bool { return otherUnit.MatchString(t) && !nanometres.MatchString(t) }); at >= 0 {
		m.notef("a title says %.60q, but the heights are read as nm; set height_scale if they are not", titles[at])
	}
}
