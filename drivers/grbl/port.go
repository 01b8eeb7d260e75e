package grbl

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// openPort opens a serial port, locks it, and sets up its line.
//
// The serial library sets the line up, but the bytes go through an os.File. The
// library's own descriptor leaks into child processes, cannot time a write out,
// and panics in select once a process has about a thousand files open.
func openPort(name string, baud int) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, portError(name, err)
	}
	err = control(file, func(fd int) error {
		// Unlike a terminal's exclusive mode, this lock binds root too.
		if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
			return err
		}
		if err := setUpLine(name, baud); err != nil {
			return err
		}
		return errors.Join(keepDTR(fd), excludeOthers(fd), unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCIFLUSH))
	})
	if err != nil {
		return nil, errors.Join(portError(name, err), file.Close())
	}
	return file, nil
}

// control runs a system call on the file's descriptor, which stays non-blocking.
func control(file *os.File, call func(fd int) error) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var callErr error
	err = raw.Control(func(fd uintptr) { callErr = call(int(fd)) })
	return errors.Join(err, callErr)
}

func setUpLine(name string, baud int) error {
	syscall.ForkLock.RLock() // no child starts while the library's descriptor is open
	defer syscall.ForkLock.RUnlock()
	port, err := serial.Open(name, &serial.Mode{BaudRate: baud})
	if err != nil {
		return err
	}
	return port.Close()
}

// keepDTR leaves DTR high when the port closes, so that opening it again does not reboot an Arduino.
func keepDTR(fd int) error {
	t, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return err
	}
	t.Cflag &^= unix.HUPCL
	return unix.IoctlSetTermios(fd, unix.TCSETS, t)
}

// excludeOthers keeps out programs that know nothing of the lock. A pseudo-terminal is
// left alone: it would stay exclusive after a crash, for as long as its other end lives.
func excludeOthers(fd int) error {
	const firstPtyMajor, lastPtyMajor = 136, 143
	var st unix.Stat_t
	if err := unix.Fstat(fd, &st); err != nil {
		return err
	}
	if major := unix.Major(st.Rdev); major >= firstPtyMajor && major <= lastPtyMajor {
		return nil
	}
	return unix.IoctlSetInt(fd, unix.TIOCEXCL, 0)
}

func portError(name string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no serial port %s; plug the board in, correct motion.port, or start 'polishd sim'", name)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("this user may not open %s; add it to the port's group, which is often dialout", name)
	case errors.Is(err, unix.EWOULDBLOCK), errors.Is(err, unix.EBUSY):
		return fmt.Errorf("%s is in use; stop the other polishd or G-code sender first", name)
	}
	return fmt.Errorf("opening %s as a serial port: %w", name, err)
}
