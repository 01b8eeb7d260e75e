package grblsim

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// cable is the pseudo-terminal and the link to it.
type cable struct {
	link string
	boot Boot
	// master is nil, and fd negative, while the cable is unplugged.
	master *os.File
	fd     int
	// open is whether a host holds the port, and dtr the line that an Arduino reboots on.
	open, dtr bool
}

func (c *cable) plug() error {
	if err := c.freeLink(); err != nil {
		return err
	}
	master, slave, err := pty.Open()
	if err != nil {
		return fmt.Errorf("opening a pseudo-terminal: %w", err)
	}
	fd := int(master.Fd())
	err = errors.Join(actAsSerialPort(fd), os.Symlink(slave.Name(), c.link), slave.Close())
	if err != nil {
		return errors.Join(fmt.Errorf("linking the simulated port: %w", err), master.Close())
	}
	c.master, c.fd, c.open, c.dtr = master, fd, false, false
	return nil
}

// freeLink removes the link that a killed simulator left, and refuses to replace anything else.
func (c *cable) freeLink() error {
	link, err := os.Lstat(c.link)
	if err != nil {
		return nil //nolint:nilerr // nothing is in the way, and Symlink reports any other trouble
	}
	// A terminal made after the link has merely been given the old one's number.
	target, err := os.Stat(c.link)
	if link.Mode()&fs.ModeSymlink == 0 || err == nil && !reused(c.link, link.ModTime(), target) {
		return fmt.Errorf("%s exists: stop the simulator that plays it, or set motion.port to a free path", c.link)
	}
	return os.Remove(c.link)
}

func reused(link string, linked time.Time, target fs.FileInfo) bool {
	const firstPtyMajor, lastPtyMajor = 136, 143
	var st unix.Stat_t
	if unix.Stat(link, &st) != nil || target.Mode()&fs.ModeCharDevice == 0 {
		return false
	}
	major := unix.Major(st.Rdev)
	return major >= firstPtyMajor && major <= lastPtyMajor && time.Unix(st.Ctim.Unix()).After(linked)
}

// actAsSerialPort turns off echo, and sets HUPCL as a serial driver does.
func actAsSerialPort(fd int) error {
	if _, err := term.MakeRaw(fd); err != nil {
		return err
	}
	t, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return err
	}
	t.Cflag |= unix.HUPCL
	return errors.Join(unix.IoctlSetTermios(fd, unix.TCSETS, t), unix.SetNonblock(fd, true))
}

func (c *cable) unplug() {
	if c.master == nil {
		return
	}
	_ = os.Remove(c.link) // gone is what is wanted
	_ = c.master.Close()
	c.master, c.fd, c.open = nil, -1, false
}

// await sleeps until the host says something, or for one tick.
func await(fd int, open bool, tick time.Duration) {
	if !open {
		time.Sleep(tick) // with no host the terminal is always ready, with a hang-up
		return
	}
	_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(tick.Milliseconds()))
}

// read returns what the host has sent, and whether it has just rebooted the board by opening the port.
func (c *cable) read(buffer []byte) (heard []byte, reboots bool) {
	if c.master == nil {
		return nil, false
	}
	n, err := unix.Read(c.fd, buffer)
	open := !errors.Is(err, unix.EIO)
	switch {
	case open && !c.open:
		reboots = c.boot == BootAlways || c.boot == BootOnDTR && !c.dtr
		c.dtr = true
	case !open && c.open:
		t, err := unix.IoctlGetTermios(c.fd, unix.TCGETS)
		c.dtr = err == nil && t.Cflag&unix.HUPCL == 0
	}
	c.open = open
	return buffer[:max(n, 0)], reboots
}

// write drops what nobody reads, as a wire does.
func (c *cable) write(said []byte) {
	if c.open && len(said) > 0 {
		_, _ = unix.Write(c.fd, said)
	}
}
