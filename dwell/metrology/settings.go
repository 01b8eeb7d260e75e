package metrology

import (
	"cmp"
	"errors"
	"fmt"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

// Settings is the recipe's surface key. It has one of File, UniformNM and
// Generated. The other keys apply in the order that they are listed.
type Settings struct {
	// File is a measured map: heights, positive where there is material to remove.
	File input.Path `yaml:"file,omitempty"`
	// UniformNM is an even depth over the aperture, in place of a map.
	UniformNM float64 `yaml:"uniform_nm,omitempty"`
	// Generated is a made-up surface, in place of a map.
	Generated *surface.Generated `yaml:"generated,omitempty"`
	// PitchMM is the distance between points. Default: the file's own; without a
	// file, 1/256 of the width or finer.
	PitchMM float64 `yaml:"pitch_mm,omitempty"`
	// NoDataNM is the height by which the file marks a point with no data. Default: none.
	NoDataNM *float64 `yaml:"no_data_nm,omitempty"`
	// SpikeNM drops points that stand this far above or below most of their
	// neighbours. Default 0: spikes are kept, and counted in a note.
	SpikeNM float64 `yaml:"spike_nm,omitempty"`
	// TrimMM drops this much of the data's outer edge, with its chips. Default 0.
	TrimMM float64 `yaml:"trim_mm,omitempty"`
	// FillDropouts gives heights to enclosed gaps of up to 1 % of the data each, so
	// that they count in the figure. Default false: they are left out of it.
	FillDropouts bool `yaml:"fill_dropouts,omitempty"`
	// FlipX turns x into −x. Default false.
	FlipX bool `yaml:"flip_x,omitempty"`
	// FlipY turns y into −y. Default false.
	FlipY bool `yaml:"flip_y,omitempty"`
	// Scale stretches x and y about the origin. Default 1.
	Scale float64 `yaml:"scale,omitempty"`
	// RotateDeg turns the map anticlockwise about the origin. Default 0.
	RotateDeg float64 `yaml:"rotate_deg,omitempty"`
	// ShiftXMM moves the map along x. Default 0.
	ShiftXMM float64 `yaml:"shift_x_mm,omitempty"`
	// ShiftYMM moves the map along y. Default 0.
	ShiftYMM float64 `yaml:"shift_y_mm,omitempty"`
	// HeightScale multiplies the heights. Default 1.
	HeightScale float64 `yaml:"height_scale,omitempty"`
	// Negate turns bumps into holes. Default false.
	Negate bool `yaml:"negate,omitempty"`
	// Subtract is a map of the wanted shape, in the part's coordinates. Default none.
	Subtract input.Path `yaml:"subtract,omitempty"`

	Keys input.Keys `yaml:"-" json:"-"`
}

// Validate checks that there is one source of heights, and that each number is in range.
func (s Settings) Validate() error {
	sources := 0
	for _, given := range []bool{s.File != "", s.UniformNM != 0 || s.Keys.Has("uniform_nm"), s.Generated != nil} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return input.BadKey("", "give exactly one of file, uniform_nm and generated", "for example {file: lens.dat}")
	}
	if s.NoDataNM != nil && s.File == "" {
		return input.BadKey("no_data_nm", "only a file has points with no data", "remove the key")
	}
	for _, n := range []struct {
		key              string
		value, low, high float64
	}{
		{"uniform_nm", s.UniformNM, 1e-6, maxHeightNM}, {"pitch_mm", s.PitchMM, minPitchMM, maxPitchMM},
		{"spike_nm", s.SpikeNM, 0, maxHeightNM}, {"trim_mm", s.TrimMM, 0, 1e4},
		{"scale", s.Scale, 1e-4, 1e4}, {"height_scale", s.HeightScale, 1e-6, 1e9}, {"rotate_deg", s.RotateDeg, -360, 360},
		{"shift_x_mm", s.ShiftXMM, -1e5, 1e5}, {"shift_y_mm", s.ShiftYMM, -1e5, 1e5},
	} {
		if (n.value != 0 || s.Keys.Has(n.key)) && !(n.value >= n.low && n.value <= n.high) {
			return input.BadKey(n.key, fmt.Sprintf("%g is out of range", n.value), fmt.Sprintf("give %g to %g", n.low, n.high))
		}
	}
	return nil
}

