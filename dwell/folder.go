package dwell

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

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
	Version int     `yaml:"version"`
	Part    Part    `yaml:"part,omitempty"`
	SpinRPM float64 `yaml:"spin_rpm,omitempty"`
}

func (m *manifest) SetDefaults() { m.Version = manifestVersion }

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

// Folder is the folder that the job was read from, unless it is a bare table.
func (j *Job) Folder() (dir string, ok bool) { return path.Dir(j.File), path.Base(j.File) == tableName }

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
	if job.Program, err = readProgram(job.File, f); err != nil {
		return nil, err
	}
	return job, nil
}

// manifestNames are where a table's settings may be. Missing them would run a
// curved part as a flat, so the other spelling of the extension counts too.
func manifestNames(table string) []string {
	stem := strings.TrimSuffix(table, path.Ext(table))
	names := []string{stem + "." + manifestName, stem + ".job.yml"}
	if path.Base(table) == tableName {
		names = append(names, path.Join(path.Dir(table), manifestName), path.Join(path.Dir(table), "job.yml"))
	}
	return names
}

func (j *Job) readManifest(open opener) error {
	found := ""
	for _, name := range manifestNames(j.File) {
		m, err := openManifest(open, name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return err
		case found != "":
			return &input.Error{File: name, Cause: found + " describes the same job", Remedy: "keep one of the two"}
		}
		found, j.Part, j.SpinRPM = name, m.Part, m.SpinRPM
	}
	if found == "" {
		return misnamedManifest(open, j.File)
	}
	return nil
}

// misnamedManifest finds settings under a name that Windows would take for the right one.
func misnamedManifest(open opener, table string) error {
	for _, right := range manifestNames(table) {
		dir, base := path.Split(right)
		for _, name := range []string{base + ".txt", strings.ToUpper(base), strings.Replace(base, "job.y", "Job.y", 1)} {
			if f, err := open(dir + name); err == nil {
				_ = f.Close() // nothing was read
				return &input.Error{File: dir + name, Cause: "a job's settings are not read under this name", Remedy: "rename it " + base}
			}
		}
	}
	return nil
}

func openManifest(open opener, name string) (m manifest, err error) {
	f, err := open(name)
	if err != nil {
		return m, input.FileError(name, err)
	}
	defer f.Close()
	data, err := input.ReadAll(name, f, input.MaxYAMLBytes)
	if err != nil {
		return m, err
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return m, &input.Error{File: name, Cause: "the file is empty", Remedy: "copy it again, or delete it if the part is flat"}
	}
	var stated struct{ Version int }
	if err = input.DecodeYAML(name, data, &m); err != nil && yaml.Unmarshal(data, &stated) == nil {
		m.Version = stated.Version
	}
	// A newer version's keys would be refused as unknown, which hides the real cause.
	if m.Version > manifestVersion {
		return m, &input.Error{File: name, Cause: fmt.Sprintf("this polishd reads version %d, not %d", manifestVersion, m.Version), Remedy: "upgrade polishd, or plan the job again"}
	}
	return m, err
}
