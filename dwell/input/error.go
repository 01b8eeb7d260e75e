// Package input is what every reader of users' files shares: text decoding, the
// table reader, strict YAML, and errors that name file, line, cause and remedy.
package input

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Error is a fault in something that a user saved or typed.
type Error struct {
	File string
	// Line counts from 1; 0 means the file as a whole.
	Line int
	// Key is a dotted path in a settings file. A Validate method gives it relative
	// to its own type, and DecodeYAML completes it and finds its line.
	Key    string
	Cause  string
	Remedy string

	kind error
}

// Unwrap lets errors.Is find ErrNoHeader, fs.ErrNotExist and the like.
func (e *Error) Unwrap() error { return e.kind }

func (e *Error) Error() string {
	var b strings.Builder
	switch {
	case e.File != "" && e.Line > 0:
		fmt.Fprintf(&b, "%s:%d: ", e.File, e.Line)
	case e.File != "":
		b.WriteString(e.File + ": ")
	}
	if e.Key != "" {
		b.WriteString(e.Key + ": ")
	}
	b.WriteString(e.Cause)
	if e.Remedy != "" {
		b.WriteString("; " + e.Remedy)
	}
	return printable(b.String())
}

// BadKey is the error that a settings type's Validate method returns.
func BadKey(key, cause, remedy string) error {
	return &Error{Key: key, Cause: cause, Remedy: remedy}
}

// printable keeps a name from a file system or a file from steering a terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// quote shows the start of a user's text in a message.
func quote(s string) string { return strconv.Quote(shorten(s)) }

func shorten(s string) string {
	const most = 60
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "..."
}
