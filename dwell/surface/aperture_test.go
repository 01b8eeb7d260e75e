package surface

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"polishd/dwell/input"
)

func decodeAperture(text string) (a Aperture, err error) {
	err = input.DecodeYAML("aperture.yaml", []byte(text), &a)
	return a, err
}

func TestAperturesHaveTheirAreaAndDistance(t *testing.T) {
	m := FromFunc(Centred(400, 400, 0.15, 0.15), slope)
	regular := func(sides, r float64) float64 { return sides / 2 * r * r * math.Sin(2*math.Pi/sides) }
	for _, c := range []struct {
		text       string
		areaMM2    float64
		from       point
		distanceMM float64
	}{
		{"{shape: Circle, diameter_mm: 40, x_mm: 3}", 400 * math.Pi, point{18, 20}, 5},
		{"{shape: annulus, diameter_mm: 40, inner_diameter_mm: 10}", 375 * math.Pi, point{0, 2}, 3},
		{"{shape: rectangle, width_mm: 30, height_mm: 12, rotation_deg: 90}", 360, point{9, 19}, 5},
		{"{shape: polygon, sides: 5, diameter_mm: 50, holes: [{shape: circle, diameter_mm: 10}]}", regular(5, 25) - 25*math.Pi, point{0, 27}, 2},
		{"{shape: polygon, sides: 6, diameter_mm: 50, holes: [{shape: polygon, sides: 6, diameter_mm: 20}]}", regular(6, 25) - regular(6, 10), point{}, 5 * math.Sqrt(3)},
		{"{shape: polygon, vertices_mm: [[-6, -15], [6, -15], [18, 15], [-18, 15], [-6, -15]]}", 720, point{0, -19}, 4},
		// Concave, as a pinwheel's segment is.
		{"{shape: polygon, vertices_mm: [[0, 0], [0, 21], [9, 21], [9, 9], [21, 9], [21, 0]]}", 297, point{12, 15}, 3},
		{"{holes: [{shape: circle, diameter_mm: 10, y_mm: 4}]}", 3600 - 25*math.Pi, point{0, 5}, 4},
	} {
		a, err := decodeAperture(c.text)
		if err != nil {
			t.Fatal(err)
		}
		region, err := a.On(m)
		if err != nil {
			t.Fatal(err)
		}
		near(t, c.text+": area", float64(m.Inside(region).Stats().Points)*0.15*0.15, c.areaMM2, c.areaMM2/200)
		near(t, c.text+": distance", region.DistanceMM(c.from.x, c.from.y), c.distanceMM, 1e-9)
		if !region.Within(c.from.x, c.from.y, c.distanceMM) || region.Within(c.from.x, c.from.y, c.distanceMM-1e-6) {
			t.Errorf("%s: a node at exactly the margin must count, and one past it must not", c.text)
		}
	}
}

func TestDefaultApertureMeasuresToTheNearestData(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	m := FromFunc(Grid{30, 20, 0.3, 0.5, 1, 2}, func(x, y float64) float64 {
		if math.Hypot(x-4, y-6) < 2 || x+y > 16 {
			return math.NaN()
		}
		return 1
	})
	region, err := Aperture{}.On(m)
	if err != nil {
		t.Fatal(err)
	}
	for range 500 {
		// On a column of the grid, the nearest point of a run is one of the map's own.
		p, want := point{m.X(rng.IntN(60) - 15), -3 + 20*rng.Float64()}, math.Inf(1)
		for k, z := range m.NM {
			if x, y := m.XY(k); valid(z) {
				want = min(want, math.Hypot(x-p.x, y-p.y))
			}
		}
		if valid(m.Sample(p.x, p.y)) {
			want = 0
		}
		near(t, "distance", region.DistanceMM(p.x, p.y), want, 1e-9)
	}
}

func TestBadAperturesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"{shape: circel, diameter_mm: 4}": "circle",
		"{shape: circle}":                 "diameter_mm",
		"{diameter_mm: 4}":                "without a shape",
		"{x_mm: 4}":                       "no shape",
		"{shape: circle, diameter_mm: 4, width_mm: 2}":                         "width_mm",
		"{shape: annulus, diameter_mm: 4, inner_diameter_mm: 4}":               "obscuration",
		"{shape: polygon, sides: 2, diameter_mm: 4}":                           "2 sides",
		"{shape: polygon, vertices_mm: [[0, 0], [2, 2], [2, 0], [0, 3]]}":      "crosses",
		"{shape: polygon, vertices_mm: [[0, 0], [1, 1], [2, 2]]}":              "no area",
		"{shape: polygon, vertices_mm: [[0, 0], [1], [2, 2]]}":                 "corner 2",
		"{shape: circle, diameter_mm: 4, holes: [{}]}":                         "each hole",
		"{shape: circle, diameter_mm: 4, holes: [{shape: circle, x_mm: 0.5}]}": "diameter_mm",
	} {
		if _, err := decodeAperture(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	_, err := Aperture{Shape: Circle, DiameterMM: 4}.On(FromFunc(Grid{5, 5, 1, 1, 100, 0}, slope))
	if err == nil || !strings.Contains(err.Error(), "x 100 to 104") {
		t.Errorf("an aperture off the map gave %v", err)
	}
}
