package metrology

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"polishd/dwell/surface"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) && (!math.IsNaN(got) || !math.IsNaN(want)) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func replaced(data []byte, old, with string) []byte {
	return bytes.Replace(data, []byte(old), []byte(with), 1)
}

func TestEveryFormatGivesTheSameMap(t *testing.T) {
	files := sampleFiles()
	files["UTF-16 xyz"], _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(xyzFile())
	files["semicolons"] = []byte(strings.NewReplacer(",", ";", ".", ",").Replace("Lens 7\n\n" + string(pointsFile())))
	files["gap left out"] = replaced(pointsFile(), "-0.125,0,NaN\n", "")
	files["labelled"] = []byte(",-0.375,-0.125,0.125,0.375\n0.25,10,20,-30,45\n0,0,,2.5,100\n-0.25,-7.5,5,15,25\n")
	files["labelled, upside down"] = []byte(",0.375,0.125,-0.125,-0.375\n-0.25,25,15,5,-7.5\n0,100,2.5,,0\n0.25,45,-30,20,10\n")
	files["trailing separator"] = []byte(strings.ReplaceAll(matrixFile, "\n", ",\n"))
	files["numbered"] = []byte(",0,1,2,3\n0,10,20,-30,45\n1,0,,2.5,100\n2,-7.5,5,15,25\n")
	for name, data := range map[string][]byte{"asc": ascFile(), "xyz": xyzFile(), "int": intFile()} {
		files[name+" with CR"] = []byte(strings.NewReplacer("\r\n", "\r", "\n", "\r").Replace(string(data)))
		files[name+" from a mail"] = bytes.ReplaceAll(data, []byte(" "), []byte("\u00A0"))
	}
	for name, data := range files {
		m, err := parse(source{name, data}, 0)
		if lacks := strings.HasPrefix(name, "int") || name == "matrix" || name == "numbered" || name == "trailing separator"; errors.Is(err, ErrNoPitch) != lacks {
			t.Errorf("%s with no pitch given: %v", name, err)
		} else if lacks {
			m, err = parse(source{name, data}, samplePitchMM)
		}
		if err != nil {
			t.Fatal(err)
		}
		near(t, name+": points", float64(m.Map.Len()), 12, 0)
		eachSample(func(column, row int, nm float64) {
			near(t, name+": height", m.Map.Sample((float64(column)-1.5)*samplePitchMM, float64(1-row)*samplePitchMM), nm, 1e-4)
		})
	}
}

