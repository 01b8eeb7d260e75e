package modbussim

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// listenRTU links a pseudo-terminal at path.
func (l *Link) listenRTU(path string) error {
	if old, err := os.Readlink(path); err == nil && strings.HasPrefix(old, "/dev/pts/") {
		_ = os.Remove(path) // an earlier simulator's; if it stays, linking fails below
	}
	line, port, err := openPTY()
	if err != nil {
		return err
	}
	if err := os.Symlink(port.Name(), path); err != nil {
		return errors.Join(fmt.Errorf("the simulator needs a free path for its serial line: %w", err), line.Close(), port.Close())
	}
	// The port is held open, so that the line does not hang up between clients.
	l.close = func() error { return errors.Join(os.Remove(path), line.Close(), port.Close()) }
	l.bench.running.Go(func() { l.serveRTU(line) })
	return nil
}

// openPTY returns a raw terminal whose master can be closed during a read.
func openPTY() (line, port *os.File, err error) {
	master, port, err := pty.Open()
	if err != nil {
		return nil, nil, err
	}
	defer master.Close()
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, nil, errors.Join(err, port.Close())
	}
	_, rawErr := term.MakeRaw(int(port.Fd()))
	if err := errors.Join(rawErr, unix.SetNonblock(fd, true)); err != nil {
		return nil, nil, errors.Join(err, unix.Close(fd), port.Close())
	}
	return os.NewFile(uintptr(fd), master.Name()), port, nil
}

func (l *Link) serveRTU(line io.ReadWriter) {
	in := bufio.NewReader(line)
	for {
		frame, err := peekFrame(in)
		if err != nil {
			return
		}
		body, used := frame[:len(frame)-2], len(frame)
		if crc(body) != binary.LittleEndian.Uint16(frame[len(body):]) {
			used = in.Buffered()
		} else if l.respond(line, body[0], body[1:], func(reply []byte) []byte { return frameRTU(body[0], reply) }) != nil {
			return
		}
		_, _ = in.Discard(used) // they are buffered
	}
}

// peekFrame finds a request's end from its function, since a terminal keeps no pauses.
func peekFrame(in *bufio.Reader) ([]byte, error) {
	const shortest = 8
	frame, err := in.Peek(shortest)
	if err != nil || frame[1] != writeRegisters && frame[1] != writeCoils {
		return frame, err
	}
	return in.Peek(shortest + 1 + int(frame[6]))
}

func frameRTU(id byte, reply []byte) []byte {
	if reply == nil {
		return nil
	}
	out := append([]byte{id}, reply...)
	return binary.LittleEndian.AppendUint16(out, crc(out))
}

func crc(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum ^= uint16(b)
		for range 8 {
			sum = sum>>1 ^ sum&1*0xA001
		}
	}
	return sum
}
