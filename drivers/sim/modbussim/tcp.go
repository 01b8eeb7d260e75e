package modbussim

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
)

const (
	maxConnections = 64
	headerBytes    = 7
	maxPDUBytes    = 253
)

func (l *Link) listenTCP(target string) error {
	host, _, _ := net.SplitHostPort(target)
	if host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("the simulator listens only on loopback, not at %s; use a copy of the profile with tcp://127.0.0.1", target)
	}
	listener, err := net.Listen("tcp", target)
	if err != nil {
		return err
	}
	l.close = listener.Close
	l.bench.running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			l.bench.running.Go(func() { l.serveTCP(conn) })
		}
	})
	return nil
}

func (l *Link) serveTCP(conn net.Conn) {
	defer conn.Close()
	defer l.change(func() { delete(l.connections, conn) })
	if !l.admit(conn) {
		return
	}
	in := bufio.NewReader(conn)
	var buffer [headerBytes + maxPDUBytes]byte
	for header := buffer[:headerBytes]; ; {
		if _, err := io.ReadFull(in, header); err != nil {
			return
		}
		length := int(binary.BigEndian.Uint16(header[4:])) - 1
		if length < 1 || length > maxPDUBytes {
			return
		}
		request := buffer[headerBytes:][:length]
		if _, err := io.ReadFull(in, request); err != nil {
			return
		}
		err := l.respond(conn, header[6], request, func(reply []byte) []byte {
			if reply == nil {
				reply = exception(request[0], noSuchUnit)
			}
			out := binary.BigEndian.AppendUint16(append([]byte(nil), header[:4]...), uint16(len(reply)+1))
			return append(append(out, header[6]), reply...)
		})
		if err != nil {
			return
		}
	}
}

func (l *Link) admit(conn net.Conn) (admitted bool) {
	l.change(func() {
		select {
		case <-l.bench.closing:
		default:
			admitted = len(l.connections) < maxConnections
			l.connections[conn] = true
		}
	})
	return admitted
}
