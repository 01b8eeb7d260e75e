package input

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const sniffBytes = 512

// Text decodes r to UTF-8 without a byte-order mark. It reads UTF-8, UTF-16 with
// or without a mark, and UTF-32 with one; a byte that is not UTF-8 is Windows-1252.
func Text(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return failedReader{err}
	}
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(buffered)
	}
	if mark := []byte("\uFEFF"); bytes.HasPrefix(head, mark) {
		_, _ = buffered.Discard(len(mark)) // peeked above, so it cannot fail
	}
	return transform.NewReader(buffered, utf8Or1252{})
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

func wideEncoding(head []byte) encoding.Encoding {
	// Without a mark, UTF-16 shows in the zero byte of each ASCII character.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xFF\xFE\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xFE\xFF")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xFF\xFE")), bytes.HasPrefix(head, []byte("\xFE\xFF")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[1] > len(head)/8 && zeros[1] > 8*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(head)/8 && zeros[0] > 8*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// utf8Or1252 decides byte by byte, so that a stream needs no second pass.
type utf8Or1252 struct{ transform.NopResetter }

func (utf8Or1252) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, width := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && width == 1 {
			r = charmap.Windows1252.DecodeByte(src[read])
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += width
	}
	return written, read, nil
}

// notText names a file that is plainly something else, from its first line.
func notText(file string, head []byte) error {
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("ÐÏ\x11")):
		return &Error{File: file, Cause: "this is a workbook, a document or an archive", Remedy: "save it as plain text (a table as CSV)"}
	case bytes.HasPrefix(head, []byte(`{\rtf`)):
		return &Error{File: file, Cause: "this is rich text", Remedy: "save it as plain text"}
	case bytes.IndexByte(head, 0) >= 0:
		return &Error{File: file, Cause: "this is not a text file", Remedy: "save it as plain text (a table as CSV)"}
	}
	return nil
}
