package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"
)

const (
	suffixRun = ".db"
	// suffixAside marks a damaged record that the operator has given up.
	suffixAside = ".damaged"
	suffixDraft = ".new"

	// lockWait outlasts any commit, and any reading of a whole record.
	lockWait = 5 * time.Second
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

// access is how a file is opened.
type access int

const (
	reading access = iota
	updating
	creating
)

// transact runs one transaction on a file that is open for no longer than that.
func transact(path string, mode access, do func(*bolt.Bucket) error) (err error) {
	var file *os.File
	// bbolt meets a damaged page with a panic, and a cut-short file with a bus error.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its pages are damaged (%v)", cause)
			unlock(file)
		}
	}()
	db, err := bolt.Open(path, 0o640, &bolt.Options{
		Timeout:  lockWait,
		ReadOnly: mode == reading,
		OpenFile: func(name string, flags int, perm os.FileMode) (f *os.File, err error) {
			file, err = openFile(name, flags, perm, mode)
			return file, err
		},
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	// The default of 16 MB a step would waste a small disk.
	db.AllocSize = 1 << 18
	inBucket := func(tx *bolt.Tx) error {
		bucket, err := runBucket(tx, mode)
		if err != nil {
			return err
		}
		return do(bucket)
	}
	if mode == reading {
		return db.View(inBucket)
	}
	return db.Update(inBucket)
}

// openFile keeps bbolt from making a blank record in place of a lost or emptied one.
func openFile(name string, flags int, perm os.FileMode, mode access) (*os.File, error) {
	if mode == creating {
		return os.OpenFile(name, flags|os.O_TRUNC, perm)
	}
	if info, err := os.Stat(name); err == nil && info.Size() == 0 {
		return nil, errors.New("it is empty")
	}
	return os.OpenFile(name, flags&^os.O_CREATE, perm)
}

func runBucket(tx *bolt.Tx, mode access) (*bolt.Bucket, error) {
	if mode == creating {
		return tx.CreateBucket([]byte(bucketName))
	}
	bucket := tx.Bucket([]byte(bucketName))
	if bucket == nil {
		return nil, errors.New("it holds no run")
	}
	var version int
	if err := getJSON(bucket, keyVersion, &version); err != nil {
		return nil, err
	}
	if version > formatVersion {
		return nil, fmt.Errorf("%w (format %d; this one reads up to %d)", errNewerFormat, version, formatVersion)
	}
	return bucket, nil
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
