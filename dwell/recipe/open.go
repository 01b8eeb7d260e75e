package recipe

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/solve"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// Open reads back the result that was saved with a job from dwell.OpenJob.
func Open(job *dwell.Job) (*Result, error) {
	dir, inFolder := job.Folder()
	name := filepath.Join(dir, recordName)
	if _, err := os.Stat(name); !inFolder || err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%s: %w: it was not made by polishd plan", job.Name, ErrNoPlan)
	}
	data, err := input.ReadFile(name, maxRecordBytes)
	if err != nil {
		return nil, err
	}
	r, hash, err := read(data)
	if err != nil {
		return nil, &input.Error{File: name, Cause: err.Error(), Remedy: "plan the job again"}
	}
	if hash != job.Hash() {
		return nil, fmt.Errorf("%s: %w: it was changed after it was planned", job.Name, ErrNoPlan)
	}
	r.Job, r.Program = job, job.Program
	return r, nil
}

func read(data []byte) (r *Result, jobHash string, err error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, "", fmt.Errorf("the file is damaged: %w", err)
	}
	text, err := readEntry(archive, headerEntry, maxHeaderBytes)
	if err != nil {
		return nil, "", err
	}
	var h header
	if err := json.Unmarshal(text, &h); h.Version > recordVersion {
		return nil, "", fmt.Errorf("it has version %d, from a newer polishd", h.Version)
	} else if err != nil || h.Version != recordVersion || h.Free.Validate() != nil || h.Correction.Validate() != nil {
		return nil, "", errors.New("its header is damaged")
	}
	r = &Result{Summary: h.Summary}
	if text, err = readEntry(archive, sourceEntry, maxHeaderBytes); err != nil {
		return nil, "", err
	}
	if err := input.DecodeYAML(sourceEntry, text, &r.Source); err != nil {
		return nil, "", err
	}
	target, err := readMap(archive, targetEntry, h.Grid)
	if err != nil {
		return nil, "", err
	}
	if r.Residual, err = readMap(archive, residualEntry, h.Grid); err != nil {
		return nil, "", err
	}
	if r.tool, err = readTool(archive, h.Tool); err != nil {
		return nil, "", err
	}
	t, err := h.Correction.apply(r.tool)
	if err != nil {
		return nil, "", err
	}
	r.Model, err = solve.NewModel(target, h.Free, t)
	return r, h.JobHash, err
}

func readEntry(archive *zip.Reader, name string, maxBytes int64) ([]byte, error) {
	f, err := archive.Open(name)
	if err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxBytes+1))
	if err != nil || int64(len(data)) > maxBytes {
		return nil, fmt.Errorf("its %s is damaged", name)
	}
	return data, nil
}

func readMap(archive *zip.Reader, name string, g storedGrid) (*surface.Map, error) {
	const farthestMM = 1e7
	if g.Columns < 1 || g.Rows < 1 || g.Columns > surface.MaxPoints/g.Rows || min(g.PitchXMM, g.PitchYMM) < 1/farthestMM ||
		max(g.PitchXMM, g.PitchYMM, math.Abs(g.X0MM), math.Abs(g.Y0MM)) > farthestMM {
		return nil, fmt.Errorf("the grid of its %s is damaged", name)
	}
	size := 8 * g.Columns * g.Rows
	data, err := readEntry(archive, name, int64(size))
	if err != nil || len(data) != size {
		return nil, fmt.Errorf("its %s is damaged", name)
	}
	m := surface.New(surface.Grid(g))
	for k := range m.NM {
		m.NM[k] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*k:]))
	}
	return m, nil
}

func readTool(archive *zip.Reader, t storedTool) (tool.Tool, error) {
	switch t.Shape {
	case "gaussian":
		return tool.Gaussian{TopNMS: t.PeakNMS, SigmaMM: t.SizeMM}, nil
	case "cone":
		return tool.Cone{TopNMS: t.PeakNMS, RadiusMM: t.SizeMM}, nil
	case "pad":
		return tool.Pad{RadiusMM: t.SizeMM, SpinRPM: t.SpinRPM, PrestonNMMM: t.PrestonNMMM}, nil
	case "spot":
		rates, err := readMap(archive, spotEntry, t.Grid)
		if err != nil {
			return nil, err
		}
		return tool.NewSpot(rates)
	}
	return nil, fmt.Errorf("it has a tool of unknown shape %q", t.Shape)
}
