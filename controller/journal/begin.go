package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// Begin stores a new run and gives r its ID. The file appears whole or not at all.
// The caller holds the folder's Lock.
func Begin(stateDir string, r *Record) (*Writer, error) {
	files, err := runFiles(stateDir)
	if err != nil {
		return nil, err
	}
	file := runFile{number: 1}
	if len(files) > 0 {
		file.number = files[len(files)-1].number + 1
	}
	file.path = filepath.Join(runsDir(stateDir), fmt.Sprintf("%06d%s", file.number, suffixRun))
	r.ID, r.GivenS = file.id(), make([]float64, len(r.Program))
	r.Cells, r.Passes, r.AskedS = len(r.Program), r.Program.Passes(), r.Program.TotalS()

	draft := file.path + suffixDraft
	if err = r.store(draft); err == nil {
		err = publish(draft, file.path)
	}
	if err != nil {
		_ = os.Remove(draft)
		return nil, unwritable(file.path, err)
	}
	return newWriter(file.path, r), nil
}

func (r *Record) store(path string) error {
	err := transact(path, creating, func(b *bolt.Bucket) error {
		s := setting{r.Profile, r.Part.DiameterMM, r.Part.RadiusMM, r.Part.Conic, r.SpinRPM}
		return errors.Join(
			putJSON(b, keyVersion, formatVersion), putJSON(b, keyHeader, r.Header), putJSON(b, keySetting, s),
			putJSON(b, keyCheckpoint, r.Checkpoint), putEvents(b, 0, r.Events))
	})
	if err != nil {
		return err
	}
	update := func(do func(*bolt.Bucket) error) error { return transact(path, updating, do) }
	return inParts(chunks(r.Cells), update, func(b *bolt.Bucket, k int) error {
		return errors.Join(put(b, indexed(prefixCells, k), encodeCells(chunkOf(r.Program, k))),
			put(b, indexed(prefixGiven, k), appendFloats(nil, chunkOf(r.GivenS, k)...)))
	})
}

// Reopen returns the unfinished run and its writer, or nils if there is none.
// A *DamagedError means that the newest run cannot be read, and may be unfinished.
func Reopen(stateDir string) (*Record, *Writer, error) {
	files, err := runFiles(stateDir)
	if err != nil || len(files) == 0 || files[len(files)-1].aside() {
		return nil, nil, err
	}
	file := files[len(files)-1]
	if s, err := file.summary(); err != nil || s.Outcome != Unfinished {
		return nil, nil, err
	}
	r, err := file.record()
	if err != nil {
		return nil, nil, err
	}
	return r, newWriter(file.path, r), nil
}

func putEvents(b *bolt.Bucket, first int, events []Event) (err error) {
	for i, event := range events {
		err = errors.Join(err, putJSON(b, indexed(prefixEvent, first+i), event))
	}
	return errors.Join(err, putJSON(b, keyEvents, first+len(events)))
}

func unwritable(path string, cause error) error {
	return fmt.Errorf("the journal %s cannot be written: %w", path, cause)
}
