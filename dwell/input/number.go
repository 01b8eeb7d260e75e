package input

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// number is a value with what its spelling says about the file's decimal mark.
type number struct {
	value float64
	// mark is '.' or ',', or 0 for a whole number.
	mark byte
	// doubtful is set for the likes of 1,234, whose mark may group thousands.
	doubtful bool
}

// parseNumber reads a finite decimal number with either decimal mark.
func parseNumber(text []byte) (number, bool) {
	if n, ok := plainNumber(text); ok {
		return n, true
	}
	return dressedNumber(text)
}

// plainNumber reads a sign, digits, one mark and an exponent, and allocates nothing.
func plainNumber(text []byte) (n number, ok bool) {
	digits := text
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		digits = text[1:]
	}
	var mantissa uint64
	count, markAt, end := 0, 0, len(digits)
scan:
	for i, c := range digits {
		switch {
		case c >= '0' && c <= '9':
			mantissa = mantissa*10 + uint64(c-'0')
			count++
		case (c == '.' || c == ',') && n.mark == 0:
			n.mark, markAt = c, i
		case c == 'e' || c == 'E':
			end = i
			break scan
		default:
			return n, false
		}
	}
	// Up to 15 digits both operands are exact, so one division rounds correctly.
	if count == 0 || count > 15 || end < len(digits) {
		n.value, ok = parseLong(text)
		return n, ok
	}
	n.value = float64(mantissa)
	if n.mark != 0 {
		decimals := count - markAt
		n.value /= math.Pow10(decimals)
		n.doubtful = decimals == 3 && markAt >= 1 && markAt <= 3 && digits[0] != '0'
	}
	if text[0] == '-' {
		n.value = -n.value
	}
	return n, true
}

func parseLong(text []byte) (float64, bool) {
	var buf [32]byte
	plain := append(buf[:0], text...)
	if i := bytes.IndexByte(plain, ','); i >= 0 {
		plain[i] = '.'
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return v, err == nil && bytes.IndexByte(text, '_') < 0
}

var (
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u2011", "-", "\u00A0", " ", "\u202F", " ", "\u2009", " ", "\u2019", "'")
	// Groups of thousands leave no doubt when they repeat or differ from the decimal mark.
	groupedWithPoint = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(([ ']\d{3})+(\.\d+)?|(,\d{3})+\.\d+|(,\d{3}){2,})$`)
	groupedWithComma = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(([ '.]\d{3})+,\d+|(\.\d{3}){2,})$`)
	dropPointGroups  = strings.NewReplacer(" ", "", "'", "", ",", "")
	dropCommaGroups  = strings.NewReplacer(" ", "", "'", "", ".", "")
)

// dressedNumber reads typeset signs, full-width digits and grouped thousands.
func dressedNumber(text []byte) (number, bool) {
	s := typography.Replace(width.Narrow.String(string(text)))
	switch {
	case groupedWithPoint.MatchString(s):
		s = dropPointGroups.Replace(s)
	case groupedWithComma.MatchString(s):
		s = dropCommaGroups.Replace(s)
	}
	return plainNumber([]byte(s))
}

var gapWords = [...]string{"nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"}

// isGap reports whether text is how some program writes "no value".
func isGap(text []byte) bool {
	for _, word := range gapWords {
		if len(text) == len(word) && bytes.EqualFold(text, []byte(word)) {
			return true
		}
	}
	return len(text) == 0
}

// trim drops the spaces, visible or not, round a field.
func trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0] > ' ' && text[0] < 0x7F && text[n-1] > ' ' && text[n-1] < 0x7F {
		return text
	}
	return bytes.TrimFunc(text, isPadding)
}

func isPadding(r rune) bool {
	const zeroWidthSpace, byteOrderMark, dosEndOfFile = '\u200B', '\uFEFF', '\x1A'
	return unicode.IsSpace(r) || r == zeroWidthSpace || r == byteOrderMark || r == dosEndOfFile
}