// Load makes the surface that valid settings describe. The aperture gives a
// uniform depth its extent, and keeps the notes to the area that matters.
func (s Settings) Load(aperture surface.Aperture) (*Measurement, error) {
	m, err := s.source(aperture)
	if err == nil {
		err = s.repair(m)
	}
	if err == nil {
		m.Map = s.transform(m.Map)
		err = s.subtract(m)
	}
	if err != nil {
		return nil, s.Keys.Locate(err)
	}
	// An aperture that misses the map is for the caller to refuse.
	if region, err := aperture.On(m.Map); err == nil && s.File != "" {
		m.Notes = append(m.Notes, Flaws(m.Map.Inside(region))...)
	}
	return m, nil
}

func (s Settings) source(aperture surface.Aperture) (*Measurement, error) {
	if s.File != "" {
		m, err := read(string(s.File), s.PitchMM, s.NoDataNM)
		if errors.Is(err, ErrNoPitch) {
			return nil, input.BadKey("pitch_mm", err.Error(), "add pitch_mm")
		}
		return m, err
	}
	const pointsAcross = 256
	box, bounded := aperture.Bounds()
	pitch := max(box.WidthMM(), box.HeightMM()) / pointsAcross
	if g := s.Generated; g != nil {
		box, bounded = surface.Box{}.Grown(g.SizeMM/2), true
		pitch = min(g.SizeMM/pointsAcross, g.PeriodMM/10)
	}
	pitch = cmp.Or(s.PitchMM, pitch)
	switch {
	case !bounded:
		return nil, input.BadKey("uniform_nm", "an even depth has no edge of its own", "give the recipe an aperture")
	case (box.WidthMM()/pitch+3)*(box.HeightMM()/pitch+3) > surface.MaxPoints:
		return nil, input.BadKey("pitch_mm", fmt.Sprintf("the map would have more than %d points", surface.MaxPoints), "give a larger pitch")
	}
	grid := surface.Covering(box, pitch, pitch)
	if s.Generated != nil {
		return &Measurement{Map: s.Generated.Map(grid), Format: "generated"}, nil
	}
	return &Measurement{Map: surface.FromFunc(grid, func(_, _ float64) float64 { return s.UniformNM }), Format: "uniform"}, nil
}

func (s Settings) repair(m *Measurement) error {
	step := func(key, note string, repaired *surface.Map) error {
		before, after := m.Map.Stats().Points, repaired.Stats().Points
		if after == 0 {
			return input.BadKey(key, "it leaves no data", "check its units")
		}
		m.Map = repaired
		m.notef("%s %s %d of the points", key, note, max(before-after, after-before))
		return nil
	}
	var err error
	if s.SpikeNM > 0 {
		err = step("spike_nm", "dropped", m.Map.Despiked(s.SpikeNM))
	}
	if s.TrimMM > 0 && err == nil {
		err = step("trim_mm", "dropped", m.Map.Trimmed(s.TrimMM))
	}
	if s.FillDropouts && err == nil {
		err = step("fill_dropouts", "filled", m.Map.DropoutsFilled())
	}
	return err
}

func (s Settings) transform(m *surface.Map) *surface.Map {
	if s.FlipX {
		m = m.FlippedX()
	}
	if s.FlipY {
		m = m.FlippedY()
	}
	if s.Scale != 0 {
		m = m.Magnified(s.Scale)
	}
	if s.RotateDeg != 0 {
		m = m.Rotated(s.RotateDeg)
	}
	if s.ShiftXMM != 0 || s.ShiftYMM != 0 {
		m = m.Shifted(s.ShiftXMM, s.ShiftYMM)
	}
	if s.HeightScale != 0 {
		m = m.Times(s.HeightScale)
	}
	if s.Negate {
		m = m.Times(-1)
	}
	return m
}

func (s Settings) subtract(m *Measurement) error {
	if s.Subtract == "" {
		return nil
	}
	target, err := Read(string(s.Subtract), 0)
	if errors.Is(err, ErrNoPitch) {
		m.notef("the map to subtract has no pitch, so it takes the surface's %.6g mm", m.Map.PitchXMM)
		target, err = Read(string(s.Subtract), m.Map.PitchXMM)
	}
	if err != nil {
		return err
	}
	before := m.Map.Stats().Points
	m.Map = m.Map.Minus(target.Map)
	for _, note := range target.Notes {
		m.notef("subtract: %s", note)
	}
	switch after := m.Map.Stats().Points; {
	case after == 0:
		return input.BadKey("subtract", "the two maps do not overlap", "shift the surface onto it")
	case after < before:
		m.notef("the map to subtract does not cover %d of the points, which are dropped", before-after)
	}
	return nil
}
