package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"polishd/dwell"
)

// errNoRun is an fs.ErrNotExist, in the words of the history.
var errNoRun error = noRun{}

type noRun struct{}

func (noRun) Error() string { return "no such run" }
func (noRun) Unwrap() error { return fs.ErrNotExist }

// DamagedError reports a record that cannot be read. The file is left as it is.
type DamagedError struct {
	file  runFile
	cause error
}

func (e *DamagedError) Error() string {
	return fmt.Sprintf("the journal %s is damaged: %v", e.file.path, e.cause)
}

// SetAside gives the run up. Its file is kept under another suffix.
func (e *DamagedError) SetAside() error {
	return publish(e.file.path, strings.TrimSuffix(e.file.path, suffixRun)+suffixAside)
}

// view reads a file, and tells damage from a file that is only out of reach.
func (f runFile) view(do func(*bolt.Bucket) error) error {
	err := transact(f.path, reading, do)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errNewerFormat), errors.Is(err, fs.ErrPermission), errors.Is(err, errInUse),
		errors.Is(err, unix.EMFILE), errors.Is(err, unix.ENFILE), errors.Is(err, unix.ENOMEM):
		return fmt.Errorf("the journal %s cannot be read: %w", f.path, err)
	}
	return &DamagedError{f, err}
}

func readSummary(b *bolt.Bucket, s *Summary) error {
	return errors.Join(getJSON(b, keyHeader, &s.Header), getJSON(b, keyCheckpoint, &s.Checkpoint))
}

func (f runFile) summary() (Summary, error) {
	s := Summary{ID: f.id()}
	err := f.view(func(b *bolt.Bucket) error { return readSummary(b, &s) })
	return s, err
}

// List returns every run, newest first. One that cannot be read is Damaged.
func List(stateDir string) ([]Summary, error) {
	files, err := runFiles(stateDir)
	summaries := make([]Summary, 0, len(files))
	for _, f := range slices.Backward(files) {
		s, unreadable := f.summary()
		if unreadable != nil {
			s = Summary{ID: f.id(), Checkpoint: Checkpoint{Outcome: Damaged}, Damage: unreadable.Error()}
		}
		summaries = append(summaries, s)
	}
	return summaries, err
}

// Read returns one run, by its ID or as "last".
func Read(stateDir, id string) (*Record, error) {
	files, err := runFiles(stateDir)
	if err != nil {
		return nil, err
	}
	for _, f := range slices.Backward(files) {
		if id == "last" || f.id() == strings.TrimLeft(id, "0") {
			return f.record()
		}
	}
	return nil, fmt.Errorf("%w: %q is not in %s; 'polishd history' lists the runs", errNoRun, id, runsDir(stateDir))
}

// record reads the checkpoint first. In a live run, the exposures may be a commit newer.
func (f runFile) record() (*Record, error) {
	var (
		r      = &Record{Summary: Summary{ID: f.id()}}
		s      setting
		events int
	)
	err := f.view(func(b *bolt.Bucket) error {
		return errors.Join(readSummary(b, &r.Summary), getJSON(b, keySetting, &s), getJSON(b, keyEvents, &events))
	})
	if err != nil {
		return nil, err
	}
	r.Profile, r.SpinRPM = s.Profile, s.SpinRPM
	r.Part = dwell.Part{DiameterMM: s.DiameterMM, RadiusMM: s.RadiusMM, Conic: s.Conic}
	r.Program, r.GivenS, r.Events = make(dwell.Program, r.Cells), make([]float64, r.Cells), make([]Event, events)
	if err = inParts(chunks(r.Cells), f.view, r.readChunk); err == nil {
		err = inParts(events, f.view, r.readEvent)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Record) readChunk(b *bolt.Bucket, k int) error {
	cells, givenS := chunkOf(r.Program, k), chunkOf(r.GivenS, k)
	rawCells, err := getChunk(b, prefixCells, k, len(cells)*cellBytes)
	if err != nil {
		return err
	}
	rawGiven, err := getChunk(b, prefixGiven, k, len(cells)*8)
	if err != nil {
		return err
	}
	for i := range cells {
		cells[i], givenS[i] = decodeCell(rawCells[i*cellBytes:]), floatAt(rawGiven[i*8:])
	}
	return nil
}

func (r *Record) readEvent(b *bolt.Bucket, i int) error {
	return getJSON(b, indexed(prefixEvent, i), &r.Events[i])
}
