package dwell

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"polishd/dwell/input"
)

// WriteJob saves a job as the folder dir, in place of any job there, and leaves
// other files alone. If it is cut short the folder holds the old job or, for a
// moment, no dwell.csv: never part of a table, nor one job's table with another's part.
func WriteJob(dir string, job *Job) error {
	m := manifest{Version: manifestVersion, Part: job.Part, SpinRPM: job.SpinRPM}
	if err := errors.Join(m.Validate(), m.Part.Validate(), checkProgram(job.Program)); err != nil {
		return fmt.Errorf("%s was not written: %w", dir, err)
	}
	if err := writeFolder(dir, m, job.Program); err != nil {
		return input.FileError(dir, err)
	}
	return nil
}

// checkProgram keeps WriteJob from saving what OpenJob would refuse.
func checkProgram(p Program) error {
	if len(p) == 0 || len(p) > maxCells {
		return fmt.Errorf("the program has %d cells, where a job has 1 to %d", len(p), maxCells)
	}
	for i, c := range p {
		for column, v := range [...]float64{float64(c.Pass), float64(c.Stroke), c.XMM, c.YMM, c.DwellS} {
			if cause, _ := checkValue(column, v); cause != "" || math.IsNaN(v) {
				return fmt.Errorf("cell %d has %s %g", i+1, columns[column].Name, v)
			}
		}
		if i > 0 && c.Pass < p[i-1].Pass {
			return fmt.Errorf("cell %d goes back to pass %d", i+1, c.Pass)
		}
	}
	return nil
}

func writeFolder(dir string, m manifest, p Program) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	table, settings := filepath.Join(dir, tableName), filepath.Join(dir, manifestName)
	draft := filepath.Join(dir, ".draft-"+rand.Text())
	defer os.Remove(draft + ".csv")
	defer os.Remove(draft + ".yaml")
	if err := writeSynced(draft+".csv", func(w io.Writer) error { return writeProgram(w, p) }); err != nil {
		return err
	}
	if err := writeSynced(draft+".yaml", m.write); err != nil {
		return err
	}
	if err := os.Remove(table); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.Rename(draft+".yaml", settings); err != nil {
		return err
	}
	if err := os.Rename(draft+".csv", table); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func (m *manifest) write(w io.Writer) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(m), encoder.Close())
}

func writeSynced(name string, write func(io.Writer) error) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Sync(), f.Close())
}
