package metrology

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

const (
	// offGrid is the share of a pitch by which a rounded coordinate may miss its grid line.
	offGrid = 0.2
	// maxSparseness is how many grid points there may be to each row of a table.
	maxSparseness = 50
)

func readTable(src source) (*Measurement, error) {
	m, err := readPoints(src, input.Column{Name: "z_nm", Aliases: []string{"height_nm"}, Gaps: true})
	if errors.Is(err, input.ErrNoHeader) {
		return readMatrix(src)
	}
	return m, err
}

// points are a table's rows.
type points struct {
	src     source
	x, y, z []float64
	line    []int32
}

// readPoints reads rows of x, y and a value, in any order, that lie on an even grid.
func readPoints(src source, value input.Column) (*Measurement, error) {
	table, err := input.OpenTable(src.file, src.text(), input.Column{Name: "x_mm"}, input.Column{Name: "y_mm"}, value)
	if err != nil {
		return nil, err
	}
	p := points{src: src}
	for table.Next() {
		row := table.Row()
		switch {
		case len(p.x) == surface.MaxPoints:
			return nil, table.Fault(fmt.Sprintf("there are more than the limit of %d points", surface.MaxPoints), "export a coarser map")
		case math.Abs(row[0]) > 1e6 || math.Abs(row[1]) > 1e6:
			return nil, table.Fault("the point is more than a kilometre from the origin", "check the units")
		case math.Abs(row[2]) > maxHeightNM:
			return nil, table.Fault(fmt.Sprintf("%s is %g, more than a metre", value.Name, row[2]), "if that marks a missing point, write NaN")
		}
		p.x, p.y, p.z = append(p.x, row[0]), append(p.y, row[1]), append(p.z, row[2])
		p.line = append(p.line, int32(table.Line()))
	}
	if err := table.Err(); err != nil {
		return nil, err
	}
	xs, ys := distinct(p.x), distinct(p.y)
	if len(xs) < 2 || len(ys) < 2 {
		return nil, src.fault(0, "the points do not cover an area", "a map needs at least two values of x_mm and two of y_mm")
	}
	m, err := p.onGrid(fitAxis(xs), fitAxis(ys))
	if err != nil {
		if jittered, again := p.onGrid(fitAxis(clusters(xs)), fitAxis(clusters(ys))); again == nil {
			return jittered, nil
		}
	}
	return m, err
}

func distinct(values []float64) []float64 {
	sorted := slices.Compact(slices.Clone(values))
	slices.Sort(sorted)
	return slices.CompactFunc(sorted, func(a, b float64) bool { return math.Abs(a-b) < minPitchMM/2 })
}

// axis is evenly spaced grid lines.
type axis struct {
	first, pitch float64
	lines        int
}

func sortedGaps(values []float64) []float64 {
	gaps := floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1])
	slices.Sort(gaps)
	return gaps
}

// clusters merges coordinates that jitter about their grid lines. Their tiny gaps
// are many, but the real ones make up most of the extent.
func clusters(values []float64) []float64 {
	gaps := sortedGaps(values)
	k, half := len(gaps)-1, floats.Sum(gaps)/2
	for sum := gaps[k]; sum < half && k > 0; sum += gaps[k] {
		k--
	}
	var centres []float64
	first := 0
	for end := 1; end <= len(values); end++ {
		if end == len(values) || values[end]-values[end-1] > gaps[k]/2 {
			centres, first = append(centres, stat.Mean(values[first:end], nil)), end
		}
	}
	return centres
}

// fitAxis counts the steps gap by gap and divides the extent by them: rounded
// coordinates make any one gap too rough to be the pitch.
func fitAxis(values []float64) axis {
	gaps := sortedGaps(values)
	median := gaps[(len(gaps)-1)/2]
	singles, _ := slices.BinarySearch(gaps, 1.5*median)
	rough, steps := stat.Mean(gaps[:singles], nil), 0.0
	for _, gap := range gaps {
		steps += math.Round(gap / rough)
	}
	return axis{values[0], (values[len(values)-1] - values[0]) / steps, int(min(steps, surface.MaxPoints)) + 1}
}

func (a axis) index(v float64) (int, bool) {
	u := (v - a.first) / a.pitch
	i := int(math.Round(u))
	return i, math.Abs(u-float64(i)) <= offGrid && i >= 0 && i < a.lines
}

func (p points) onGrid(x, y axis) (*Measurement, error) {
	const regrid = "interpolate the points onto an even grid, and write coordinates with enough digits"
	if x.lines > min(surface.MaxPoints, maxSparseness*len(p.x))/y.lines {
		return nil, p.src.fault(0, fmt.Sprintf("the points are scattered: the %d of them would need a grid of %d × %d", len(p.x), x.lines, y.lines), regrid)
	}
	m := surface.New(surface.Grid{Columns: x.lines, Rows: y.lines, PitchXMM: x.pitch, PitchYMM: y.pitch, X0MM: x.first, Y0MM: y.first})
	lineOf, k := make([]int32, m.Len()), 0
	for n, z := range p.z {
		i, onColumn := x.index(p.x[n])
		j, onRow := y.index(p.y[n])
		if !onColumn || !onRow {
			return nil, p.src.fault(int(p.line[n]), fmt.Sprintf("(%g, %g) is off the grid of %.5g × %.5g mm", p.x[n], p.y[n], x.pitch, y.pitch), regrid)
		}
		k = j*m.Columns + i
		if lineOf[k] != 0 && math.Float64bits(m.NM[k]) != math.Float64bits(z) {
			return nil, p.src.fault(int(p.line[n]), fmt.Sprintf("(%g, %g) has another value on line %d", p.x[n], p.y[n], lineOf[k]), "keep one of the two")
		}
		m.NM[k], lineOf[k] = z, p.line[n]
	}
	if stopsMidLine(m.Grid, lineOf, k) {
		return nil, p.src.fault(int(p.line[len(p.line)-1]), "the file is cut short: it fills its grid up to this point, and stops",
			"export it again, or add the missing points with NaN")
	}
	return &Measurement{Map: m, Format: "CSV points", placed: true}, nil
}

// stopsMidLine reports whether the only grid points without a row are those that
// would follow the file's last point along an outer row or column.
func stopsMidLine(g surface.Grid, lineOf []int32, last int) bool {
	var missing []int
	for k, line := range lineOf {
		if line == 0 {
			if missing = append(missing, k); len(missing) >= max(g.Columns, g.Rows) {
				return false
			}
		}
	}
	if len(missing) == 0 {
		return false
	}
	corners := []int{0, g.Columns - 1, g.Len() - g.Columns, g.Len() - 1}
	for _, step := range []int{1, -1, g.Columns, -g.Columns} {
		follows := slices.Contains(corners, last+step*len(missing))
		for n := 1; follows && n <= len(missing); n++ {
			_, follows = slices.BinarySearch(missing, last+step*n)
		}
		if follows {
			return true
		}
	}
	return false
}
