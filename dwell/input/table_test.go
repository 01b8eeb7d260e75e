package input

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"
)

var testColumns = []Column{{Name: "x_mm"}, {Name: "z_nm", Aliases: []string{"height_nm"}}, {Name: "stroke", Optional: true, Default: 7}}

// drain prints a table's rows, which also makes NaN comparable.
func drain(table *Table, err error) (string, error) {
	if err != nil {
		return "", err
	}
	var rows strings.Builder
	for table.Next() {
		fmt.Fprint(&rows, table.Row())
	}
	return rows.String(), table.Err()
}

func readTable(text string) (string, error) {
	return drain(OpenTable("t.csv", strings.NewReader(text), testColumns...))
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func TestSavedFormsReadAlike(t *testing.T) {
	const clean, want = "x_mm,z_nm\n-1.5,1200.25\n2,0\n", "[-1.5 1200.25 7][2 0 7]"
	titled := "Spiegel „Nr. 4“, geprüft\n\n" + clean
	for name, text := range map[string]string{
		"clean":            clean,
		"mark and CRLF":    "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"no last newline":  strings.TrimSpace(clean),
		"DOS end of file":  clean + "\x1A",
		"UTF-16LE":         encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), titled),
		"UTF-16BE":         encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), titled),
		"bare UTF-16LE":    encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), titled),
		"bare UTF-16BE":    encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), titled),
		"UTF-32":           encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), titled),
		"Windows-1252":     encode(t, charmap.Windows1252, strings.ReplaceAll(titled, "-1.5", "–1.5\u00A0")),
		"tabs":             strings.ReplaceAll(clean, ",", "\t"),
		"bars":             strings.ReplaceAll(clean, ",", "|"),
		"spaces":           "#  X (mm)   Z (nm)\n  -1.5   1200.25\n 2 \t 0\n",
		"decimal commas":   "x_mm;z_nm\n-1,5;1200,25\n2;0\n",
		"semicolon points": "x_mm;z_nm\n-1.5;1'200.25\n2;0\n",
		"grouped":          "x_mm;z_nm\n-1,5;1.200,25\n2;0\n",
		"French groups":    "x_mm;z_nm\n\u22121,5;1\u202F200,25\n2;0\n",
		"quoted groups":    "x_mm,z_nm\n-1.5,\"1,200.25\"\n2,0\n",
		"quoted commas":    "\"x_mm\",\"z_nm\"\n\"-1,5\", \"1200,25\"\n\"2\",\"0\"\n",
		"sep line":         "sep=:\nx_mm:z_nm\n-1,5:1200,25\n2:0\n",
		"spellings":        " X (mm) ,Height [nm]\n-1.5E0,+1.20025e+03\n2.,.0\n",
		"other columns":    ",note,z_nm,x_mm,,\n0,\"a, \"\"b\"\"\nc\",1200.25,-1.5,,\n1,4\" flat,0,2\n",
		"two-line titles":  "\"X\n(mm)\",\"Z\n(nm)\"\n-1.5,1200.25\n2,0\n",
		"comments":         "# z_nm,x_mm\nx_mm,z_nm\n# a \"remark\n-1.5,1200.25\n,\n\n;;\n2,0\n",
		"row of units":     "x_mm,z_nm,note\n[mm],[nm],-\n-1.5,1200.25\n2,0\n",
		"units below":      "X\tZ\nmm\tnm\n-1.5\t1200.25\n2\t0\n",
		"full width":       "x_mm,z_nm\n－１．５,1200.25\n2,0\n",
		"joined files":     "x_mm,z_nm\n-1.5,1200.25\n\uFEFFx_mm,z_nm\n2,0\n",
	} {
		t.Run(name, func(t *testing.T) {
			got, err := drain(OpenTable("t.csv", iotest.OneByteReader(strings.NewReader(text)), testColumns...))
			if got != want || err != nil {
				t.Errorf("got %s, %v", got, err)
			}
		})
	}
}

func TestDecimalMarkThatCouldGroupThousands(t *testing.T) {
	for text, want := range map[string]string{
		"x_mm,z_nm\n1.234,2\n":          "[1.234 2 7]",
		"x_mm;z_nm\n1,234;2\n":          "[1.234 2 7]",
		"x_mm\tz_nm\n1,234\t0,500\n":    "[1.234 0.5 7]",
		"x_mm;z_nm\n1.234;2\n1.25;3\n":  "[1.234 2 7][1.25 3 7]",
		"x_mm;z_nm\n1.234.567;1234,5\n": "[1.234567e+06 1234.5 7]",
	} {
		if got, err := readTable(text); got != want || err != nil {
			t.Errorf("%q: got %s, %v", text, got, err)
		}
	}
}

func TestTableRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "t.csv: the file is empty",
		"1,2\n3,4\n":                   "header x_mm,z_nm",
		"title\nx_mm,y_mm\n":           "t.csv:2: there is no column z_nm",
		"x,z\n1,2\n":                   `but there is "x"`,
		"x_mm,Z (µm)\n":                "give its values in nm",
		"x_mm,z_nm\nmm,µm\n":           `t.csv:2: x_mm is "mm"`,
		"x,z\nmm,µm\n":                 `no column x_mm`,
		"x_mm,z_nm,strok\n":            `no column stroke, but there is "strok"`,
		"x_mm,z_nm,Stroke No.\n":       `no column stroke, but there is "Stroke No."`,
		"x_mm,z_nm,X (mm)\n":           "columns 1 and 3 are both x_mm",
		"x_mm,z_nm\n1,2\n\n1\n":        "t.csv:4: the row has 1 value where",
		"x_mm,z_nm\n1,5,2,5\n":         "decimal commas",
		"x_mm,z_nm\n1,\n":              "t.csv:2: z_nm is empty",
		"x_mm,z_nm\r1,2\r1,NaN\r":      `t.csv:3: z_nm is "NaN"`,
		"x_mm,z_nm\n1,1e999\n":         "not a finite number",
		"x_mm,z_nm\n1,0x10\n":          "not a finite number",
		"x_mm,z_nm\n1,1e1_0\n":         "not a finite number",
		"x_mm,z_nm\n#REF!,2\n":         `x_mm is "#REF!"`,
		"x_mm,z_nm\n1,\x1b[2J\n":       `"\x1b[2J"`,
		"x_mm,z_nm\n1,\"2\n3,4\n":      "t.csv:2: a quotation mark is never closed",
		"x_mm,z_nm\n1,2\nz_nm,x_mm\n":  "t.csv:3:",
		"x_mm;z_nm\n1;2\n1.234;2\n":    `t.csv:3: "1.234" is ambiguous`,
		"x_mm\tz_nm\n1,234\t2\n":       "write 1,2340 or 1234",
		"x_mm;z_nm\n0,5;2\n1.234;2\n":  "mix commas and points",
		"PK\x03\x04 and so on":         "workbook",
		strings.Repeat("1", 2<<20):     "longer than the limit of 1 MiB",
		strings.Repeat("title\n", 1e4): "no line names the columns",
	} {
		_, err := readTable(text)
		wantError(t, err, want)
	}
}

func TestOnlyAHeaderlessFileIsErrNoHeader(t *testing.T) {
	for text, want := range map[string]bool{"Mirror 4\n1,2\n": true, "x,z\n1,2\n": false, "x_mm,h\n1,2\n": false} {
		if _, err := readTable(text); errors.Is(err, ErrNoHeader) != want {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestReadFailureIsNotTheEndOfTheTable(t *testing.T) {
	text := "x_mm,z_nm\n" + strings.Repeat("1,2\n", 1000)
	_, err := drain(OpenTable("t.csv", io.MultiReader(strings.NewReader(text), iotest.ErrReader(io.ErrUnexpectedEOF)), testColumns...))
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestGaps(t *testing.T) {
	text := "x_mm\tz_nm\n1\t\n2\tNaN\n3\t#N/A\n4\n5\t6\n"
	got, err := drain(OpenTable("t.csv", strings.NewReader(text), Column{Name: "x_mm"}, Column{Name: "z_nm", Gaps: true}))
	if got != "[1 NaN][2 NaN][3 NaN][4 NaN][5 6]" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestMatrix(t *testing.T) {
	const plain = "[1.5 NaN 3][4 5 6]"
	for text, want := range map[string]string{
		"1.5,,3\n4,5,6\n":                  plain,
		"Mirror 4;;\n;;\n1,5;;3\n4;5;6\n":  plain,
		"# nm\n 1,5 nan 3\n\n 4  5 6\n":    plain,
		"1.5\t\t3\r\n4\t5\t6\r\n":          plain,
		",,\n1.5,,3\n4,5,6\n,,\n":          "[NaN NaN NaN]" + plain + "[NaN NaN NaN]",
		"NaN,NaN,NaN\n1.5,NaN,3\n4,5,6\n":  "[NaN NaN NaN]" + plain,
		"123,4 125,6\n":                    "[123.4 125.6]",
		"1,2,3\n4,5\n":                     "m.csv:2: the row has 2 values",
		"1,2,x\n4,5,6\n":                   `m.csv:1: a value is "x"`,
		"nothing here\nbut words, alas\n ": "no row of numbers",
	} {
		got, err := drain(OpenMatrix("m.csv", strings.NewReader(text)))
		if err != nil {
			wantError(t, err, want)
		} else if got != want {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestNumbersAreRoundedCorrectly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`-?[0-9]{1,12}(\.[0-9]{0,12})?(e-?[0-9]{1,2})?`).Draw(t, "text")
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := parseNumber([]byte(strings.Replace(text, ".", ",", 1))); !ok || got.value != want {
			t.Fatalf("got %v, want %v", got.value, want)
		}
	})
}

func TestRowsAllocateNothing(t *testing.T) {
	table, err := OpenTable("t.csv", strings.NewReader("x_mm;z_nm\n"+strings.Repeat("-1,25;\"3,000000000000000444e-01\"\n", 5000)), testColumns...)
	if err != nil {
		t.Fatal(err)
	}
	if n := testing.AllocsPerRun(4000, func() { table.Next() }); n > 0 || table.Line() != 4002 {
		t.Errorf("%v allocations a row, up to line %d", n, table.Line())
	}
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{"x_mm,z_nm\n1,2\n", "sep=;\n\"X\n(mm)\";z_nm\n1.234,5;\u22122\r", "\xFF\xFEx\x00", ",,\n1,,3\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := OpenTable("t.csv", strings.NewReader(text), testColumns...)
		for err == nil && table.Next() {
			for _, v := range table.Row() {
				if math.IsNaN(v) || math.IsInf(v, 0) {
					t.Fatalf("line %d reads as %v", table.Line(), table.Row())
				}
			}
		}
		if _, err := drain(OpenMatrix("t.csv", strings.NewReader(text))); err != nil && !errors.As(err, new(*Error)) {
			t.Fatalf("bare error %v", err)
		}
	})
}
