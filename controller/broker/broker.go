// Package broker is the embedded MQTT broker: a nats-server with one listener, held
// wholly in memory, on which only the daemon can speak for its machine.
package broker

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"polishd/controller/access"
)

const (
	// MaxPacketBytes is the largest message. A client that sends more is disconnected.
	MaxPacketBytes = 64 << 10
	// The serial library cannot read from a descriptor above 1023.
	maxConnections   = 256
	maxSubscriptions = 64
	// A client that falls this far behind is disconnected. The daemon must never be, though a
	// flood brings it megabytes while it waits for a core; the others meet writeTimeout first.
	maxBacklogBytes = 16 << 20
	loginTimeout    = 10 * time.Second
	// A client that reads nothing for this long is disconnected; until then it holds up Close.
	writeTimeout = 2 * time.Second
	drainTimeout = time.Second
)

// Options describes a broker.
type Options struct {
	// Listen is host:port; port 0 takes any free one.
	Listen string
	// CommandTopic is the one topic on which operators may publish.
	CommandTopic string
	Accounts     access.Accounts
	// TLS, if set, is required of every client.
	TLS *tls.Config
	Log *slog.Logger
}

// Broker is a running broker.
type Broker struct {
	server  *server.Server
	gate    *gate
	address string
}

// Start returns once the broker takes connections.
func Start(o Options) (*Broker, error) {
	if err := o.Accounts.CheckListen(o.Listen); err != nil {
		return nil, err
	}
	// The server insists on a folder, but nothing is kept there: see createStreams.
	dir, err := os.MkdirTemp("", "polishd-broker-")
	if err != nil {
		return nil, fmt.Errorf("the embedded broker needs a temporary folder: %w", err)
	}
	defer os.RemoveAll(dir)

	b := &Broker{gate: newGate(o, rand.Text())}
	options, err := serverOptions(o, dir, b.gate)
	if err != nil {
		return nil, err
	}
	if b.server, err = server.NewServer(options); err != nil {
		return nil, err
	}
	if err := b.start(o.Log); err != nil {
		b.server.Shutdown()
		return nil, fmt.Errorf("the embedded broker cannot start on %s: %w", o.Listen, err)
	}
	// The server writes the port that it took into its options.
	b.address = net.JoinHostPort(options.MQTT.Host, strconv.Itoa(options.MQTT.Port))
	return b, nil
}

func (b *Broker) start(log *slog.Logger) error {
	logger := newLogger(log)
	b.server.SetLogger(logger, false, false)
	b.server.Start()
	select {
	case cause := <-logger.fatal:
		return errors.New(cause)
	default:
	}
	if err := createStreams(b.server, b.gate.secret); err != nil {
		return err
	}
	close(b.gate.open)
	return nil
}

func serverOptions(o Options, dir string, g *gate) (*server.Options, error) {
	host, port, err := access.SplitListen(o.Listen)
	if port == 0 {
		port = server.RANDOM_PORT
	}
	return &server.Options{
		ServerName:                 "polishd",
		DontListen:                 true, // no NATS port
		NoSigs:                     true,
		CustomClientAuthentication: g,
		MaxConn:                    maxConnections,
		MaxSubs:                    maxSubscriptions,
		MaxPayload:                 MaxPacketBytes,
		MaxPending:                 maxBacklogBytes,
		WriteDeadline:              writeTimeout,
		JetStream:                  true,
		StoreDir:                   dir,
		JetStreamMaxMemory:         64 << 20,
		JetStreamMaxStore:          1 << 20,
		DisableJetStreamBanner:     true,
		MQTT: server.MQTTOpts{
			Host:                      host,
			Port:                      port,
			TLSConfig:                 o.TLS,
			TLSTimeout:                loginTimeout.Seconds(),
			AuthTimeout:               loginTimeout.Seconds(),
			ConsumerMemoryStorage:     true,
			ConsumerInactiveThreshold: keepFor,
			MaxAckPending:             256,
		},
	}, err
}

// Address is the host and port on which the broker listens.
func (b *Broker) Address() string { return b.address }

// DaemonLogin may publish on every topic. It is made anew at each start.
func (b *Broker) DaemonLogin() (user, password string) { return daemonUser, b.gate.secret }

// Close gives subscribers a moment to take what is queued for them, and stops.
func (b *Broker) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	for undelivered(b.server) > 0 && ctx.Err() == nil {
		time.Sleep(5 * time.Millisecond)
	}
	b.server.Shutdown()
	b.server.WaitForShutdown()
}
