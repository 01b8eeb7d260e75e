package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Path is a file name in a settings file. DecodeYAML resolves it against that
// file's folder, or against the home folder if it starts with "~/".
type Path string

// ReadFile reads a whole file, and refuses one of more than maxBytes.
func ReadFile(path string, maxBytes int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	defer f.Close()
	return ReadAll(path, f, maxBytes)
}

// ReadAll is ReadFile for a file that is already open.
func ReadAll(name string, f fs.File, maxBytes int64) ([]byte, error) {
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, FileError(name, err)
	case info.IsDir():
		return nil, &Error{File: name, Cause: "this is a folder", Remedy: "name a file inside it"}
	case info.Size() > maxBytes:
		return nil, tooLarge(name, maxBytes)
	}
	// A pipe or a device states no size, so the read is bounded too.
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if n, err := data.ReadFrom(io.LimitReader(f, maxBytes+1)); err != nil {
		return nil, FileError(name, err)
	} else if n > maxBytes {
		return nil, tooLarge(name, maxBytes)
	}
	return data.Bytes(), nil
}

// FileError puts a failure to open or read a user's file into plain words.
func FileError(name string, err error) error {
	e := &Error{File: name, Cause: err.Error(), kind: err}
	var pathErr *fs.PathError
	switch {
	case errors.Is(err, fs.ErrNotExist):
		e.Cause, e.Remedy = "no such file or folder", "check the name and its letter case"
	case errors.Is(err, fs.ErrPermission):
		e.Cause, e.Remedy = "permission denied", "give this user access to it"
	case errors.As(err, &pathErr):
		e.Cause = pathErr.Err.Error()
	}
	return e
}

func tooLarge(name string, maxBytes int64) error {
	return &Error{File: name, Cause: "the file is larger than the limit of " + size(maxBytes), Remedy: "check that it is the right file"}
}

func size(n int64) string {
	switch {
	case n >= 1<<20:
		return fmt.Sprintf("%d MiB", n>>20)
	case n >= 1<<10:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}
