package input

import (
	"fmt"
	"io"
	"math"
	"slices"
)

// Table streams rows of numbers from delimited text, as a spreadsheet or a script
// saved it. Use it like a bufio.Scanner:
//
//	for t.Next() {
//		use(t.Row())
//	}
//	return t.Err()
//
// Rows count only once Err has returned nil, since it can take the whole file to
// show that its decimal mark is ambiguous.
type Table struct {
	records *records
	// columns is nil for a matrix.
	columns []Column
	header  header
	marks   marks
	row     []float64
	rows    int
	// A matrix is opened by reading ahead: gapRows empty rows, then the record in hand.
	gapRows int
	inHand  bool
	titles  []string
}

// OpenTable reads past any title lines to the header, which must name every column
// that is not optional. Other columns are ignored. file is for messages.
func OpenTable(file string, r io.Reader, columns ...Column) (*Table, error) {
	records := newRecords(file, r)
	h, err := findHeader(records, columns)
	if err != nil {
		return nil, err
	}
	return &Table{records: records, columns: columns, header: h, row: make([]float64, len(columns))}, nil
}

// Has reports whether the file has the column at this index of OpenTable's list.
func (t *Table) Has(column int) bool { return t.header.field[column] >= 0 }

// Row is the current row, in the order of OpenTable's columns. Next overwrites it.
// Its values are finite, but for the NaN of a gap.
func (t *Table) Row() []float64 { return t.row }

// Line is the current row's line, counted from 1.
func (t *Table) Line() int { return t.records.line }

// Fault is an error at the current row, for a caller that refuses it.
func (t *Table) Fault(cause, remedy string) error { return t.records.fault(cause, remedy) }

// Err is what stopped Next, or nil at the end of a sound table.
func (t *Table) Err() error { return t.records.err }

// Next moves to the next row, past comments and empty rows.
func (t *Table) Next() bool {
	if t.columns == nil {
		return t.nextOfMatrix()
	}
	for t.records.next() {
		if isComment(t.records.text) {
			continue
		}
		fields := t.records.split(t.header.sep)
		if filled(fields) == 0 {
			continue
		}
		err := t.parseRow(fields)
		if err == nil {
			t.rows++
			return true
		}
		if !t.skippable() {
			t.records.err = err
		}
	}
	return t.finish()
}

func (t *Table) finish() bool {
	if t.records.err == nil {
		t.records.err = t.marks.settle(t.records.file, t.header.sep)
	}
	return false
}

// skippable reports whether a record that is no row is empty in another separator,
// is a row of units, or is the header again, as in files joined end to end.
func (t *Table) skippable() bool {
	if onlySeparators(t.records.text) || t.header.repeatsUnits(titles(t.records, t.header.sep), t.columns) {
		return true
	}
	h := bestHeader(t.records, separators, t.columns)
	if !h.complete || h.check(t.records.file, t.columns) != nil {
		return false
	}
	if t.rows == 0 { // the line before was a title that listed the columns
		t.header = h
	}
	return h.sep == t.header.sep && slices.Equal(h.field, t.header.field)
}

func (t *Table) parseRow(fields [][]byte) error {
	width := len(t.header.titles)
	if n := filled(fields); n > width {
		return t.wrongWidth(n, width)
	}
	for i := range t.columns {
		c, at := &t.columns[i], t.header.field[i]
		var err error
		switch {
		case at < 0:
			t.row[i] = c.Default
		case at < len(fields):
			t.row[i], err = t.parseField(fields[at], c.Name, c.Gaps)
		case c.Gaps && t.header.sep == '\t': // editors strip trailing tabs
			t.row[i] = math.NaN()
		default:
			err = t.wrongWidth(len(fields), width)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) wrongWidth(got, want int) error {
	remedy := "give every column one value, or start the line with # to skip it"
	if got > want && t.header.sep == ',' {
		remedy = "if these are decimal commas, use points or separate the columns with semicolons"
	}
	return t.Fault(fmt.Sprintf("the row has %s where the table has %d columns", values(got), want), remedy)
}

// parseField reads one value; name is its column, or "" in a matrix.
func (t *Table) parseField(field []byte, name string, gaps bool) (float64, error) {
	if gaps && isGap(field) {
		return math.NaN(), nil
	}
	n, ok := parseNumber(field)
	switch {
	case ok:
		return n.value, t.marks.note(t.records, n, field)
	case len(field) == 0:
		return 0, t.Fault(name+" is empty", "give it a number, or delete the row")
	case name == "":
		name = "a value"
	}
	return 0, t.Fault(fmt.Sprintf("%s is %s, which is not a finite number", name, quote(string(field))),
		"write a plain number with no unit, or start the line with # to skip it")
}
