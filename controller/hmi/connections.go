package hmi

import (
	"crypto/tls"
	"net"
	"net/http"
	"slices"
	"sync"
)

// maxConnections keeps the process well under 1024 descriptors, past which the
// serial library cannot wait on a port.
const maxConnections = 256

// connections bounds a server's connections. When they are all taken, the one that has
// been unused longest gives way, so forgotten ones cannot shut out an abort.
type connections struct {
	limit int

	mu   sync.Mutex
	open map[net.Conn]bool
	// unused has those with no request in hand, oldest first.
	unused []net.Conn
}

func newConnections(limit int) *connections {
	return &connections{limit: limit, open: make(map[net.Conn]bool)}
}

// track is an http.Server's ConnState.
func (c *connections) track(conn net.Conn, state http.ConnState) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn() // closing it sends nothing, so cannot block
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unused = slices.DeleteFunc(c.unused, func(other net.Conn) bool { return other == conn })
	switch state {
	case http.StateNew:
		c.open[conn] = true
		c.unused = append(c.unused, conn)
	case http.StateIdle:
		if c.open[conn] {
			c.unused = append(c.unused, conn)
		}
	case http.StateClosed, http.StateHijacked:
		delete(c.open, conn)
	}
	if len(c.open) > c.limit {
		oldest := c.unused[0]
		c.unused = c.unused[1:]
		delete(c.open, oldest)
		_ = oldest.Close()
	}
}
