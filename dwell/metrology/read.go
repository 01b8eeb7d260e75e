// Package metrology reads instruments' files into height maps, and prepares a
// recipe's surface from one. The format is told by content, never by name.
//
// An instrument's grid is centred on the origin with y up; a table of points
// keeps its coordinates. Reading alters no height: whatever is doubtful is either
// refused or named in a note.
package metrology

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"polishd/dwell/input"
	"polishd/dwell/surface"
)

const (
	maxFileBytes = 512 << 20
	// maxHeightNM is a metre: a larger value is a marker or a slip of units.
	maxHeightNM = 1e9
	minPitchMM  = 1e-7
	maxPitchMM  = 1e3
)

// ErrNoPitch is in Read's error when neither the file nor the caller gives a pitch.
var ErrNoPitch = errors.New("the file does not say how far apart its points are")

// Measurement is a map as its file gives it.
type Measurement struct {
	Map *surface.Map
	// Format names the kind of file, for people.
	Format string
	// Notes name what was assumed, or is doubtful.
	Notes []string
	// placed means that the file gave each point's coordinates.
	placed bool
}

// Read reads a height map. A pitchMM above 0 supplies the pitch that a file lacks,
// or replaces an instrument's own.
func Read(path string, pitchMM float64) (*Measurement, error) { return read(path, pitchMM, nil) }

func read(path string, pitchMM float64, noDataNM *float64) (*Measurement, error) {
	data, err := input.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	src := source{path, data}
	m, err := parse(src, pitchMM)
	if err != nil {
		return nil, err
	}
	if noDataNM != nil {
		m.drop(*noDataNM)
		if err := m.check(src); err != nil {
			return nil, err
		}
	}
	m.noteMarker()
	return m, nil
}

// drop makes a gap of each point at one height, to the six digits that a note gives.
func (m *Measurement) drop(nm float64) {
	points := 0
	for k, z := range m.Map.NM {
		if math.Abs(z-nm) <= 1e-5*math.Abs(nm) {
			m.Map.NM[k] = math.NaN()
			points++
		}
	}
	m.notef("no_data_nm dropped %d of the points", points)
}

// ReadRates reads a tool's table, x_mm,y_mm,rate_nm_s, as the depth removed in one second.
func ReadRates(path string) (*surface.Map, error) {
	data, err := input.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return parseRates(source{path, data})
}

func parseRates(src source) (*surface.Map, error) {
	m, err := readPoints(src, input.Column{Name: "rate_nm_s", Gaps: true})
	if err == nil {
		err = m.check(src)
	}
	if err != nil {
		return nil, err
	}
	return m.Map, nil
}

func parse(src source, pitchMM float64) (*Measurement, error) {
	m, err := readerFor(src)(src)
	if err != nil {
		return nil, err
	}
	if err := m.setPitch(src, pitchMM); err != nil {
		return nil, err
	}
	if err := m.check(src); err != nil {
		return nil, err
	}
	return m, nil
}

var codeVHeader = regexp.MustCompile(`(?im)(^|\r)[ \t]*(GRD|ZRN|ZFR|UDI)[ \t]+\d`)

func readerFor(src source) func(source) (*Measurement, error) {
	refuse := func(cause, remedy string) func(source) (*Measurement, error) {
		return func(source) (*Measurement, error) { return nil, src.fault(0, cause, remedy) }
	}
	switch {
	case len(src.data) >= 4 && datHeaderBytes[binary.BigEndian.Uint32(src.data)] > 0:
		return readZygoDat
	case bytes.HasPrefix(src.data, []byte("PK\x03\x04")):
		return readX3P
	case bytes.HasPrefix(src.data, []byte("\x89HDF")):
		return refuse("this is an HDF5 file, such as Zygo's .datx, which polishd does not read",
			"in Mx, save the data as MetroPro .dat, .asc or .xyz")
	}
	head := make([]byte, 64<<10)
	n, _ := io.ReadFull(src.text(), head) // A short file is no fault here.
	head = plainSpaces(head[:n])
	switch {
	case len(head) == 0:
		return refuse("the file is empty", "export the map again")
	case bytes.HasPrefix(head, []byte("Zygo ASCII Data File")):
		return readZygoASCII
	case bytes.HasPrefix(head, []byte("Zygo XYZ Data File")):
		return readZygoXYZ
	case bytes.IndexByte(head, 0) >= 0:
		return refuse("this is not a map format that polishd knows", "export Zygo .dat, .asc or .xyz, X3P, CODE V .int, or CSV")
	case codeVHeader.Match(head):
		return readCodeV
	}
	return readTable
}

