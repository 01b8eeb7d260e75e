package journal

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	bolt "go.etcd.io/bbolt"
)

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
		ReadOnly: mode == reading,
		OpenFile: func(name string, flags int, perm os.FileMode) (f *os.File, err error) {
			if file, err = openFile(name, flags, perm, mode); err != nil {
				return nil, err
			}
			if err := lockInTurn(file, mode); err != nil {
				return nil, errors.Join(err, file.Close())
			}
			return file, nil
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

// inParts does n items, a few to a transaction. bbolt holds a whole one in memory,
// and a reader's keeps the daemon's commits waiting.
func inParts(n int, within func(func(*bolt.Bucket) error) error, do func(b *bolt.Bucket, item int) error) (err error) {
	const itemsPerPart = 128
	for first := 0; first < n && err == nil; first += itemsPerPart {
		err = within(func(b *bolt.Bucket) (err error) {
			for item := first; item < min(n, first+itemsPerPart) && err == nil; item++ {
				err = do(b, item)
			}
			return err
		})
	}
	return err
}
