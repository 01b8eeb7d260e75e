package dwell

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"polishd/dwell/input"
)

const (
	tableName    = "dwell.csv"
	manifestName = "job.yaml"
	// manifestVersion is the newest job.yaml that this program reads, and the one that it writes.
	manifestVersion = 1
	maxSpinRPM      = 100_000
)

// manifest is job.yaml: what a machine must know besides the dwell table.
type manifest struct {
	Version version `yaml:"version"`
	Part    Part    `yaml:"part,omitempty"`
	SpinRPM float64 `yaml:"spin_rpm,omitempty"`
}

type version int

func (v *version) SetDefaults() { *v = manifestVersion }

func (v *version) Validate() error {
	if *v < 1 || *v > manifestVersion {
		return input.BadKey("", fmt.Sprintf("this polishd reads version %d, not %d", manifestVersion, *v), "upgrade polishd, or plan the job again")
	}
	return nil
}

func (m *manifest) Validate() error {
	if !(m.SpinRPM >= 0 && m.SpinRPM <= maxSpinRPM) {
		return input.BadKey("spin_rpm", fmt.Sprintf("%g is out of range", m.SpinRPM), fmt.Sprintf("give 0 to %d", maxSpinRPM))
	}
	return nil
}

// OpenJob reads a job folder (dwell.csv and, optionally, job.yaml) or a bare dwell
// table. NAME.csv takes its part and spin from NAME.job.yaml, if that is beside it,
// and a folder's dwell.csv from the folder's job.yaml.
func OpenJob(path string) (*Job, error) {
	return readJob(func(name string) (fs.File, error) { return os.Open(name) }, filepath.Clean(path))
}

// ReadJob is OpenJob inside a file system, such as that of an os.Root.
func ReadJob(fsys fs.FS, name string) (*Job, error) { return readJob(fsys.Open, name) }

type opener func(name string) (fs.File, error)

func readJob(open opener, name string) (*Job, error) {
	job := &Job{Name: name, File: name}
	f, err := open(name)
	if err != nil {
		return nil, input.FileError(name, err)
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		job.File = path.Join(name, tableName)
		if f, err = open(job.File); errors.Is(err, fs.ErrNotExist) {
			return nil, &input.Error{File: name, Cause: "this folder has no " + tableName, Remedy: "name a job folder or a dwell table"}
		} else if err != nil {
			return nil, input.FileError(job.File, err)
		}
		defer f.Close()
	}
	if err := job.readManifest(open); err != nil {
		return nil, err
	}
	if job.Program, err = ReadProgram(job.File, f); err != nil {
		return nil, err
	}
	return job, nil
}

func (j *Job) readManifest(open opener) error {
	name := strings.TrimSuffix(j.File, path.Ext(j.File)) + "." + manifestName
	f, err := open(name)
	// Naming a folder's table instead of the folder must not turn a curved part flat.
	if errors.Is(err, fs.ErrNotExist) && path.Base(j.File) == tableName {
		name = path.Join(path.Dir(j.File), manifestName)
		f, err = open(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return input.FileError(name, err)
	}
	defer f.Close()
	data, err := input.ReadAll(name, f, input.MaxYAMLBytes)
	if err != nil {
		return err
	}
	var m manifest
	if err := input.DecodeYAML(name, data, &m); err != nil {
		return err
	}
	j.Part, j.SpinRPM = m.Part, m.SpinRPM
	return nil
}
