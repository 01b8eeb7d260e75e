package modbus

import (
	"errors"
	"time"

	library "github.com/simonvetter/modbus"
)

// tcpLink relies on transaction ids to pass over late and repeated replies.
type tcpLink struct{ client *library.ModbusClient }

func dialTCP(e Endpoint, timeout time.Duration) (link, error) {
	client, err := library.NewClient(&library.ClientConfiguration{URL: e.URL, Timeout: timeout, Logger: silent})
	if err != nil {
		return nil, err
	}
	// The library dials for a fixed five seconds, far longer than a bus may be held.
	dialled := make(chan error, 1)
	go func() { dialled <- client.Open() }()
	select {
	case err := <-dialled:
		if err != nil {
			return nil, err
		}
		return tcpLink{client}, nil
	case <-time.After(2 * timeout):
		go func() {
			if <-dialled == nil {
				_ = client.Close() // it was never used
			}
		}()
		return nil, errors.New("connecting timed out")
	}
}

func (l tcpLink) exchange(r request, _ func() bool) ([]uint16, error) { return r.send(l.client) }

// survives is false after a timeout too: half a frame may be left in the stream.
func (l tcpLink) survives(err error) bool { return Refused(err) }

func (l tcpLink) close() { _ = l.client.Close() } // nothing is left to send
