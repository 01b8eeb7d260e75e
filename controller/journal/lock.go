package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// ErrLocked means that the machine has a daemon.
var ErrLocked = errors.New("another polishd already drives this machine")

// Lock makes the caller the only writer in a state folder, until it closes the
// result or dies. It creates the folder.
func Lock(stateDir string) (io.Closer, error) {
	if err := os.MkdirAll(runsDir(stateDir), 0o750); err != nil {
		return nil, fmt.Errorf("state_dir cannot be made: %w", err)
	}
	file, err := os.OpenFile(filepath.Join(stateDir, "lock"), os.O_CREATE|os.O_RDONLY, 0o644)
	if err != nil {
		return nil, fmt.Errorf("state_dir cannot be used: %w", err)
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, fmt.Errorf("%w (it holds %s); stop it first, or command it with 'polishd ctl'", ErrLocked, file.Name())
		}
		return nil, fmt.Errorf("%s cannot be locked: %w", file.Name(), err)
	}
	return file, nil
}

// lockWait outlasts any transaction.
const lockWait = 5 * time.Second

var errInUse = errors.New("another process keeps it locked; end any polishd that was suspended")

// lockInTurn takes the lock that bbolt would take, but fairly. Whoever waits holds the
// folder's lock meanwhile, so readers who keep coming cannot shut a commit out.
func lockInTurn(file *os.File, mode access) error {
	deadline := time.Now().Add(lockWait)
	turn, err := os.Open(filepath.Dir(file.Name()))
	if err != nil {
		return err
	}
	defer unlock(turn)
	if err := awaitLock(turn, unix.LOCK_EX, deadline); err != nil {
		return err
	}
	if mode == reading {
		return awaitLock(file, unix.LOCK_SH, deadline)
	}
	return awaitLock(file, unix.LOCK_EX, deadline)
}

func awaitLock(file *os.File, how int, deadline time.Time) error {
	for ; time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if err := unix.Flock(int(file.Fd()), how|unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
			return err
		}
	}
	return errInUse
}

// unlock frees a file's lock and closes it. Closing is not enough: the memory map that
// bbolt leaves behind in a panic would keep the lock alive.
func unlock(file *os.File) {
	if file != nil {
		_ = unix.Flock(int(file.Fd()), unix.LOCK_UN)
		_ = file.Close()
	}
}