func (m *Measurement) setPitch(src source, pitchMM float64) error {
	g := &m.Map.Grid
	differs := pitchMM != 0 && math.Abs(pitchMM-g.PitchXMM) > 1e-3*pitchMM
	switch {
	case m.placed && differs:
		return src.fault(0, fmt.Sprintf("its coordinates are %.6g mm apart, not the %g mm given", g.PitchXMM, pitchMM), "leave the pitch out")
	case m.placed:
		return nil
	case g.PitchXMM == 0 && pitchMM == 0:
		return fmt.Errorf("%s: %w", src.file, ErrNoPitch)
	case g.PitchXMM == 0:
		g.PitchXMM, g.PitchYMM = pitchMM, pitchMM
	case pitchMM != 0:
		if differs {
			m.notef("the file's pitch of %.6g mm is replaced by %g mm", g.PitchXMM, pitchMM)
		}
		g.PitchXMM, g.PitchYMM = pitchMM, g.PitchYMM/g.PitchXMM*pitchMM
	}
	*g = surface.Centred(g.Columns, g.Rows, g.PitchXMM, g.PitchYMM)
	return nil
}

// check holds every format to what the rest of the product relies on.
func (m *Measurement) check(src source) error {
	for _, pitch := range []float64{m.Map.PitchXMM, m.Map.PitchYMM} {
		if !(pitch >= minPitchMM && pitch <= maxPitchMM) {
			return src.fault(0, fmt.Sprintf("a pitch of %g mm is out of range", pitch), "check the instrument's lateral calibration")
		}
	}
	s := m.Map.Stats()
	switch {
	case s.Points == 0:
		return src.fault(0, "no point has a height", "check the mask in the instrument's software")
	case max(-s.MinNM, s.MaxNM) > maxHeightNM:
		return src.fault(0, fmt.Sprintf("heights run from %g to %g nm, more than a metre", s.MinNM, s.MaxNM), "check the file's units")
	}
	return nil
}

func (m *Measurement) notef(format string, args ...any) {
	m.Notes = append(m.Notes, fmt.Sprintf(format, args...))
}

// source is a file's name, for messages, and its content.
type source struct {
	file string
	data []byte
}

func (s source) text() io.Reader { return input.Text(bytes.NewReader(s.data)) }

func (s source) fault(line int, cause, remedy string) error {
	return &input.Error{File: s.file, Line: line, Cause: cause, Remedy: remedy}
}

func (s source) cutShort(line int, detail string) error {
	return s.fault(line, "the file is cut short: "+detail, "copy or export it again")
}

// checkSize vets a header's grid before anything is allocated for it. Each point
// takes at least bytesEach of the file.
func (s source) checkSize(line, columns, rows, bytesEach int) error {
	switch {
	case columns < 2 || rows < 2:
		return s.fault(line, fmt.Sprintf("a grid of %d × %d points is not a map", columns, rows), "export the heights of an area")
	case columns > surface.MaxPoints/rows:
		return s.fault(line, fmt.Sprintf("%d × %d is more than the limit of %d points", columns, rows, surface.MaxPoints), "export a coarser map")
	case columns*rows*bytesEach > len(s.data):
		return s.cutShort(line, fmt.Sprintf("its header promises %d × %d points, and it has only %d bytes", columns, rows, len(s.data)))
	}
	return nil
}

// blank is a map with no data, which setPitch will centre.
func blank(columns, rows int, pitchMM float64) *surface.Map {
	return surface.New(surface.Grid{Columns: columns, Rows: rows, PitchXMM: pitchMM, PitchYMM: pitchMM})
}

// fromTop is the index of the nth point of a file that starts at the top left.
func fromTop(m *surface.Map, n int) int { return (m.Rows-1-n/m.Columns)*m.Columns + n%m.Columns }
