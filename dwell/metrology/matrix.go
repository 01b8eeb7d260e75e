package metrology

import (
	"fmt"
	"math"
	"slices"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

// readMatrix reads heights in nm laid out as the map looks, top row first.
func readMatrix(src source) (*Measurement, error) {
	table, err := input.OpenMatrix(src.file, src.text())
	if err != nil {
		return nil, err
	}
	var values []float64
	columns := 0
	for table.Next() {
		columns = len(table.Row())
		switch {
		case columns == 3:
			return nil, table.Fault("three columns with no header could be points or a matrix", "if they are points, start the file with x_mm,y_mm,z_nm")
		case len(values)+columns > surface.MaxPoints:
			return nil, table.Fault(fmt.Sprintf("there are more than the limit of %d points", surface.MaxPoints), "export a coarser map")
		}
		values = append(values, table.Row()...)
	}
	if err := table.Err(); err != nil {
		return nil, err
	}
	rows := len(values) / max(columns, 1)
	if err := src.checkSize(0, columns, rows, 0); err != nil {
		return nil, err
	}
	// The sheet is indexed as the file is, and measured in columns and rows.
	sheet := &surface.Map{Grid: surface.Grid{Columns: columns, Rows: rows, PitchXMM: 1, PitchYMM: 1}, NM: values}
	sheet = withoutTrailingSeparator(sheet)
	if x, y, ok := coordinateColumns(sheet); ok {
		return nil, src.fault(0, fmt.Sprintf("columns %d and %d look like coordinates, but no header names them", x+1, y+1),
			"start the file with a name for each column, x_mm, y_mm and z_nm among them")
	}
	m := fromSheet(sheet)
	m.noteUnit(table.Titles())
	return m, nil
}

// fromSheet tells the heights from the labels that may stand above them and to their left.
func fromSheet(sheet *surface.Map) *Measurement {
	x, y, even := labels(sheet)
	if even && math.IsNaN(sheet.NM[0]) {
		return labelled(sheet, x, y)
	}
	m := &Measurement{Format: "CSV matrix"}
	if even {
		m.notef("the first row and column are evenly spaced, and are read as heights; if they are x and y, empty the corner between them")
	} else {
		sheet = m.withoutNumbering(sheet)
	}
	m.noteEmptyLines(sheet)
	m.Map = sheet.FlippedY()
	m.Map.PitchXMM, m.Map.PitchYMM = 0, 0
	return m
}

// withoutNumbering drops a first row or column that only counts, as data frames write
// them, and names one that is evenly spaced where its neighbour is not.
func (m *Measurement) withoutNumbering(sheet *surface.Map) *surface.Map {
	const leastLabels = 5
	isLabels := func(line string, n int, at func(depth, k int) float64) bool {
		first, even := evenly(n, func(k int) float64 { return at(0, k) })
		_, ramp := evenly(n, func(k int) float64 { return at(1, k) })
		switch {
		case n < leastLabels || min(sheet.Columns, sheet.Rows) < 3 || !even || ramp:
		case first.counts():
			m.notef("the first %s only numbers the points, and is left out", line)
			return true
		default:
			m.notef("the first %s is evenly spaced, and is read as heights; delete it if it holds coordinates", line)
		}
		return false
	}
	heights := sheet.Bounds()
	if isLabels("row", sheet.Columns, func(depth, i int) float64 { return sheet.At(i, depth) }) {
		heights.MinYMM++
	}
	if isLabels("column", sheet.Rows, sheet.At) {
		heights.MinXMM++
	}
	if heights == sheet.Bounds() {
		return sheet
	}
	sheet = sheet.Cropped(heights)
	sheet.X0MM, sheet.Y0MM = 0, 0
	return sheet
}

// coordinateColumns finds the x and y of a list of points that came with no header that
// we know: two columns of few values, which never pair up the same way twice.
func coordinateColumns(sheet *surface.Map) (x, y int, ok bool) {
	const mostColumns, leastRows, sampled = 16, 16, 100_000
	rows := min(sheet.Rows, sampled)
	if sheet.Columns > mostColumns || rows < leastRows {
		return 0, 0, false
	}
	kinds := func(x, y int) int {
		seen := map[[2]float64]bool{}
		for j := range rows {
			seen[[2]float64{sheet.At(x, j), sheet.At(y, j)}] = true
		}
		return len(seen)
	}
	values := make([]int, sheet.Columns)
	for y := range values {
		values[y] = kinds(y, y)
		for x := range y {
			if min(values[x], values[y]) > 2 && values[x]*values[y] <= 2*rows && kinds(x, y) == rows {
				return x, y, true
			}
		}
	}
	return 0, 0, false
}

// withoutTrailingSeparator drops the empty column that a separator at the end of each
// line makes. A mask's margin would be on both sides.
func withoutTrailingSeparator(sheet *surface.Map) *surface.Map {
	if b := sheet.DataBounds(); b.MinXMM == 0 && b.MaxXMM == float64(sheet.Columns-2) && sheet.Columns > 2 {
		return sheet.Cropped(surface.Box{MaxXMM: b.MaxXMM, MaxYMM: float64(sheet.Rows)})
	}
	return sheet
}

// noteEmptyLines names the blank rows and columns that move heights: a spreadsheet
// may have added them, or a mask.
func (m *Measurement) noteEmptyLines(sheet *surface.Map) {
	b, inner := sheet.DataBounds(), 0
	for j := range sheet.Rows {
		if float64(j) > b.MinYMM && float64(j) < b.MaxYMM && !slices.ContainsFunc(sheet.Row(j), func(z float64) bool { return !math.IsNaN(z) }) {
			inner++
		}
	}
	if inner > 0 {
		m.notef("empty rows between the heights (%d) are read as a gap in the part; delete them if they are not", inner)
	}
	x, y := b.Centre()
	if midX, midY := sheet.Bounds().Centre(); x != midX || y != midY {
		m.notef("empty outer rows or columns put the data %g columns right of the origin and %g rows above it; delete them if they are not a mask", x-midX, midY-y)
	}
}

// evenly is the axis through n labels, if they are evenly spaced.
func evenly(n int, label func(int) float64) (axis, bool) {
	a := axis{label(0), (label(n-1) - label(0)) / float64(n-1), n}
	for k := range n {
		if i, on := a.index(label(k)); !on || i != k {
			return a, false
		}
	}
	return a, true
}

func (a axis) counts() bool { return a.pitch == 1 && (a.first == 0 || a.first == 1) }

// labels finds evenly spaced numbers along the top and down the left.
func labels(sheet *surface.Map) (x, y axis, ok bool) {
	if sheet.Columns < 4 || sheet.Rows < 4 {
		return x, y, false
	}
	x, top := evenly(sheet.Columns-1, func(i int) float64 { return sheet.At(i+1, 0) })
	y, left := evenly(sheet.Rows-1, func(j int) float64 { return sheet.At(0, j+1) })
	return x, y, top && left
}

func labelled(sheet *surface.Map, x, y axis) *Measurement {
	m := &Measurement{Map: blank(x.lines, y.lines, 0), Format: "CSV matrix"}
	for j := range y.lines {
		copy(m.Map.Row(j), sheet.Row(j + 1)[1:])
	}
	if x.counts() && y.counts() && x.first == y.first {
		m.notef("the first row and column only number the points, and are left out")
		m.Map = m.Map.FlippedY()
		return m
	}
	m.notef("the first row and column are read as x and y in mm")
	if x.pitch < 0 {
		m.Map = m.Map.FlippedX()
	}
	if y.pitch < 0 {
		m.Map = m.Map.FlippedY()
	}
	lowest := func(a axis) float64 { return min(a.first, a.first+a.pitch*float64(a.lines-1)) }
	m.Map.PitchXMM, m.Map.PitchYMM, m.Map.X0MM, m.Map.Y0MM = math.Abs(x.pitch), math.Abs(y.pitch), lowest(x), lowest(y)
	m.placed = true
	return m
}
