package metrology

import (
	"fmt"
	"math"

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
	// Until its rows are turned over, the sheet is indexed as the file is.
	sheet := &surface.Map{Grid: surface.Grid{Columns: columns, Rows: rows}, NM: values}
	if x, y, ok := labels(sheet); ok {
		return labelled(sheet, x, y), nil
	}
	return &Measurement{Map: sheet.FlippedY(), Format: "CSV matrix"}, nil
}

// labels finds evenly spaced numbers along the top and down the left, beside an empty corner.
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
	if !math.IsNaN(sheet.NM[0]) || sheet.Columns < 4 || sheet.Rows < 4 {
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
