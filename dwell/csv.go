package dwell

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"

	"polishd/dwell/input"
)

// The limits of a dwell table, all far beyond a real job's.
const (
	maxCells        = 20_000_000
	maxCoordinateMM = 100_000
	maxDwellS       = 1_000_000
)

const (
	passColumn = iota
	strokeColumn
	xColumn
	yColumn
	dwellColumn
)

var columns = []input.Column{
	passColumn:   {Name: "pass", Optional: true, Default: 1},
	strokeColumn: {Name: "stroke", Optional: true, Default: 1},
	xColumn:      {Name: "x_mm"},
	yColumn:      {Name: "y_mm"},
	dwellColumn:  {Name: "dwell_s", Aliases: []string{"dwell_time_s", "dwell_sec", "dwell_seconds"}},
}

// readProgram reads a dwell table; file is for messages. Pass numbers may skip but
// never fall, since that is how a table looks after it was sorted by mistake.
func readProgram(file string, r io.Reader) (Program, error) {
	table, err := input.OpenTable(file, r, columns...)
	if err != nil {
		return nil, err
	}
	var cells cellList
	lastPass := int32(0)
	for table.Next() {
		cell, err := readCell(table)
		switch {
		case err != nil:
			return nil, err
		case cell.Pass < lastPass:
			return nil, table.Fault(fmt.Sprintf("pass %d comes after pass %d", cell.Pass, lastPass), "rows run in the order of the file, so number the passes upwards")
		case cells.count == maxCells:
			return nil, table.Fault(fmt.Sprintf("the table has more than %d rows", maxCells), "split it into several jobs")
		}
		lastPass = cell.Pass
		cells.add(cell)
	}
	if err := table.Err(); err != nil {
		return nil, err
	}
	if cells.count == 0 {
		return nil, &input.Error{File: file, Cause: "the table has a header but no rows", Remedy: "add one row for each dwell point"}
	}
	return cells.program(), nil
}

func readCell(table *input.Table) (Cell, error) {
	row := table.Row()
	for i, v := range row {
		if cause, remedy := checkValue(i, v); cause != "" {
			return Cell{}, table.Fault(fmt.Sprintf("%s is %g, which %s", columns[i].Name, v, cause), remedy)
		}
	}
	return Cell{
		XMM: row[xColumn], YMM: row[yColumn], DwellS: row[dwellColumn],
		Pass: int32(row[passColumn]), Stroke: int32(row[strokeColumn]), Line: int32(table.Line()),
	}, nil
}

func checkValue(column int, v float64) (cause, remedy string) {
	switch column {
	case passColumn, strokeColumn:
		if v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
			return "is not a whole number from 0 to 2147483647", "number them 1, 2, 3"
		}
	case xColumn, yColumn:
		if math.Abs(v) > maxCoordinateMM {
			return "is more than 100 m from the part's centre", "give it in millimetres"
		}
	case dwellColumn:
		if v < 0 {
			return "is negative", "no tool puts material back: add a constant to every dwell, or write 0 for as briefly as possible"
		}
		if v > maxDwellS {
			return "is more than a million seconds", "give it in seconds"
		}
	}
	return "", ""
}

// cellList gathers cells in blocks and copies them once, where growing one slice
// would allocate five times the program's size.
type cellList struct {
	blocks [][]Cell
	count  int
}

func (l *cellList) add(c Cell) {
	const blockCells = 4096
	if l.count%blockCells == 0 {
		l.blocks = append(l.blocks, make([]Cell, 0, blockCells))
	}
	last := &l.blocks[len(l.blocks)-1]
	*last = append(*last, c)
	l.count++
}

func (l *cellList) program() Program {
	p := make(Program, 0, l.count)
	for _, block := range l.blocks {
		p = append(p, block...)
	}
	return p
}

// writeProgram writes coordinates to the nanometre and times to the nanosecond.
func writeProgram(w io.Writer, p Program) error {
	out := bufio.NewWriterSize(w, 64<<10)
	line := []byte("pass,stroke,x_mm,y_mm,dwell_s\n")
	for _, c := range p {
		line = append(strconv.AppendInt(line, int64(c.Pass), 10), ',')
		line = append(strconv.AppendInt(line, int64(c.Stroke), 10), ',')
		line = append(appendRounded(line, c.XMM, 1e6), ',')
		line = append(appendRounded(line, c.YMM, 1e6), ',')
		line = append(appendRounded(line, c.DwellS, 1e9), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	return out.Flush()
}

func appendRounded(line []byte, v, perUnit float64) []byte {
	return strconv.AppendFloat(line, unsigned0(math.Round(v*perUnit)/perUnit), 'f', -1, 64)
}

// unsigned0 turns -0 into 0.
func unsigned0(v float64) float64 {
	if v == 0 {
		return 0
	}
	return v
}
