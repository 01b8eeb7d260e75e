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
	x, y, even := labels(sheet)
	if even && math.IsNaN(sheet.NM[0]) {
		return labelled(sheet, x, y), nil
	}
	m := &Measurement{Map: sheet.FlippedY(), Format: "CSV matrix"}
	if even {
		m.notef("the first row and column are evenly spaced, and are read as heights; if they are x and y, empty the corner between them")
	}
	m.noteEmptyLines(sheet)
	m.Map.PitchXMM, m.Map.PitchYMM = 0, 0
	return m, nil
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

// labels finds evenly spaced numbers along the top and down the left.
func labels(sheet *surface.Map) (x, y axis, ok bool) {
	even := func(n int, label func(int) float64) (axis, bool) {
		a := axis{label(0), (label(n-1) - label(0)) / float64(n-1), n}
		for k := range n {
			if i, on := a.index(label(k)); !on || i != k {
				return a, false
			}
		}
		return a, true
	}
	if sheet.Columns < 4 || sheet.Rows < 4 {
		return x, y, false
	}
	x, top := even(sheet.Columns-1, func(i int) float64 { return sheet.At(i+1, 0) })
	y, left := even(sheet.Rows-1, func(j int) float64 { return sheet.At(0, j+1) })
	return x, y, top && left
}

func labelled(sheet *surface.Map, x, y axis) *Measurement {
	m := &Measurement{Map: blank(x.lines, y.lines, 0), Format: "CSV matrix"}
	for j := range y.lines {
		copy(m.Map.Row(j), sheet.Row(j + 1)[1:])
	}
	if x.pitch == 1 && y.pitch == 1 && x.first == y.first && (x.first == 0 || x.first == 1) {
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
