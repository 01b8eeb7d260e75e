package sketch

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"polishd/dwell"
)

// raster has side×side cells a millimetre apart, with more dwell toward the top right.
func raster(side int, pass int32) (p dwell.Program) {
	for row := range side {
		for column := range side {
			if row%2 == 1 {
				column = side - 1 - column
			}
			p = append(p, dwell.Cell{XMM: float64(column), YMM: float64(row), DwellS: float64(1 + column + 2*row), Pass: pass, Stroke: 1})
		}
	}
	return p
}

func generate(n int, cell func(i int) dwell.Cell) dwell.Program {
	p := make(dwell.Program, n)
	for i := range p {
		p[i] = cell(i)
	}
	return p
}

func spiral(n int) dwell.Program {
	return generate(n, func(i int) dwell.Cell {
		angle := 2 * math.Sqrt(math.Pi*float64(i))
		return dwell.Cell{XMM: angle * math.Cos(angle) / 10, YMM: angle * math.Sin(angle) / 10, DwellS: 1}
	})
}

func (p Picture) levelAt(xMM, yMM float64) byte {
	return p.Levels[int((p.TopMM-yMM)/p.HeightMM*float64(p.Rows))*p.Columns+int((xMM-p.LeftMM)/p.WidthMM*float64(p.Columns))]
}

func TestPictureSumsThePassesWhereTheyLie(t *testing.T) {
	p := Draw(slices.Concat(raster(21, 1), raster(21, 2)))
	if p.MinS != 2 || p.MaxS != 122 {
		t.Fatalf("the scale is %g to %g s", p.MinS, p.MaxS)
	}
	for _, cell := range raster(21, 1) {
		// Off the cell's own point too: the tiles must meet.
		for _, offset := range []float64{0, 0.4} {
			gotS := p.MinS + float64(p.levelAt(cell.XMM+offset, cell.YMM+offset)-1)/254*(p.MaxS-p.MinS)
			if math.Abs(gotS-2*cell.DwellS) > 0.25 {
				t.Fatalf("%g s beside %+v", gotS, cell)
			}
		}
	}
}

func TestPassesSideBySideAreNotSummed(t *testing.T) {
	halves := generate(200, func(i int) dwell.Cell {
		return dwell.Cell{XMM: float64(i % 10), YMM: float64(i / 10), DwellS: 1, Pass: int32(i / 100)}
	})
	if p := Draw(halves); p.MaxS != 1 {
		t.Errorf("%g s where the passes meet", p.MaxS)
	}
}

func TestPathKeepsCornersAndNumbersCellsThroughTheProgram(t *testing.T) {
	program := slices.Concat(raster(3, 1), raster(3, 5))
	got, err := json.Marshal(Path(program, 2))
	if want := "[[0,0,10,1],[2,0,12,0],[2,1,13,0],[0,1,15,0],[0,2,16,0],[2,2,18,0]]"; err != nil || string(got) != want {
		t.Errorf("got %s (%v), want %s", got, err, want)
	}
	for _, number := range []int{-1, 0, 3} {
		if Path(program, number) != nil {
			t.Errorf("pass %d has a path", number)
		}
	}
}

func TestPathKeepsATurnBackAlongItsOwnLine(t *testing.T) {
	line := generate(21, func(i int) dwell.Cell { return dwell.Cell{XMM: 10 - math.Abs(float64(i-10))} })
	if got := Path(line, 1); len(got) != 3 || got[1].XMM != 10 {
		t.Errorf("got %v", got)
	}
}

func TestAnyProgramIsSketchedWithinBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const many = 3 * MaxPoints / 2
	for name, program := range map[string]dwell.Program{
		"one spot":     {{XMM: 3, YMM: 4, DwellS: 1}},
		"same spot":    generate(50, func(int) dwell.Cell { return dwell.Cell{} }),
		"one line":     generate(50, func(i int) dwell.Cell { return dwell.Cell{YMM: float64(i), DwellS: 1} }),
		"far and tiny": {{XMM: -1e5}, {XMM: 1e5, YMM: 1e-9}, {XMM: 1e5, YMM: 2e-9}},
		"spiral":       spiral(many),
		"all strokes": generate(many, func(i int) dwell.Cell {
			return dwell.Cell{XMM: float64(i % 300), YMM: float64(i / 300), Stroke: int32(i)}
		}),
		"all passes": generate(many, func(i int) dwell.Cell {
			return dwell.Cell{XMM: float64(i % 300), YMM: float64(i / 300), Pass: int32(i)}
		}),
		"scribble": generate(many, func(int) dwell.Cell { return dwell.Cell{XMM: random.Float64() * 99, YMM: random.Float64() * 99} }),
	} {
		p, path := Draw(program), Path(program, 1)
		if _, err := json.Marshal(p); err != nil || p.Columns > MaxSide || p.Rows > MaxSide || len(p.Levels) != p.Columns*p.Rows {
			t.Errorf("%s: %d by %d, %v", name, p.Columns, p.Rows, err)
		}
		if i := slices.IndexFunc(program, func(c dwell.Cell) bool { return p.levelAt(c.XMM, c.YMM) == 0 }); i >= 0 {
			t.Errorf("%s: cell %d is not in the picture", name, i)
		}
		if len(path) > MaxPoints || path[0].Cell != 1 || !path[0].Lifted || !program.EndsStroke(path[len(path)-1].Cell-1) {
			t.Errorf("%s: %d points, from %v to %v", name, len(path), path[0], path[len(path)-1])
		}
		if name == "all strokes" && slices.ContainsFunc(path, func(p Point) bool { return !p.Lifted }) {
			t.Errorf("%s: a line joins two strokes", name)
		}
	}
}

func BenchmarkMillionCells(b *testing.B) {
	program := spiral(1_000_000)
	for b.Loop() {
		picture, _ := json.Marshal(Draw(program))
		path, _ := json.Marshal(Path(program, 1))
		b.ReportMetric(float64(len(picture)+len(path))/1000, "kB")
	}
}
