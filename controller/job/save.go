package job

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"polishd/dwell"
)

// Save adds a bare dwell table. Like SaveFolder, it keeps only a job that reads
// cleanly, and never replaces one: that is fs.ErrExist.
func (s *Store) Save(name string, table io.Reader) error {
	if !isTable(name) {
		return nameError{fmt.Sprintf("%q is not named as a dwell table; end it in .csv", name), fs.ErrInvalid}
	}
	// A link, unlike a rename, fails where the name is taken.
	return s.add(name, os.Link, func(staged string) error { return writeFile(staged, table) })
}

// SaveFolder adds a job folder. The manifest, its job.yaml, may be nil.
func (s *Store) SaveFolder(name string, table, manifest io.Reader) error {
	if isTable(name) {
		return nameError{fmt.Sprintf("%q is named as a table; leave the ending off a folder's name", name), fs.ErrInvalid}
	}
	return s.add(name, os.Rename, func(staged string) error {
		err := errors.Join(os.Mkdir(staged, 0o750), writeFile(filepath.Join(staged, tableName), table))
		if err == nil && manifest != nil {
			err = writeFile(filepath.Join(staged, manifestName), manifest)
		}
		return err
	})
}

// add builds a job in a hidden folder and moves it into place once it is whole.
func (s *Store) add(name string, move func(from, to string) error, write func(staged string) error) error {
	if err := checkName(name); err != nil {
		return err
	}
	if strings.ContainsAny(name, `/\`) {
		return nameError{fmt.Sprintf("%q is a path; give a name alone", name), fs.ErrInvalid}
	}
	target := filepath.Join(s.dir, name)
	if _, err := os.Lstat(target); err == nil {
		return nameError{fmt.Sprintf("there is a job %q already; give the new one another name", name), fs.ErrExist}
	}
	staging, err := os.MkdirTemp(s.dir, ".upload-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	if err := write(filepath.Join(staging, name)); err != nil {
		return err
	}
	if _, err := dwell.ReadJob(os.DirFS(staging), name); err != nil {
		return err
	}
	return move(filepath.Join(staging, name), target)
}

func writeFile(name string, content io.Reader) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return errors.Join(err, f.Sync(), f.Close())
}
