package surface

import (
	"fmt"
	"math"
	"slices"

	"polishd/dwell/input"
)

// Shape is the outline of an aperture.
type Shape string

// The shapes of an aperture.
const (
	Circle    Shape = "circle"
	Annulus   Shape = "annulus"
	Rectangle Shape = "rectangle"
	Polygon   Shape = "polygon"
)

const (
	maxVertices = 1000
	maxHoles    = 100
	maxSizeMM   = 1e5
)

// Aperture is the recipe's aperture key: the area that must meet the figure.
// The zero value is every point of the map that has data.
type Aperture struct {
	// Shape is circle, annulus, rectangle or polygon. Default: every valid point.
	Shape Shape `yaml:"shape,omitempty"`
	// DiameterMM is that of a circle, of an annulus's outer edge, or of the circle
	// through a regular polygon's corners.
	DiameterMM float64 `yaml:"diameter_mm,omitempty"`
	// InnerDiameterMM is that of an annulus's obscuration.
	InnerDiameterMM float64 `yaml:"inner_diameter_mm,omitempty"`
	// WidthMM is a rectangle's side along x.
	WidthMM float64 `yaml:"width_mm,omitempty"`
	// HeightMM is a rectangle's side along y.
	HeightMM float64 `yaml:"height_mm,omitempty"`
	// Sides makes a regular polygon, with one corner on +y.
	Sides int `yaml:"sides,omitempty"`
	// VerticesMM are a polygon's corners in order, each [x, y]; at most 1000.
	VerticesMM [][]float64 `yaml:"vertices_mm,omitempty,flow"`
	// RotationDeg turns the shape anticlockwise about its own origin. Default 0.
	RotationDeg float64 `yaml:"rotation_deg,omitempty"`
	// XMM then moves it along x. Default 0.
	XMM float64 `yaml:"x_mm,omitempty"`
	// YMM then moves it along y. Default 0.
	YMM float64 `yaml:"y_mm,omitempty"`
	// Holes are shapes left out, placed in the part's coordinates; at most 100. Default none.
	Holes []Aperture `yaml:"holes,omitempty"`
}

// Validate checks that the shape has its sizes, and no key of another shape.
func (a *Aperture) Validate() error {
	if a.Shape != "" {
		if err := input.OneOf("shape", &a.Shape, Circle, Annulus, Rectangle, Polygon); err != nil {
			return err
		}
	}
	needs := map[Shape][]string{
		Circle:    {"diameter_mm"},
		Annulus:   {"diameter_mm", "inner_diameter_mm"},
		Rectangle: {"width_mm", "height_mm"},
		Polygon:   {"sides", "diameter_mm"},
	}[a.Shape]
	if a.Shape == Polygon && a.VerticesMM != nil {
		needs = []string{"vertices_mm"}
	}
	if err := a.validateSizes(needs); err != nil {
		return err
	}
	switch {
	case a.Shape == Annulus && a.InnerDiameterMM >= a.DiameterMM:
		return input.BadKey("inner_diameter_mm", "the obscuration covers the whole aperture", "make it smaller than diameter_mm")
	case a.Sides != 0 && (a.Sides < 3 || a.Sides > maxVertices):
		return input.BadKey("sides", fmt.Sprintf("a polygon cannot have %d sides", a.Sides), fmt.Sprintf("give 3 to %d", maxVertices))
	case !(math.Abs(a.XMM)+math.Abs(a.YMM)+math.Abs(a.RotationDeg) < maxSizeMM):
		return input.BadKey("", "x_mm, y_mm or rotation_deg is out of range", "check their units")
	case a.Shape == "" && (a.XMM != 0 || a.YMM != 0 || a.RotationDeg != 0):
		return input.BadKey("shape", "there is no shape to move or turn", "name one, or shift the surface instead")
	case a.VerticesMM != nil:
		if err := validateVertices(a.VerticesMM); err != nil {
			return err
		}
	}
	return a.validateHoles()
}

