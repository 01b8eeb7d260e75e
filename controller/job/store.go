// Package job finds jobs in a machine's jobs_dir, and prepares them for a run.
// No name can leave that folder, by ".." or by a link.
package job

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode"
	"unicode/utf8"

	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

const (
	maxNameBytes = 200
	tableName    = "dwell.csv"
	manifestName = "job.yaml"
)

// Store is a machine's jobs_dir. It is safe from any goroutine.
type Store struct {
	dir   string
	rules safety.Rules

	mu    sync.Mutex
	setup trajectory.Setup
}

// NewStore makes the folder if it is missing.
func NewStore(dir string, setup trajectory.Setup, rules safety.Rules) (*Store, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("jobs_dir cannot be made: %w", err)
	}
	return &Store{dir: dir, setup: setup, rules: rules}, nil
}

// Setup is the machine, with the part where it lies now.
func (s *Store) Setup() trajectory.Setup {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.setup
}

// Place says where the part lies from now on.
func (s *Store) Place(p kinematics.Placement) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setup.Placement = p
}

// Entry is one job in the folder.
type Entry struct {
	Name string `json:"name"`
	// Modified is that of its newest file, and Bytes the size of its table.
	Modified time.Time `json:"modified"`
	Bytes    int64     `json:"bytes"`
}

// List returns the job folders and tables at the top of the folder, by name.
func (s *Store) List() ([]Entry, error) {
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	files, err := fs.ReadDir(root.FS(), ".")
	entries := []Entry{}
	for _, file := range files {
		if entry, ok := describe(root, file.Name()); ok {
			entries = append(entries, entry)
		}
	}
	return entries, err
}

func describe(root *os.Root, name string) (Entry, bool) {
	table, manifest := path.Join(name, tableName), path.Join(name, manifestName)
	if isTable(name) {
		table, manifest = name, strings.TrimSuffix(name, path.Ext(name))+"."+manifestName
	}
	info, err := root.Stat(table)
	if err != nil || !info.Mode().IsRegular() || checkName(name) != nil {
		return Entry{}, false
	}
	entry := Entry{Name: name, Modified: info.ModTime(), Bytes: info.Size()}
	if info, err := root.Stat(manifest); err == nil && info.ModTime().After(entry.Modified) {
		entry.Modified = info.ModTime()
	}
	return entry, true
}

func isTable(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".csv", ".tsv", ".txt":
		return true
	}
	return false
}

// Open reads a job. A missing one is fs.ErrNotExist.
func (s *Store) Open(name string) (*dwell.Job, error) {
	name = strings.TrimSuffix(strings.TrimPrefix(name, "./"), "/")
	if err := checkName(name); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	if _, err := root.Stat(name); errors.Is(err, fs.ErrNotExist) {
		return nil, nameError{fmt.Sprintf("there is no job %q in jobs_dir; copy or upload it there first", name), fs.ErrNotExist}
	}
	return dwell.ReadJob(plainFiles{root}, name)
}

// plainFiles refuses pipes and devices, whose opening or reading may never end.
type plainFiles struct{ root *os.Root }

func (p plainFiles) Open(name string) (fs.File, error) {
	switch info, err := p.root.Stat(name); {
	case err == nil && !info.Mode().IsRegular() && !info.IsDir():
		return nil, errors.New("it is not a plain file")
	case err != nil && !errors.As(err, new(syscall.Errno)):
		// The root's own refusal has no exported name.
		return nil, errors.New("it is reached by a link that is absolute or leaves jobs_dir; copy the job there")
	}
	return p.root.Open(name)
}

// nameError has its own words, and one of fs's errors as its kind.
type nameError struct {
	text string
	kind error
}

func (e nameError) Error() string { return e.text }
func (e nameError) Unwrap() error { return e.kind }

func checkName(name string) error {
	switch {
	case name == "":
		return nameError{"no job is named; give the name of one in jobs_dir", fs.ErrInvalid}
	case len(name) > maxNameBytes:
		return nameError{fmt.Sprintf("a job's name has at most %d bytes", maxNameBytes), fs.ErrInvalid}
	case !utf8.ValidString(name), strings.ContainsFunc(name, unicode.IsControl):
		return nameError{fmt.Sprintf("the job's name %q has characters that are not text; rename it", name), fs.ErrInvalid}
	case !fs.ValidPath(name), strings.HasPrefix(name, "."):
		return nameError{fmt.Sprintf("%q is not a name inside jobs_dir; copy the job there and give its name alone", name), fs.ErrInvalid}
	}
	return nil
}
