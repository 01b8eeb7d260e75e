package input

import (
	"fmt"
	"strings"
)

// marks holds a table to one decimal mark, and notices when nothing in it shows
// whether that mark separates decimals or thousands.
type marks struct {
	mark    byte
	certain bool
	// first is the first number that had the mark, and line its place.
	first string
	line  int
}

func (m *marks) note(r *records, n number, text []byte) error {
	switch {
	case n.mark == 0:
		return nil
	case m.mark == 0:
		m.mark, m.first, m.line = n.mark, string(text), r.line
	case n.mark != m.mark:
		return r.fault(fmt.Sprintf("%s here and %s on line %d mix commas and points, so one may be a thousands separator", quote(string(text)), quote(m.first), m.line),
			"use one decimal mark throughout, and no thousands separators")
	}
	m.certain = m.certain || !n.doubtful
	return nil
}

// settle trusts the mark that goes with the separator: a comma between
// semicolons, a point elsewhere. The other must have proved itself.
func (m *marks) settle(file string, sep byte) error {
	if m.mark == 0 || m.certain || (m.mark == ',') == (sep == ';') {
		return nil
	}
	cause, remedy := ambiguous(m.first)
	return &Error{File: file, Line: m.line, Cause: cause, Remedy: remedy}
}

func ambiguous(text string) (cause, remedy string) {
	whole := strings.NewReplacer(",", "", ".", "").Replace(text)
	return fmt.Sprintf("%s is ambiguous: its mark may be a decimal mark or a thousands separator", quote(text)),
		fmt.Sprintf("write %s0 or %s", text, whole)
}
