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
//   - Commands are taken out here. paho passes each message through three goroutines, so on a
//     busy computer it may hand on fewer than the rate that marks a flood. None would be shed,
//     and an abort would wait behind megabytes of them.
//   - A packet that is too large is cut short. paho would either hold all 256 MB of it or hang
//     up, and one such message, if retained, would keep the daemon off its broker for good.
//   - Every write has a deadline; paho gives one to publishing only.
type wire struct {
	net.Conn
	in *bufio.Reader
	// divert, if set, is shown each live message at QoS 0, and reports whether to keep it from
	// paho. It must neither block nor keep its arguments.
	divert func(topic, payload []byte) bool
	// header is the unread part of the current packet's fixed header, which is followed by
	// keep bytes to pass on and skip bytes to drop.
	header     []byte
	keep, skip int
	scratch    [1 + binary.MaxVarintLen32]byte
}

const (
	maxRemainingLength = 1<<28 - 1
	// plainPublish begins a PUBLISH at QoS 0 that is not retained.
	plainPublish = 0x30
)

func newWire(conn net.Conn, divert func(topic, payload []byte) bool) *wire {
	return &wire{Conn: conn, in: bufio.NewReaderSize(conn, broker.MaxPacketBytes), divert: divert}
}

func (w *wire) Write(p []byte) (int, error) {
	if err := w.SetWriteDeadline(time.Now().Add(replyTimeout)); err != nil {
		return 0, err
	}
	return w.Conn.Write(p)
}

func (w *wire) Read(p []byte) (int, error) {
	for len(w.header) == 0 && w.keep == 0 {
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
	keep := min(int(length), broker.MaxPacketBytes)
	if kind == plainPublish && w.diverted(keep) {
		w.skip = int(length)
		return nil
	}
	w.keep, w.skip = keep, int(length)-keep
	w.header = binary.AppendUvarint(append(w.scratch[:0], kind), uint64(keep))
	return nil
}

// diverted looks ahead at a message of so many bytes. What it cannot read, it leaves to paho.
func (w *wire) diverted(length int) bool {
	if w.divert == nil || length < 2 {
		return false
	}
	body, err := w.in.Peek(length)
	if err != nil {
		return false
	}
	topicEnd := 2 + int(binary.BigEndian.Uint16(body))
	return topicEnd <= length && w.divert(body[2:topicEnd], body[topicEnd:])
}
