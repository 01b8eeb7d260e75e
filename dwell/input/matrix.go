package input

import (
	"bytes"
	"io"
	"math"
)

// OpenMatrix opens a table without a header: after any title lines, rows of equal
// length in which a blank, NaN or N/A reads as NaN. A row of nothing but separators
// is a row of gaps, unless it only sets a title apart.
func OpenMatrix(file string, r io.Reader) (*Table, error) {
	t := &Table{records: newRecords(file, r)}
	seps, titled := separators, false
	for t.records.next() && t.records.line-t.gapRows <= maxTitleLines {
		text := trim(t.records.text)
		if sep, ok := declaredSeparator(t.records.text); ok {
			seps = []byte{sep}
			continue
		}
		if isComment(text) {
			t.titles = append(t.titles, shorten(string(text)))
			continue
		}
		if sep, numeric := numericSeparator(t.records, seps); numeric {
			t.header.sep, t.inHand = sep, true
			t.row = make([]float64, len(t.records.split(sep)))
			return t, nil
		}
		switch {
		case !onlySeparators(text):
			titled, t.gapRows, t.titles = true, 0, append(t.titles, shorten(string(text)))
		case !titled && (len(text) > 0 || len(t.records.split('\t')) > 1):
			t.gapRows++
		}
	}
	if t.records.err != nil {
		return nil, t.records.err
	}
	return nil, &Error{File: file, Cause: "there is no row of numbers", Remedy: "check that it is the right file"}
}

// Titles is the start of each line of text above a matrix, comments included.
func (t *Table) Titles() []string { return t.titles }

// numericSeparator finds the separator that makes the record a row of numbers.
// Failing that, most of a row will do: a slip in it must not pass for a title.
func numericSeparator(r *records, seps []byte) (sep byte, ok bool) {
	for _, candidate := range seps {
		fields := r.split(candidate)
		numbers, words := 0, 0
		for _, field := range fields {
			_, isNumber := parseNumber(field)
			// Cut at its commas, "123,4 125,6" would hold the number 4 125.
			isNumber = isNumber && (candidate != ',' || bytes.IndexByte(field, ' ') < 0)
			if isNumber || len(field) > 0 && isGap(field) {
				numbers++
			} else if len(field) > 0 {
				words++
			}
		}
		if len(fields) > 1 && numbers > 0 && words == 0 {
			return candidate, true
		}
		if !ok && numbers > words && words > 0 {
			sep, ok = candidate, true
		}
	}
	return sep, ok
}

func (t *Table) nextOfMatrix() bool {
	if t.gapRows > 0 {
		t.gapRows--
		for i := range t.row {
			t.row[i] = math.NaN()
		}
		return true
	}
	for t.inHand || t.records.next() {
		t.inHand = false
		if isComment(t.records.text) {
			continue
		}
		fields := t.records.split(t.header.sep)
		if filled(fields) == 0 && len(fields) < len(t.row) {
			continue
		}
		if t.records.err = t.parseMatrixRow(fields); t.records.err == nil {
			return true
		}
	}
	return t.finish()
}

func (t *Table) parseMatrixRow(fields [][]byte) (err error) {
	if len(fields) < len(t.row) || filled(fields) > len(t.row) {
		return t.wrongWidth(len(fields), len(t.row))
	}
	if _, isNumber := parseNumber(fields[0]); t.rows == 0 && !isNumber && !isGap(fields[0]) {
		return t.Fault("the first row starts with "+quote(string(fields[0]))+", which is not a finite number",
			"if that is the corner between the x and y labels, empty it; if the line is a title, start it with #")
	}
	t.rows++
	for i := 0; i < len(t.row) && err == nil; i++ {
		t.row[i], err = t.parseField(fields[i], "", true)
	}
	return err
}
