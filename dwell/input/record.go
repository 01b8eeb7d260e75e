package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
)

const (
	// maxTableBytes bounds a table's text.
	maxTableBytes = 1 << 30
	maxLineBytes  = 1 << 20
	// spaces, as a separator, stands for any run of blanks and tabs.
	spaces = ' '
)

// separators are in the order that they are tried: a comma may be a decimal mark.
var separators = []byte{'\t', ';', '|', ',', spaces}

// records reads a table's text a line at a time, or more where a quoted field holds a line break.
type records struct {
	file    string
	scanner *bufio.Scanner
	text    []byte
	// line is where text began, and lastLine where it ended.
	line, lastLine int
	bytesRead      int64
	joined         []byte
	fields         [][]byte
	err            error
}

func newRecords(file string, r io.Reader) *records {
	scanner := bufio.NewScanner(Text(r))
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	scanner.Split(ScanLine)
	return &records{file: file, scanner: scanner}
}

// ScanLine is a bufio.SplitFunc that ends a line at LF, CRLF or CR.
func ScanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c != '\r':
		case i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		default:
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (r *records) next() bool {
	if !r.nextLine() {
		return false
	}
	r.line = r.lastLine
	if r.line == 1 {
		r.err = notText(r.file, r.text)
	}
	if r.err != nil || bytes.IndexByte(r.text, '"') < 0 || isComment(r.text) || !endsInQuotes(r.text, false) {
		return r.err == nil
	}
	r.joined = append(r.joined[:0], r.text...)
	for len(r.joined) < maxLineBytes && r.nextLine() {
		r.joined = append(append(r.joined, '\n'), r.text...)
		if !endsInQuotes(r.text, true) {
			r.text = r.joined
			return true
		}
	}
	if r.err == nil {
		r.err = r.fault("a quotation mark is never closed", "close it or delete it")
	}
	return false
}

func (r *records) nextLine() bool {
	if r.err != nil {
		return false
	}
	more := r.scanner.Scan()
	r.text = r.scanner.Bytes()
	r.lastLine++
	r.bytesRead += int64(len(r.text)) + 1
	switch err := r.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		r.err = &Error{File: r.file, Line: r.lastLine, Cause: "the line is longer than the limit of " + size(maxLineBytes), Remedy: "check that the file is a table"}
	case err != nil:
		r.err = FileError(r.file, err)
	case r.bytesRead > maxTableBytes:
		r.err = tooLarge(r.file, maxTableBytes)
	}
	return more && r.err == nil
}

func (r *records) fault(cause, remedy string) *Error {
	return &Error{File: r.file, Line: r.line, Cause: cause, Remedy: remedy}
}

// endsInQuotes reports whether a quoted field is open at the end of a line.
// Only a quote that starts a field opens one: a 4" mirror does not.
func endsInQuotes(line []byte, inside bool) bool {
	for i := 0; i < len(line); i++ {
		switch {
		case line[i] != '"':
		case !inside:
			inside = i == 0 || line[i-1] != spaces && bytes.IndexByte(separators, line[i-1]) >= 0
		case i+1 < len(line) && line[i+1] == '"':
			i++
		default:
			inside = false
		}
	}
	return inside
}

// A spreadsheet's failed formula, or its too narrow column, starts with # and is no comment.
var failedCell = regexp.MustCompile(`^(#N/A|#NV|#[A-Z/0]+[!?]|#{3,})[\t;|,][-+"\d#]`)

func isComment(line []byte) bool {
	line = bytes.TrimPrefix(trim(line), []byte(`"`))
	return len(line) > 0 && line[0] == '#' && !failedCell.Match(line)
}

// split cuts the record into trimmed, unquoted fields, which last until the next call.
func (r *records) split(sep byte) [][]byte {
	r.fields = r.fields[:0]
	rest, more := r.text, true
	for more {
		if sep == spaces {
			if rest = trim(rest); len(rest) == 0 {
				break
			}
		}
		var field []byte
		field, rest, more = cutField(rest, sep)
		r.fields = append(r.fields, field)
	}
	return r.fields
}

func cutField(text []byte, sep byte) (field, rest []byte, more bool) {
	quoted, end := false, len(text)
	for i, c := range text {
		if c == '"' && (quoted || i == 0 || text[i-1] == '"' || text[i-1] == ' ') {
			quoted = !quoted
		} else if !quoted && (c == sep || sep == spaces && c == '\t') {
			end, rest, more = i, text[i+1:], true
			break
		}
	}
	field = trim(text[:end])
	if n := len(field); n >= 2 && field[0] == '"' && field[n-1] == '"' {
		field = trim(field[1 : n-1])
	}
	return field, rest, more
}

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([^\w"])"?[\t;,]*$`)

// declaredSeparator reads the sep= line by which a file tells Excel its separator.
func declaredSeparator(line []byte) (sep byte, ok bool) {
	if m := separatorLine.FindSubmatch(line); m != nil && len(m[1]) == 1 {
		return m[1][0], true
	}
	return 0, false
}

// filled is the number of fields up to the last that is not empty.
func filled(fields [][]byte) int {
	n := len(fields)
	for n > 0 && len(fields[n-1]) == 0 {
		n--
	}
	return n
}

func values(n int) string {
	if n == 1 {
		return "1 value"
	}
	return fmt.Sprintf("%d values", n)
}

func onlySeparators(text []byte) bool { return len(bytes.Trim(text, string(separators))) == 0 }
