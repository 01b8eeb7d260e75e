package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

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

// unlock frees a file that bbolt left behind in a panic. Closing is not enough:
// its memory map would keep the lock alive.
func unlock(file *os.File) {
	if file != nil {
		_ = unix.Flock(int(file.Fd()), unix.LOCK_UN)
		_ = file.Close()
	}
}
