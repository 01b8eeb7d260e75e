package metrology

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

// load reads a surface key from a folder that holds sample.xyz, matrix.csv and flawed.csv.
func load(t *testing.T, text string, aperture surface.Aperture) (*Measurement, error) {
	t.Helper()
	flawed := []byte("x_mm,y_mm,z_nm\n")
	for k := range 400 {
		z, special := map[int]float64{5*20 + 5: 900, 12*20 + 10: math.NaN()}[k]
		if !special {
			z = float64(k % 20)
		}
		flawed = fmt.Appendf(flawed, "%d,%d,%g\n", 100+k%20, k/20, z)
	}
	dir := t.TempDir()
	for name, data := range map[string][]byte{"sample.xyz": xyzFile(), "matrix.csv": []byte(matrixFile), "flawed.csv": flawed} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var s Settings
	if err := input.DecodeYAML(filepath.Join(dir, "recipe.yaml"), []byte(text), &s); err != nil {
		return nil, err
	}
	return s.Load(aperture)
}

func TestKeysApplyInTheirOrder(t *testing.T) {
	// The sample has 45 nm at (0.375, 0.25).
	for text, want := range map[string][3]float64{
		"{file: sample.xyz}":                                                          {0.375, 0.25, 45},
		"{file: sample.xyz, flip_y: true, negate: true}":                              {0.375, -0.25, -45},
		"{file: matrix.csv, pitch_mm: 1, height_scale: 2}":                            {1.5, 1, 90},
		"{file: sample.xyz, shift_x_mm: 10, rotate_deg: 90, flip_x: true}":            {9.75, -0.375, 45},
		"{file: sample.xyz, shift_y_mm: 1, scale: 4}":                                 {1.5, 2, 45},
		"{file: sample.xyz, height_scale: 3, subtract: matrix.csv}":                   {0.375, 0.25, 90},
		"{file: flawed.csv}":                                                          {105, 5, 900},
		"{file: flawed.csv, spike_nm: 100}":                                           {105, 5, math.NaN()},
		"{file: flawed.csv, spike_nm: 100, fill_dropouts: true}":                      {105, 5, 5},
		"{file: flawed.csv, trim_mm: 2}":                                              {101, 9, math.NaN()},
		"{uniform_nm: 50}":                                                            {5, 0, 50},
		"{generated: {kind: bisinusoid, size_mm: 20, period_mm: 5, amplitude_nm: 1}}": {0, 0, -2},
	} {
		m, err := load(t, text, surface.Aperture{Shape: surface.Circle, DiameterMM: 10})
		if err != nil {
			t.Fatal(err)
		}
		near(t, text, m.Map.Sample(want[0], want[1]), want[2], 1e-6)
	}
}

func TestFlawsAreNamedOnlyInsideTheAperture(t *testing.T) {
	m, err := load(t, "file: flawed.csv", surface.Aperture{})
	if err != nil {
		t.Fatal(err)
	}
	if len(m.Notes) != 2 || !strings.Contains(m.Notes[0], "(110, 12)") || !strings.Contains(m.Notes[1], "(105, 5)") {
		t.Errorf("notes are %q", m.Notes)
	}
	if m, err = load(t, "file: flawed.csv", surface.Aperture{Shape: surface.Circle, DiameterMM: 6, XMM: 115, YMM: 5}); err != nil || m.Notes != nil {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestMarkersAndUnitsAreDoubted(t *testing.T) {
	masked := func(outside string) func(i, j int) string {
		return func(i, j int) string {
			if math.Hypot(float64(i-10), float64(j-10)) > 10 {
				return outside
			}
			return wavy(i, j)
		}
	}
	spot := func(i, j int) string {
		return fmt.Sprint(math.Round(-90 * math.Exp(-float64((i-10)*(i-10)+(j-10)*(j-10))/12)))
	}
	inMetres := func(i, j int) string { return wavy(i, j) + "e-9" }
	for _, c := range []struct {
		cell   func(i, j int) string
		keys   Settings
		points int
		notes  string
	}{
		{masked("0"), Settings{}, 441, "124 of the points are at exactly 0 nm"},
		{masked("-9999"), Settings{}, 441, "set no_data_nm: -9999"},
		{masked("0"), Settings{NoDataNM: new(0.0)}, 317, "[no_data_nm dropped 124 of the points]"},
		{spot, Settings{}, 441, "[]"},
		{inMetres, Settings{}, 441, "set height_scale"},
		{inMetres, Settings{HeightScale: 1e9}, 441, "[]"},
	} {
		c.keys.File, c.keys.PitchMM = input.Path(filepath.Join(t.TempDir(), "map.csv")), 1
		if err := errors.Join(os.WriteFile(string(c.keys.File), grid(21, 21, c.cell), 0o600), c.keys.Validate()); err != nil {
			t.Fatal(err)
		}
		m, err := c.keys.Load(surface.Aperture{})
		if err != nil || m.Map.Stats().Points != c.points || !strings.Contains(fmt.Sprint(m.Notes), c.notes) {
			t.Errorf("got %v, %v; want %d points and %s", m, err, c.points, c.notes)
		}
	}
}

func TestBadSurfacesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"{}": "exactly one", "{file: sample.xyz, uniform_nm: 5}": "exactly one", "uniform_nm: -5": "out of range",
		"uniform_nm: 5":                                        "give the recipe an aperture",
		"file: nowhere.dat":                                    "nowhere.dat",
		"file: matrix.csv":                                     "pitch_mm: ",
		"file: sample.xyz\nscale: 0":                           "recipe.yaml:2: scale",
		"file: sample.xyz\ntrim_mm: 50":                        "recipe.yaml:2: trim_mm: it leaves no data",
		"{file: sample.xyz, subtract: flawed.csv}":             "do not overlap",
		"generated: {kind: random, size_mm: 10, period_mm: 2}": "rms_nm",
		"{generated: {kind: random, size_mm: 10, period_mm: 2, rms_nm: 1}, pitch_mm: 1e-5}": "larger pitch",
	} {
		if _, err := load(t, text, surface.Aperture{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
