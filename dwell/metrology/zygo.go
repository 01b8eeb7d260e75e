package metrology

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// zygoInvalid and every count above it mark a point with no data.
const zygoInvalid = 2147483640

// datHeaderBytes is the header's size for each magic number of a MetroPro file.
var datHeaderBytes = map[uint32]int{0x881B036F: 834, 0x881B0370: 834, 0x881B0371: 4096}

// zygoHeader is what the three Zygo formats share.
type zygoHeader struct {
	originX, originY, columns, rows       int
	scale, obliquity, wavelengthM, pitchM float64
	resolution, sign                      int
}

func (h zygoHeader) nmPerCount(src source) (float64, error) {
	counts, known := map[int]float64{0: 4096, 1: 32768, 2: 131072}[h.resolution]
	nm := h.scale * h.obliquity * h.wavelengthM * 1e9 / counts
	switch {
	case !known:
		return 0, src.fault(0, fmt.Sprintf("phase resolution %d is unknown", h.resolution), "export the map as .xyz")
	case !(nm > 0 && nm < maxHeightNM):
		return 0, src.fault(0, fmt.Sprintf("the scale factor %g, obliquity %g and wavelength %g m give no height", h.scale, h.obliquity, h.wavelengthM),
			"set them in the instrument's software and export again")
	}
	return nm, nil
}

func (h zygoHeader) measurement(format string) *Measurement {
	m := &Measurement{Map: blank(h.columns, h.rows, h.pitchM*1e3), Format: format}
	if h.sign != 0 {
		m.notef("the file's data sign is set to inverted, and its heights are read as stored; check a known bump, and use negate if it shows as a hole")
	}
	return m
}

func readZygoDat(src source) (*Measurement, error) {
	data := src.data
	u16 := func(at int) int { return int(binary.BigEndian.Uint16(data[at:])) }
	u32 := func(at int) uint32 { return binary.BigEndian.Uint32(data[at:]) }
	f32 := func(at int) float64 { return float64(math.Float32frombits(u32(at))) }
	headerBytes := datHeaderBytes[u32(0)]
	if len(data) < headerBytes {
		return nil, src.cutShort(0, fmt.Sprintf("it has %d bytes, and its header alone takes %d", len(data), headerBytes))
	}
	h := zygoHeader{
		columns: u16(68), rows: u16(70), resolution: u16(218), sign: u16(232),
		scale: f32(164), wavelengthM: f32(168), obliquity: f32(176), pitchM: f32(184),
	}
	if err := src.checkSize(0, h.columns, h.rows, 4); err != nil {
		return nil, err
	}
	start, size := int64(headerBytes)+int64(u32(60)), int64(4*h.columns*h.rows)
	switch {
	case int64(u32(6)) != int64(headerBytes) || int64(u32(72)) != size:
		return nil, src.fault(0, "the sizes in the header contradict each other", "copy or export the file again")
	case start+size > int64(len(data)):
		return nil, src.cutShort(0, fmt.Sprintf("its header promises %d bytes, and it has %d", start+size, len(data)))
	}
	nm, err := h.nmPerCount(src)
	if err != nil {
		return nil, err
	}
	m := h.measurement("Zygo MetroPro .dat")
	for n := range m.Map.NM {
		if c := int32(u32(int(start) + 4*n)); c < zygoInvalid {
			m.Map.NM[fromTop(m.Map, n)] = float64(c) * nm
		}
	}
	return m, nil
}

// readZygoHeader reads up to the line that holds only "#".
func readZygoHeader(w *words, bytesEach int) (zygoHeader, error) {
	const maxLines = 20
	var lines [][]string
	for {
		line, ok := w.nextLine()
		if !ok {
			return zygoHeader{}, w.ended("it ends inside its header")
		}
		if string(line) == "#" {
			break
		}
		if len(lines) == maxLines {
			return zygoHeader{}, w.src.fault(w.line, "the header has no closing #", "export the map again")
		}
		if len(lines) > 0 || len(line) > 0 {
			lines = append(lines, strings.Fields(string(line)))
		}
	}
	var err error
	first := w.line - len(lines)
	field := func(line, place int) float64 {
		if line <= len(lines) && place <= len(lines[line-1]) {
			if v, ok := finite(lines[line-1][place-1]); ok {
				return v
			}
		}
		if err == nil {
			err = w.src.fault(first+line-1, fmt.Sprintf("field %d of this header line is not a number", place), "export the map again")
		}
		return 0
	}
	h := zygoHeader{
		originX: count(field(4, 1)), originY: count(field(4, 2)), columns: count(field(4, 3)), rows: count(field(4, 4)),
		scale: field(8, 2), wavelengthM: field(8, 3), obliquity: field(8, 5), pitchM: field(8, 7),
		resolution: count(field(11, 1)), sign: count(field(11, 8)),
	}
	if err != nil {
		return zygoHeader{}, err
	}
	return h, w.src.checkSize(first+3, h.columns, h.rows, bytesEach)
}

func readZygoASCII(src source) (*Measurement, error) {
	w := newWords(src)
	h, err := readZygoHeader(w, len("0 "))
	if err != nil {
		return nil, err
	}
	nm, err := h.nmPerCount(src)
	if err != nil {
		return nil, err
	}
	for word := w.next(); string(word) != "#"; word = w.next() {
		if word == nil {
			return nil, w.ended("it ends among the intensities, before any height")
		}
	}
	m := h.measurement("Zygo ASCII .asc")
	for n := range m.Map.NM {
		c, err := w.number(w.next(), n, m.Map.Len())
		if err != nil {
			return nil, err
		}
		if c < zygoInvalid {
			m.Map.NM[fromTop(m.Map, n)] = c * nm
		}
	}
	return m, closingMark(w, m.Map.Len())
}

func readZygoXYZ(src source) (*Measurement, error) {
	w := newWords(src)
	h, err := readZygoHeader(w, len("0 0 0\n"))
	if err != nil {
		return nil, err
	}
	m := h.measurement("Zygo .xyz")
	seen := make([]bool, m.Map.Len())
	for n := range seen {
		column, row, um, err := readXYZPoint(w, n, len(seen))
		if err != nil {
			return nil, err
		}
		i, j := column-h.originX, row-h.originY
		if i < 0 || j < 0 || i >= h.columns || j >= h.rows || seen[j*h.columns+i] {
			return nil, src.fault(w.line, "this pixel is outside the header's grid, or was given before", "export the map again")
		}
		seen[j*h.columns+i] = true
		m.Map.NM[fromTop(m.Map, j*h.columns+i)] = um * 1e3
	}
	return m, closingMark(w, len(seen))
}

func readXYZPoint(w *words, n, total int) (column, row int, um float64, err error) {
	var v [3]float64
	for k := range v {
		word := w.next()
		if k == 2 && bytes.EqualFold(word, []byte("No")) {
			w.next() // "Data"
			v[k] = math.NaN()
		} else if v[k], err = w.number(word, n, total); err != nil {
			return 0, 0, 0, err
		}
	}
	return count(v[0]), count(v[1]), v[2], nil
}

// closingMark insists on the last "#", which shows that the last number is whole.
func closingMark(w *words, total int) error {
	switch word := w.next(); {
	case word == nil:
		return w.ended("the closing # is missing")
	case string(word) != "#":
		return w.tooMany(total)
	}
	return nil
}