func TestEveryCutOfAnInstrumentFileIsRefused(t *testing.T) {
	for name, data := range sampleFiles() {
		end := len(data)
		switch name {
		case "points", "matrix":
			continue
		case "int":
			// Nothing in the format shows that its last number is whole.
			end -= len("10") - 1
		}
		for n := range end {
			if _, err := parse(source{name, data[:n]}, samplePitchMM); err == nil {
				t.Fatalf("%s was read with %d of its %d bytes", name, n, len(data))
			}
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	dat, points := datFile(0x881B036F, 834), pointsFile()
	patched := func(at int, with ...byte) []byte {
		return append(append(bytes.Clone(dat[:at]), with...), dat[at+len(with):]...)
	}
	bomb := x3pMembers("D")
	bomb["bindata/data.bin"] = strings.Repeat("\x00", 1500*1500*8)
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"empty", []byte(" \n")},
		{".datx, which polishd does not read; in Mx, save", []byte("\x89HDF\r\n\x1a\n")},
		{"not a map format", []byte("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x02\x00\x00")},
		{"no row of numbers", []byte("Dear optician\n")},
		{"limit of 33554432 points", patched(68, 0xff, 0xff, 0xff, 0xff)},
		{"promises 4096 × 4096 points", patched(68, 16, 0, 16, 0)},
		{"promises 4294968177 bytes", patched(60, 0xff, 0xff, 0xff, 0xff)},
		{"contradict", patched(72, 0, 0, 0, 44)},
		{"resolution 9", patched(218, 0, 9)},
		{"give no height", patched(164, 0, 0, 0, 0)},
		{"pitch of NaN", patched(184, 0x7f, 0xc0, 0, 0)},
		{"f:4: the file is cut short", replaced(ascFile(), "7 9 4 3", "7 9 4000 3000")},
		{"holds 12 of the 16", replaced(ascFile(), "7 9 4 3", "7 9 4 4")},
		{"more data than the 8", replaced(ascFile(), "7 9 4 3", "7 9 4 2")},
		{"f:8: field 3", replaced(ascFile(), "0 0.5 ", "0 0.5 red")},
		{"f:16: this pixel", replaced(xyzFile(), "8 9 ", "7 9 ")},
		{`f:15: "0,01" is not`, replaced(xyzFile(), "0.01", "0,01")},
		{`"ZRN" is not`, replaced(intFile(), "GRD 4 3", "ZRN 36")},
		{`"FIL" is not`, replaced(intFile(), "SUR", "FIL")},
		{"no SSZ", replaced(intFile(), "SSZ 200", "")},
		{"not an X3P", zipped(map[string]string{"xl/workbook.xml": ""})},
		{"even grid", x3pWith(x3pMembers("D"), "SUR", "PCL")},
		{"has 96 bytes, and the header promises 128", x3pWith(x3pMembers("D"), "<SizeY>3", "<SizeY>4")},
		{"limit of", x3pWith(x3pMembers("D"), "<SizeY>3", "<SizeY>4611686018427387904")},
		{"lists 12 points", x3pWith(x3pMembers("list"), "<SizeY>3", "<SizeY>4000")},
		{"more than the 96 bytes", zipped(bomb)},
		{"over 100 times", x3pWith(bomb, "<SizeX>4", "<SizeX>1500", "<SizeY>3", "<SizeY>1500")},
		{"f:12: the file is cut short", bytes.TrimSuffix(points, []byte("0.375,-0.25,25\n"))},
		{"f:14: (0.375, -0.25) has another value on line 13", append(bytes.Clone(points), "0.375,-0.25,26\n"...)},
		{"off the grid", bytes.ReplaceAll(points, []byte("\n0.125,"), []byte("\n0.04,"))},
		{"write NaN", replaced(points, "NaN", "1.7e38")},
		{"z_um", replaced(points, "z_nm", "z_um")},
		{"could be points or a matrix", replaced(points, "x_mm,y_mm,z_nm\n", "")},
		{"columns 2 and 3 look like coordinates", grid(1, 30, func(_, n int) string { return fmt.Sprint(n, ",", n%5, ",", n/5, ",", n*n%7) })},
		{"f:1: the first row starts with \"y/x\"", []byte("y/x,1,2,3\n1,5,3,8\n2,4,4,1\n3,9,0,2\n")},
		{"do not cover an area", []byte("x_mm,y_mm,z_nm\n0,0,1\n1,0,2\n")},
		{"no point has a height", []byte("x_mm,y_mm,z_nm\n0,0,\n1,0,\n0,1,\n1,1,\n")},
		{"f:3: the row has 2 values", []byte(strings.TrimSuffix(matrixFile, ",15,25\n"))},
	} {
		if _, err := parse(source{"f", c.data}, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestDoubtsBecomeNotes(t *testing.T) {
	inverted := datFile(0x881B036F, 834)
	inverted[233] = 1
	for want, data := range map[string][]byte{
		"data sign": inverted, "wavefront": replaced(intFile(), "SUR", "WFR"), "replaced by 0.5": ascFile(),
		"between the heights (1)": replaced([]byte(matrixFile), "\n", "\n,,,\n"), "0.5 rows above": []byte(matrixFile + ",,,\n"),
		"empty the corner": []byte("0,2,4,6\n1,5,3,8\n2,4,4,1\n3,9,0,2\n"),
	} {
		m, err := parse(source{"f", data}, 0.5)
		if err != nil || !strings.Contains(strings.Join(m.Notes, "\n"), want) || m.Map.PitchYMM != 0.5 {
			t.Errorf("got %+v, %v; want a note with %q", m, err, want)
		}
	}
	if _, err := parse(source{"f", pointsFile()}, 0.5); err == nil {
		t.Error("a pitch that contradicts the coordinates was accepted")
	}
}

// grid writes a matrix, cell by cell from the top left.
func grid(columns, rows int, cell func(i, j int) string) (text []byte) {
	for j := range rows {
		for i := range columns {
			text = append(append(text, cell(i, j)...), ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

func wavy(i, j int) string {
	return fmt.Sprintf("%.2f", 500+40*math.Sin(float64(i)/2)*math.Cos(float64(j)/2+0.3))
}

func TestAMatrixIsToldFromItsTrimmings(t *testing.T) {
	const columns, rows = 9, 20
	heights := string(grid(columns, rows, wavy))
	plain, err := parse(source{"f", []byte(heights)}, 1)
	if err != nil || plain.Notes != nil {
		t.Fatalf("got %+v, %v", plain, err)
	}
	for text, note := range map[string]string{
		"0,1,2,3,4,5,6,7,8\n" + heights: "the first row only numbers",
		string(grid(columns+1, rows, func(i, j int) string { return map[bool]string{true: fmt.Sprint(j + 1), false: wavy(i-1, j)}[i == 0] })): "the first column only numbers",
		"Lens 7\nUnits: µm\n" + heights:                   `"Units: µm", but`,
		"# height in waves\n" + heights:                   "height_scale",
		"Z (m)\n" + heights:                               "height_scale",
		"50 mm lens, pixel 10 um\nZ in nm\n" + heights:    "",
		"Lateral units: mm; height units: nm\n" + heights: "",
	} {
		m, err := parse(source{"f", []byte(text)}, 1)
		if err != nil || !reflect.DeepEqual(m.Map, plain.Map) || (note == "") != (m.Notes == nil) || !strings.Contains(fmt.Sprint(m.Notes), note) {
			t.Errorf("%.30q: got %v, %v; want the plain heights, and a note with %q", text, m, err, note)
		}
	}
	m, err := parse(source{"f", []byte("-2,-1.5,-1,-0.5,0,0.5,1,1.5,2\n" + heights)}, 1)
	if err != nil || m.Map.Rows != rows+1 || !strings.Contains(fmt.Sprint(m.Notes), "delete it if it holds coordinates") {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestPointsFindTheirGridThroughRoundingAndJitter(t *testing.T) {
	const columns, rows, pitch = 425, 12, 0.1179242
	rng := rand.New(rand.NewPCG(1, 1))
	table := func(jitterMM float64) source {
		text := []byte("x_mm,y_mm,z_nm\n")
		for _, k := range rng.Perm(columns * rows) {
			// A gap of forty columns, as between two segments.
			if i, j := k%columns, k/columns; i < 100 || i >= 140 {
				text = fmt.Appendf(text, "%.5g,%.5g,%d\n", float64(i)*pitch+jitterMM*rng.Float64(), 40+float64(j)*2*pitch+jitterMM*rng.Float64(), k)
			}
		}
		return source{"f", text}
	}
	for _, jitterMM := range []float64{0, 0.005} {
		m, err := parse(table(jitterMM), 0)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "pitch", m.Map.PitchXMM, pitch, 2e-5)
		near(t, "origin", m.Map.Y0MM, 40, 0.005)
		near(t, "height", m.Map.At(400, 7), 7*columns+400, 0)
	}
	if _, err := parse(table(3), 0); err == nil || !strings.Contains(err.Error(), "even grid") {
		t.Errorf("scattered points gave %v", err)
	}
}

func TestPublicFiles(t *testing.T) {
	const dir = "../../../shared/data/maps"
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the public maps are not in " + dir)
	}
	for name, want := range map[string][3]float64{
		"lens-50mm.dat": {136359, 330.7002, 44.59141}, "profiler.asc": {307097, 4243.019, 232.1589},
		"profiler.x3p": {422500, 554.3362, 77.28033}, "codev.int": {51431, 54.5454, 10.88324},
	} {
		m, err := Read(filepath.Join(dir, name), 1)
		if err != nil {
			t.Fatal(err)
		}
		s := m.Map.Stats()
		for k, got := range []float64{float64(s.Points), s.PVNM(), s.RMSNM} {
			near(t, name, got, want[k], 1e-5*want[k])
		}
	}
}

func checkSound(t *testing.T, m *surface.Map) {
	t.Helper()
	s := m.Stats()
	if len(m.NM) != m.Len() || m.Columns < 2 || m.Rows < 2 || s.Points == 0 || !(s.PVNM() <= 2*maxHeightNM) ||
		!(m.PitchXMM > 0 && m.PitchYMM > 0) || math.IsNaN(m.X0MM+m.Y0MM) {
		t.Fatalf("accepted %+v with %+v", m.Grid, s)
	}
}

func fuzzParse(t *testing.T, data []byte) {
	for _, pitchMM := range []float64{0, samplePitchMM} {
		if m, err := parse(source{"f", data}, pitchMM); err == nil {
			checkSound(t, m.Map)
		}
	}
}

func FuzzMap(f *testing.F) {
	for _, data := range sampleFiles() {
		f.Add(data)
	}
	f.Add([]byte(",1,2,3,4\n3,10,20,-30,45\n2,0,,2.5,100\n1,-7.5,5,15,25\n"))
	f.Fuzz(fuzzParse)
}

// FuzzX3P reaches inside the archive, whose checksums stop FuzzMap at the door.
func FuzzX3P(f *testing.F) {
	for _, dataType := range []string{"I", "D", "list"} {
		m := x3pMembers(dataType)
		f.Add(m["main.xml"], m["bindata/data.bin"], m["bindata/valid.bin"])
	}
	f.Fuzz(func(t *testing.T, xml, data, valid string) {
		fuzzParse(t, zipped(map[string]string{"main.xml": xml, "bindata/data.bin": data, "bindata/valid.bin": valid}))
	})
}

func FuzzRates(f *testing.F) {
	f.Add(replaced(pointsFile(), "z_nm", "rate_nm_s"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := parseRates(source{"f", data}); err == nil {
			checkSound(t, m)
		}
	})
}

func BenchmarkPoints1024(b *testing.B) {
	text := []byte("x_mm,y_mm,z_nm\n")
	for k := range 1 << 20 {
		text = fmt.Appendf(text, "%.4f,%.4f,%.3f\n", float64(k%1024)/10, float64(k/1024)/10, math.Sin(float64(k)))
	}
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := parse(source{"f", text}, 0); err != nil {
			b.Fatal(err)
		}
	}
}
