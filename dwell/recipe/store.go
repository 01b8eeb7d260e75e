package recipe

import (
	"archive/zip"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// The record is a zip archive in the job's folder. It holds a header in JSON, the
// Source in YAML, and each map as little-endian 64-bit floats, row by row from the lowest.
const (
	recordName     = "plan.polishd"
	recordVersion  = 1
	maxRecordBytes = 1 << 30
	maxHeaderBytes = 1 << 20

	headerEntry, sourceEntry              = "plan.json", "source.yaml"
	targetEntry, residualEntry, spotEntry = "target.f64", "residual.f64", "spot.f64"
)

// ErrNoPlan is in Open's error for a job that polishd plan did not make as it now stands.
var ErrNoPlan = errors.New("the job has no plan")

type header struct {
	Version int    `json:"version"`
	JobHash string `json:"job_hash"`
	Summary
	Free surface.Terms `json:"free"`
	Grid storedGrid    `json:"grid"`
	Tool storedTool    `json:"tool"`
}

type storedGrid struct {
	Columns  int     `json:"columns"`
	Rows     int     `json:"rows"`
	PitchXMM float64 `json:"pitch_x_mm"`
	PitchYMM float64 `json:"pitch_y_mm"`
	X0MM     float64 `json:"x0_mm"`
	Y0MM     float64 `json:"y0_mm"`
}

type storedTool struct {
	Shape       string     `json:"shape"`
	PeakNMS     float64    `json:"peak_nm_s,omitzero"`
	SizeMM      float64    `json:"size_mm,omitzero"`
	SpinRPM     float64    `json:"spin_rpm,omitzero"`
	PrestonNMMM float64    `json:"preston_nm_mm,omitzero"`
	Grid        storedGrid `json:"grid,omitzero"`
}

// Save writes the job and its record into dir, and touches no other file there.
// The record names the job by its hash, so it is never taken for another job's.
func (r *Result) Save(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil { //nolint:gosec // the user's umask decides
		return input.FileError(dir, err)
	}
	draft := filepath.Join(dir, ".draft-"+rand.Text())
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666) //nolint:gosec // as above
	if err != nil {
		return input.FileError(dir, err)
	}
	defer os.Remove(draft)
	if err := errors.Join(r.write(f), f.Sync(), f.Close()); err != nil {
		return input.FileError(dir, err)
	}
	if err := dwell.WriteJob(dir, r.Job); err != nil {
		return err
	}
	if err := os.Rename(draft, filepath.Join(dir, recordName)); err != nil {
		return input.FileError(filepath.Join(dir, recordName), err)
	}
	return nil
}

func (r *Result) write(w io.Writer) error {
	h := header{recordVersion, r.Job.Hash(), r.Summary, r.Model.Free, storedGrid(r.Model.Target.Grid), storedTool{}}
	entries := map[string][]byte{targetEntry: encode(r.Model.Target), residualEntry: encode(r.Residual)}
	switch t := r.tool.(type) {
	case tool.Gaussian:
		h.Tool = storedTool{Shape: "gaussian", PeakNMS: t.TopNMS, SizeMM: t.SigmaMM}
	case tool.Cone:
		h.Tool = storedTool{Shape: "cone", PeakNMS: t.TopNMS, SizeMM: t.RadiusMM}
	case tool.Pad:
		h.Tool = storedTool{Shape: "pad", SizeMM: t.RadiusMM, SpinRPM: t.SpinRPM, PrestonNMMM: t.PrestonNMMM}
	case *tool.Spot:
		h.Tool, entries[spotEntry] = storedTool{Shape: "spot", Grid: storedGrid(t.Rates().Grid)}, encode(t.Rates())
	}
	var err error
	if entries[headerEntry], err = json.MarshalIndent(h, "", " "); err != nil {
		return err
	}
	if entries[sourceEntry], err = marshalSource(r.Source); err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	for _, name := range []string{headerEntry, sourceEntry, targetEntry, residualEntry, spotEntry} {
		if entries[name] == nil {
			continue
		}
		// Measured heights hardly compress.
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err != nil {
			return err
		}
		if _, err := entry.Write(entries[name]); err != nil {
			return err
		}
	}
	return archive.Close()
}

// marshalSource makes the paths absolute, so that they hold wherever the job is opened from.
func marshalSource(s Source) ([]byte, error) {
	for _, name := range []*input.Path{&s.Surface.File, &s.Surface.Subtract} {
		if absolute, err := filepath.Abs(string(*name)); *name != "" && err == nil {
			*name = input.Path(absolute)
		}
	}
	return yaml.Marshal(s)
}

func encode(m *surface.Map) []byte {
	data := make([]byte, 0, 8*len(m.NM))
	for _, z := range m.NM {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(z))
	}
	return data
}
