package mqtt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"polishd/controller/broker"
)

// wire is the connection as paho sees it, with three things mended.
//
// Reads are buffered, so that a flood is drained faster than a broker can send it. Every
// write has a deadline; paho gives one to publishing only. And a packet that is too large is
// cut short: paho would either hold all 256 MB of it or hang up, and one such message, if
// retained, would then keep the daemon off its broker for good.
type wire struct {
	net.Conn
	in *bufio.Reader
	// header is the unread part of the current packet's fixed header, which is followed by
	// keep bytes to pass on and skip bytes to drop.
	header     []byte
	keep, skip int
	scratch    [1 + binary.MaxVarintLen32]byte
}

const maxRemainingLength = 1<<28 - 1

func newWire(conn net.Conn) *wire {
	return &wire{Conn: conn, in: bufio.NewReaderSize(conn, 32<<10)}
}

func (w *wire) Write(p []byte) (int, error) {
	if err := w.SetWriteDeadline(time.Now().Add(replyTimeout)); err != nil {
		return 0, err
	}
	return w.Conn.Write(p)
}

func (w *wire) Read(p []byte) (int, error) {
	if len(w.header) == 0 && w.keep == 0 {
		if err := w.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(w.header) > 0 {
		n := copy(p, w.header)
		w.header = w.header[n:]
		return n, nil
	}
	n, err := w.in.Read(p[:min(len(p), w.keep)])
	w.keep -= n
	return n, err
}

func (w *wire) nextPacket() error {
	if _, err := w.in.Discard(w.skip); err != nil {
		return err
	}
	w.skip = 0
	kind, err := w.in.ReadByte()
	if err != nil {
		return err
	}
	// MQTT's remaining length is the same base-128 varint as Go's.
	length, err := binary.ReadUvarint(w.in)
	switch {
	case errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	case err != nil:
		return err
	case length > maxRemainingLength:
		return errors.New("the other end does not speak MQTT")
	}
	w.keep = min(int(length), broker.MaxPacketBytes)
	w.skip = int(length) - w.keep
	w.header = binary.AppendUvarint(append(w.scratch[:0], kind), uint64(w.keep))
	return nil
}
