package input

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The search for a header, or for a matrix's first row, is bounded.
const (
	maxTitleLines = 1000
	// maxTitleRows counts the lines of numbers among a header's titles.
	maxTitleRows = 20
)

// ErrNoHeader is in OpenTable's error when no line names any of the columns.
var ErrNoHeader = errors.New("no header")

// Column is a column of numbers that a reader wants.
type Column struct {
	// Name has the unit, as in x_mm. A header matches it whatever its letter case,
	// spaces and punctuation, so "X (mm)" does.
	Name string
	// Aliases are other names for the same quantity in the same unit.
	Aliases []string
	// Optional lets a file leave the column out; its value is then Default.
	Optional bool
	Default  float64
	// Gaps lets a blank, NaN or N/A stand for a missing value, which reads as NaN.
	Gaps bool
}

func (c Column) matches(folded string) bool {
	return folded == fold(c.Name) || slices.ContainsFunc(c.Aliases, func(alias string) bool { return folded == fold(alias) })
}

func (c Column) unit() string {
	_, unit, _ := strings.Cut(c.Name, "_")
	return strings.ReplaceAll(unit, "_", "/")
}

// resembles reports whether a title is the column misspelt, or with another unit or none.
func (c Column) resembles(title string) bool {
	stem, _, _ := strings.Cut(c.Name, "_")
	words := strings.FieldsFunc(title, func(r rune) bool { return fold(string(r)) == "" })
	if len(words) > 0 && len(words) <= 3 && fold(words[0]) == stem {
		return true
	}
	return len(stem) > 1 && nearest(title, []string{c.Name}) != ""
}

// header is one line read as column titles.
type header struct {
	line   int
	sep    byte
	titles []string
	// field is each column's place among the titles, or -1.
	field []int
	// found and similar count the columns that a title names and resembles.
	found, similar int
	complete       bool
}

// bestHeader reads the current record with the separator that finds most columns.
func bestHeader(r *records, seps []byte, columns []Column) header {
	var best header
	for _, sep := range seps {
		if h := newHeader(r.line, sep, titles(r, sep), columns); h.beats(best) {
			best = h
		}
	}
	return best
}

func (h header) beats(other header) bool { return 2*h.found+h.similar > 2*other.found+other.similar }

// titles is the current record as text, up to its last filled field.
func titles(r *records, sep byte) (list []string) {
	const maxTitles = 1000
	fields := r.split(sep)
	for _, field := range fields[:min(filled(fields), maxTitles)] {
		list = append(list, string(field))
	}
	if sep == spaces {
		return joinUnits(list)
	}
	return list
}

func newHeader(line int, sep byte, titles []string, columns []Column) header {
	h := header{line: line, sep: sep, titles: titles, complete: true}
	for _, c := range columns {
		at := slices.IndexFunc(h.titles, func(title string) bool { return c.matches(fold(title)) })
		h.field = append(h.field, at)
		switch {
		case at >= 0:
			h.found++
		case len(h.titles) > 1 && slices.ContainsFunc(h.titles, c.resembles):
			h.similar++
		}
		h.complete = h.complete && (at >= 0 || c.Optional)
	}
	return h
}

// joinUnits mends "# x (mm) y (mm)" after it was cut at its spaces.
func joinUnits(words []string) (titles []string) {
	for _, word := range words {
		switch {
		case len(titles) == 0 && fold(word) == "":
		case len(titles) > 0 && strings.IndexAny(word, "([") == 0:
			titles[len(titles)-1] += " " + word
		default:
			titles = append(titles, word)
		}
	}
	return titles
}

// withUnits is the header with a row of units below its names.
func (h header) withUnits(units []string, columns []Column) header {
	joined := slices.Clone(h.titles)
	for i, unit := range units[:min(len(units), len(joined))] {
		joined[i] += " " + unit
	}
	return newHeader(h.line, h.sep, joined, columns)
}

// repeatsUnits reports whether a row says no more than the units in the header's names.
func (h header) repeatsUnits(row []string, columns []Column) bool {
	named := false
	for i, c := range columns {
		if at := h.field[i]; at >= 0 && at < len(row) && fold(row[at]) != "" {
			if named = fold(row[at]) == fold(c.unit()); !named {
				return false
			}
		}
	}
	return named
}

// check refuses a header that lacks a column, has one twice, or seems to misspell an optional one.
func (h header) check(file string, columns []Column) error {
	fault := func(cause, remedy string) error {
		return &Error{File: file, Line: h.line, Cause: cause, Remedy: remedy}
	}
	for i, c := range columns {
		for at, title := range h.titles {
			switch {
			case slices.Contains(h.field, at):
			case c.matches(fold(title)):
				return fault(fmt.Sprintf("columns %d and %d are both %s", h.field[i]+1, at+1, c.Name), "delete or rename one")
			case h.field[i] < 0 && c.resembles(title):
				return fault(fmt.Sprintf("there is no column %s, but there is %s", c.Name, quote(title)), renameAdvice(c))
			}
		}
		if h.field[i] < 0 && !c.Optional {
			return fault("there is no column "+c.Name, "the header needs "+required(columns))
		}
	}
	return nil
}

func renameAdvice(c Column) string {
	advice := "if that is the one, name it " + c.Name
	if c.unit() != "" {
		advice += " and give its values in " + c.unit()
	}
	if c.Optional {
		advice += "; if not, give it a name less alike"
	}
	return advice
}

func required(columns []Column) string {
	var names []string
	for _, c := range columns {
		if !c.Optional {
			names = append(names, c.Name)
		}
	}
	return strings.Join(names, ",")
}

// findHeader reads up to the first line that names every required column.
func findHeader(r *records, columns []Column) (header, error) {
	seps := separators
	var closest header
	for rows := 0; rows < maxTitleRows && r.bytesRead < maxLineBytes && r.next() && r.line <= maxTitleLines; {
		if sep, ok := declaredSeparator(r.text); ok {
			seps = append([]byte{sep}, separators...)
			continue
		}
		h := bestHeader(r, seps, columns)
		if closest.similar > 0 && closest.line == r.line-1 && !h.complete {
			if joined := closest.withUnits(titles(r, closest.sep), columns); joined.complete {
				h = joined
			}
		}
		if h.complete {
			return h, h.check(r.file, columns)
		}
		if h.beats(closest) {
			closest = h
		}
		if _, numeric := numericSeparator(r, seps); numeric {
			rows++
		}
	}
	switch {
	case r.err != nil:
		return header{}, r.err
	case closest.found > 0 || closest.similar > 1:
		return header{}, closest.check(r.file, columns)
	}
	cause := "no line names the columns"
	if r.line == 0 {
		cause = "the file is empty"
	}
	return header{}, &Error{File: r.file, Cause: cause, Remedy: "start the table with the header " + required(columns), kind: ErrNoHeader}
}
