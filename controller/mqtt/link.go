package mqtt

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/controller/broker"
)

// closeTimeout is how long Close waits for the broker to take the last messages.
const closeTimeout = 3 * time.Second

// Link is the daemon's end: it hears commands, and is an api.Publisher.
type Link struct {
	name     string
	settings Settings
	endpoint endpoint
	broker   *broker.Broker // nil with a site's
	log      *slog.Logger

	outbox *outbox
	intake *intake
	twin   *twinWatch
	// saidOffline and stopRetained ask the publishing goroutine to set the broker right.
	saidOffline, stopRetained chan struct{}

	// closing asks for a last flush, cancel cuts it short, and done follows either.
	closing   context.Context
	close     context.CancelFunc
	cancel    context.CancelFunc
	done      chan struct{}
	heard     chan struct{}
	heardOnce sync.Once
}

// Serve puts the machine called name on its broker. It starts the embedded one, and is heard
// there when it returns. It never waits for a site's.
func Serve(name string, s Settings, accounts access.Accounts, commander api.Commander, log *slog.Logger) (*Link, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	l := &Link{
		name: name, settings: s, log: log, outbox: newOutbox(), twin: newTwinWatch(),
		saidOffline: make(chan struct{}, 1), stopRetained: make(chan struct{}, 1),
		done: make(chan struct{}), heard: make(chan struct{}),
	}
	l.intake = newIntake(commander, l.publishAck, l.twin.err)
	var err error
	if l.endpoint, err = newEndpoint(s, Login{}); err != nil {
		return nil, err
	}
	if s.Broker == "" {
		if err := l.startBroker(accounts); err != nil {
			return nil, err
		}
	}
	commands := topicCmd.of(name)
	l.endpoint.will = TopicOnline.of(name)
	l.endpoint.divert = func(topic, payload []byte) bool {
		if string(topic) != commands {
			return false
		}
		if !l.intake.shed(payload) {
			l.intake.receive(payload, false)
		}
		return true
	}
	ctx, cancel := context.WithCancel(context.Background())
	l.cancel = cancel
	l.closing, l.close = context.WithCancel(ctx)
	go l.run(ctx)
	if l.broker != nil {
		select {
		case <-l.heard:
		case <-time.After(replyTimeout): // run has logged why, and keeps trying
		}
	}
	return l, nil
}

func (l *Link) startBroker(accounts access.Accounts) error {
	config, err := l.settings.serverTLS()
	if err != nil {
		return err
	}
	l.broker, err = broker.Start(broker.Options{
		Listen: l.settings.listen(), CommandTopic: topicCmd.of(l.name), Accounts: accounts, TLS: config, Log: l.log,
	})
	if err != nil {
		return err
	}
	l.settings.Listen = l.broker.Address()
	if host, _, _ := access.SplitListen(l.settings.Listen); config == nil && !access.Loopback(host) {
		l.log.Warn("MQTT passwords cross the network unencrypted; set mqtt.cert_file and key_file")
	}
	l.endpoint.login.User, l.endpoint.login.Password = l.broker.DaemonLogin()
	l.endpoint.url, err = l.settings.url()
	return err
}

// URL is where panels find the broker.
func (l *Link) URL() string { return l.endpoint.url.String() }

// PublishState never blocks. The newest state wins, but no change of phase is skipped while
// the broker keeps up.
func (l *Link) PublishState(s api.State) {
	if err := l.twin.err(); err != nil {
		s.Notice = err.Error()
	}
	l.outbox.post(letter{topic: TopicState, phase: s.Phase, payload: encodeState(l.twin.instance, s)})
}

// PublishPass never blocks. Events wait out an outage, and keep their order.
func (l *Link) PublishPass(p api.Pass) {
	l.outbox.post(letter{topic: TopicPass, payload: encodePass(p)})
}

func (l *Link) publishAck(a api.Ack, ofStop bool) {
	l.outbox.post(letter{topic: TopicAck, ofStop: ofStop, payload: encodeAck(a)})
}

// Dial returns a client with the daemon's own rights, for its page. Like Serve, it does not
// wait for a site's broker. Its commands for this machine do not pass the broker, and its aborts
// and holds need none.
func (l *Link) Dial(ctx context.Context) (*Client, error) {
	e := l.endpoint
	e.will, e.divert, e.clientID, e.home = "", nil, newClientID(), l
	if l.broker == nil {
		return startClient(e), nil
	}
	return dial(ctx, e)
}

// Close publishes what is left, says offline, and stops the embedded broker. A broker that is
// away or stalled delays it by three seconds at most.
func (l *Link) Close() error {
	l.close()
	deadline := time.AfterFunc(closeTimeout, l.cancel)
	<-l.done
	deadline.Stop()
	l.cancel()
	if l.broker != nil {
		l.broker.Close()
	}
	return nil
}