func (a Aperture) validateSizes(needs []string) error {
	for _, size := range []struct {
		key   string
		value float64
	}{
		{"diameter_mm", a.DiameterMM}, {"inner_diameter_mm", a.InnerDiameterMM}, {"width_mm", a.WidthMM},
		{"height_mm", a.HeightMM}, {"sides", float64(a.Sides)}, {"vertices_mm", float64(len(a.VerticesMM))},
	} {
		needed := slices.Contains(needs, size.key)
		switch {
		case needed && !(size.value > 0 && size.value < maxSizeMM):
			return input.BadKey(size.key, fmt.Sprintf("shape %s needs this key, above 0 and below %g", a.Shape, maxSizeMM), "")
		case !needed && size.value != 0 && a.Shape == "":
			return input.BadKey("shape", size.key+" is given without a shape", "add circle, annulus, rectangle or polygon")
		case !needed && size.value != 0:
			return input.BadKey(size.key, fmt.Sprintf("this %s does not use the key", a.Shape), "remove it")
		}
	}
	return nil
}

func (a Aperture) validateHoles() error {
	if len(a.Holes) > maxHoles {
		return input.BadKey("holes", fmt.Sprintf("more than %d holes", maxHoles), "")
	}
	for k := range a.Holes {
		hole := &a.Holes[k]
		if hole.Shape == "" || hole.Holes != nil {
			return input.BadKey("holes", "each hole needs a shape, and has no holes of its own", "")
		}
		if err := hole.Validate(); err != nil {
			return err
		}
	}
	return nil
}

func validateVertices(vertices [][]float64) error {
	if len(vertices) < 3 || len(vertices) > maxVertices {
		return input.BadKey("vertices_mm", fmt.Sprintf("a polygon has 3 to %d corners, not %d", maxVertices, len(vertices)), "")
	}
	p := make(polygon, len(vertices))
	for k, v := range vertices {
		if len(v) != 2 || !(math.Hypot(v[0], v[1]) < maxSizeMM) {
			return input.BadKey("vertices_mm", fmt.Sprintf("corner %d is not a position", k+1), "write each as [x, y]")
		}
		p[k] = point{v[0], v[1]}
	}
	if !p.simple() {
		return input.BadKey("vertices_mm", "the outline crosses itself or has no area", "list the corners in order around it")
	}
	return nil
}

// Bounds is the box around a valid aperture; ok is false when it has no shape of its own.
func (a Aperture) Bounds() (b Box, ok bool) {
	if a.Shape == "" {
		return Box{}, false
	}
	return a.outline().bounds(), true
}

// On places a valid aperture on a map. It fails when it holds none of the map's data.
func (a Aperture) On(m *Map) (*Region, error) {
	r := &Region{}
	if a.Shape == "" {
		r.outline = newFootprint(m)
	} else {
		r.outline = a.outline()
	}
	for _, hole := range a.Holes {
		r.holes = append(r.holes, hole.outline())
	}
	for k, z := range m.NM {
		if valid(z) && r.Contains(m.XY(k)) {
			return r, nil
		}
	}
	b := m.Bounds()
	return nil, input.BadKey("aperture", fmt.Sprintf("it holds none of the map, which spans x %.4g to %.4g mm and y %.4g to %.4g mm",
		b.MinXMM, b.MaxXMM, b.MinYMM, b.MaxYMM), "move the aperture, or shift the surface")
}

func (a Aperture) outline() outline {
	if a.Shape == Circle || a.Shape == Annulus {
		return ring{point{a.XMM, a.YMM}, a.InnerDiameterMM / 2, a.DiameterMM / 2}
	}
	var p polygon
	if w, h := a.WidthMM/2, a.HeightMM/2; a.Shape == Rectangle {
		p = polygon{{-w, -h}, {w, -h}, {w, h}, {-w, h}}
	}
	for k := range a.Sides {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(a.Sides))
		p = append(p, point{-sin * a.DiameterMM / 2, cos * a.DiameterMM / 2})
	}
	for _, v := range a.VerticesMM {
		p = append(p, point{v[0], v[1]})
	}
	sin, cos := math.Sincos(a.RotationDeg * math.Pi / 180)
	for k, v := range p {
		p[k] = point{a.XMM + v.x*cos - v.y*sin, a.YMM + v.x*sin + v.y*cos}
	}
	return p
}
