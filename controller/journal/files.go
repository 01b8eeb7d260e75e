package journal

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	suffixRun = ".db"
	// suffixAside marks a damaged record that the operator has given up.
	suffixAside = ".damaged"
	suffixDraft = ".new"
)

// runFile is one run's place on disk.
type runFile struct {
	number int
	path   string
}

func (f runFile) id() string  { return strconv.Itoa(f.number) }
func (f runFile) aside() bool { return strings.HasSuffix(f.path, suffixAside) }

func runsDir(stateDir string) string { return filepath.Join(stateDir, "runs") }

// runFiles lists the runs, oldest first. Numbers order them, as a clock may step.
func runFiles(stateDir string) ([]runFile, error) {
	entries, err := os.ReadDir(runsDir(stateDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var files []runFile
	for _, entry := range entries {
		suffix := filepath.Ext(entry.Name())
		number, notNumber := strconv.Atoi(strings.TrimSuffix(entry.Name(), suffix))
		if notNumber == nil && number > 0 && (suffix == suffixRun || suffix == suffixAside) {
			files = append(files, runFile{number, filepath.Join(runsDir(stateDir), entry.Name())})
		}
	}
	slices.SortFunc(files, func(a, b runFile) int { return a.number - b.number })
	return files, err
}

// publish gives a finished file its name, in a way that survives a power cut.
func publish(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
