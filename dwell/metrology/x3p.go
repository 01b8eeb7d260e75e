package metrology

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"polishd/dwell/input"
)

const (
	maxXMLBytes = 64 << 20
	// A member above smallMemberBytes may unpack to at most maxExpansion times the
	// archive. Measured heights shrink by less than ten.
	smallMemberBytes = 16 << 20
	maxExpansion     = 100
)

// x3pDocument is the part of ISO 25178-72's main.xml that places heights. Lengths are in metres.
type x3pDocument struct {
	Feature   string   `xml:"Record1>FeatureType"`
	X         x3pAxis  `xml:"Record1>Axes>CX"`
	Y         x3pAxis  `xml:"Record1>Axes>CY"`
	Z         x3pAxis  `xml:"Record1>Axes>CZ"`
	Columns   int      `xml:"Record3>MatrixDimension>SizeX"`
	Rows      int      `xml:"Record3>MatrixDimension>SizeY"`
	Layers    int      `xml:"Record3>MatrixDimension>SizeZ"`
	PointFile string   `xml:"Record3>DataLink>PointDataLink"`
	ValidFile string   `xml:"Record3>DataLink>ValidPointsLink"`
	List      []string `xml:"Record3>DataList>Datum"`
}

type x3pAxis struct {
	AxisType, DataType string
	Increment, Offset  float64
}

// x3pTypes decodes each data type, all little-endian.
var x3pTypes = map[string]struct {
	bytes int
	value func([]byte) float64
}{
	"I": {2, func(b []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(b))) }},
	"L": {4, func(b []byte) float64 { return float64(int32(binary.LittleEndian.Uint32(b))) }},
	"F": {4, func(b []byte) float64 { return float64(math.Float32frombits(binary.LittleEndian.Uint32(b))) }},
	"D": {8, func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }},
}

// x3pArchive is the zip, with the folder in it that holds main.xml.
type x3pArchive struct {
	source
	files  []*zip.File
	folder string
}

func readX3P(src source) (*Measurement, error) {
	a, doc, err := openX3P(src)
	if err != nil {
		return nil, err
	}
	if doc.Feature != "SUR" || doc.X.AxisType != "I" || doc.Y.AxisType != "I" || doc.Layers > 1 {
		return nil, src.fault(0, "this X3P is not one layer of heights on an even grid", "export it as a surface (SUR) with incremental x and y axes")
	}
	if err := src.checkSize(0, doc.Columns, doc.Rows, 0); err != nil {
		return nil, err
	}
	read := a.binaryValues
	if doc.PointFile == "" {
		read = a.listedValues
	}
	values, err := read(doc)
	if err != nil {
		return nil, err
	}
	m := &Measurement{Map: blank(doc.Columns, doc.Rows, doc.X.Increment*1e3), Format: "X3P"}
	m.Map.PitchYMM = doc.Y.Increment * 1e3
	for k, v := range values {
		m.Map.NM[k] = (v*doc.Z.Increment + doc.Z.Offset) * 1e9
	}
	return m, nil
}

func openX3P(src source) (*x3pArchive, *x3pDocument, error) {
	z, err := zip.NewReader(bytes.NewReader(src.data), int64(len(src.data)))
	if z == nil {
		return nil, nil, src.cutShort(0, fmt.Sprintf("it starts as a zip, but has no directory (%v)", err))
	}
	a := &x3pArchive{source: src, files: z.File}
	for _, f := range z.File {
		if folder, name := path.Split(slashed(f.Name)); name == "main.xml" {
			a.folder = folder
		}
	}
	if a.find("main.xml") == nil {
		return nil, nil, src.fault(0, "this zip has no main.xml, so it is not an X3P", "unpack it, or save a spreadsheet as CSV")
	}
	text, err := a.unpack("main.xml", 0, maxXMLBytes)
	if err != nil {
		return nil, nil, err
	}
	doc := &x3pDocument{}
	decoder := xml.NewDecoder(input.Text(bytes.NewReader(text)))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := decoder.Decode(doc); err != nil {
		return nil, nil, src.fault(0, fmt.Sprintf("main.xml is damaged: %.200q", err.Error()), "export the map again")
	}
	if doc.Z.Increment == 0 {
		doc.Z.Increment = 1
	}
	return a, doc, nil
}

func slashed(name string) string { return strings.ReplaceAll(strings.TrimSpace(name), `\`, "/") }

func (a *x3pArchive) find(name string) *zip.File {
	for _, f := range a.files {
		if slashed(f.Name) == a.folder+slashed(name) {
			return f
		}
	}
	return nil
}

// unpack reads a member of least to most bytes, checking its size before its content.
func (a *x3pArchive) unpack(name string, least, most int) ([]byte, error) {
	f := a.find(name)
	if f == nil {
		return nil, a.cutShort(0, fmt.Sprintf("%.80q is missing from it", name))
	}
	size := int(min(f.UncompressedSize64, math.MaxInt32))
	switch {
	case size < least:
		return nil, a.cutShort(0, fmt.Sprintf("%.80q has %d bytes, and the header promises %d", name, size, least))
	case size > most:
		return nil, a.fault(0, fmt.Sprintf("%.80q unpacks to more than the %d bytes that it may have", name, most), "export the map again, with binary data")
	case size > smallMemberBytes && size/maxExpansion > len(a.data):
		return nil, a.fault(0, fmt.Sprintf("%.80q unpacks to over %d times the file's size", name, maxExpansion), "export the map without compression")
	}
	var data []byte
	r, err := f.Open()
	if err == nil {
		// The zip reader fails on any byte past the size vetted above.
		data, err = io.ReadAll(r)
	}
	if err != nil {
		return nil, a.fault(0, fmt.Sprintf("%.80q is damaged (%v)", name, err), "copy or export the file again")
	}
	return data, nil
}

func (a *x3pArchive) binaryValues(doc *x3pDocument) ([]float64, error) {
	kind, known := x3pTypes[doc.Z.DataType]
	if !known {
		return nil, a.fault(0, fmt.Sprintf("the heights' data type %.20q is unknown", doc.Z.DataType), "export the map again")
	}
	n := doc.Columns * doc.Rows
	data, err := a.unpack(doc.PointFile, n*kind.bytes, n*kind.bytes)
	if err != nil {
		return nil, err
	}
	var validBits []byte
	if doc.ValidFile != "" {
		if validBits, err = a.unpack(doc.ValidFile, (n+7)/8, n/8+8); err != nil {
			return nil, err
		}
	}
	values := make([]float64, n)
	for k := range values {
		values[k] = kind.value(data[k*kind.bytes:])
		if validBits != nil && validBits[k/8]>>(k%8)&1 == 0 {
			values[k] = math.NaN()
		}
	}
	return values, nil
}

func (a *x3pArchive) listedValues(doc *x3pDocument) ([]float64, error) {
	if n := doc.Columns * doc.Rows; len(doc.List) != n {
		return nil, a.fault(0, fmt.Sprintf("it lists %d points, and its header promises %d", len(doc.List), n), "export the map again")
	}
	values := make([]float64, len(doc.List))
	for k, text := range doc.List {
		var ok bool
		if text = strings.TrimSpace(text); text == "" || strings.EqualFold(text, "NaN") {
			values[k] = math.NaN()
		} else if values[k], ok = finite(text); !ok {
			return nil, a.fault(0, fmt.Sprintf("point %d is %.40q, which is not a number", k+1, text), "export the map again")
		}
	}
	return values, nil
}
