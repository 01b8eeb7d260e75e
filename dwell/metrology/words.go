package metrology

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"polishd/dwell/input"
)

const maxLineBytes = 1 << 20

// words reads an instrument's text by lines or by words, and knows its line.
type words struct {
	src     source
	scanner *bufio.Scanner
	line    int
	rest    []byte
}

func newWords(src source) *words {
	w := &words{src: src, scanner: bufio.NewScanner(src.text())}
	w.scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	w.scanner.Split(input.ScanLine)
	return w
}

// nextLine drops what is left of the current line. The text lasts until the next call.
func (w *words) nextLine() ([]byte, bool) {
	w.rest = nil
	if !w.scanner.Scan() {
		return nil, false
	}
	w.line++
	return plainSpaces(w.scanner.Bytes()), true
}

// plainSpaces trims text, and mends the non-breaking spaces that mail and word processors put in.
func plainSpaces(text []byte) []byte {
	if nonBreaking := []byte("\u00A0"); bytes.Contains(text, nonBreaking) {
		text = bytes.ReplaceAll(text, nonBreaking, []byte(" "))
	}
	return bytes.TrimSpace(text)
}

// next is the next word, or nil at the end. A minus after a digit starts a new
// word, since fixed-width columns leave no space before a full-width number.
func (w *words) next() []byte {
	for {
		for len(w.rest) > 0 && w.rest[0] <= ' ' {
			w.rest = w.rest[1:]
		}
		if len(w.rest) > 0 {
			break
		}
		line, ok := w.nextLine()
		if !ok {
			return nil
		}
		w.rest = line
	}
	end := 1
	for end < len(w.rest) && w.rest[end] > ' ' && (w.rest[end] != '-' || w.rest[end-1] > '9') {
		end++
	}
	word := w.rest[:end]
	w.rest = w.rest[end:]
	return word
}

// ended explains why there was no more to read.
func (w *words) ended(detail string) error {
	if errors.Is(w.scanner.Err(), bufio.ErrTooLong) {
		return w.src.fault(w.line+1, fmt.Sprintf("the line is longer than %d bytes", maxLineBytes), "export the map again")
	}
	return w.src.cutShort(w.line, detail)
}

// number parses the word that stands for point n of total.
func (w *words) number(word []byte, n, total int) (float64, error) {
	if word == nil || string(word) == "#" {
		return 0, w.ended(fmt.Sprintf("it holds %d of the %d points that its header promises", n, total))
	}
	v, ok := finite(string(word))
	if !ok {
		return 0, w.src.fault(w.line, fmt.Sprintf("%.40q is not a number", word), "export the map again")
	}
	return v, nil
}

// tooMany is the fault of data that goes on past its header's count.
func (w *words) tooMany(total int) error {
	return w.src.fault(w.line, fmt.Sprintf("there is more data than the %d points that the header promises", total), "export the map again")
}

func finite(word string) (float64, bool) {
	if n, err := strconv.Atoi(word); err == nil {
		return float64(n), true
	}
	v, err := strconv.ParseFloat(word, 64)
	return v, err == nil && !math.IsNaN(v) && !math.IsInf(v, 0)
}

// count turns a header's number into a size, or -1 if it is none.
func count(v float64) int {
	if v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
		return -1
	}
	return int(v)
}
