package mqtt

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	keepAlive   = 4 * time.Second
	pingTimeout = 3 * time.Second
	// dialTimeout and retryDelay together stay under the 5 s in which a broker that has
	// returned must be found.
	dialTimeout = 3 * time.Second
	retryDelay  = 500 * time.Millisecond
	// replyTimeout bounds each write, and each wait for the broker's reply.
	replyTimeout = 5 * time.Second

	subscriptionRefused = 0x80
)

// ErrLogin means that the broker does not accept the user and password.
var ErrLogin = errors.New("the login was refused")

// endpoint is all that it takes to connect to a broker.
type endpoint struct {
	url   *url.URL
	tls   *tls.Config
	login Login
	// clientID is secret, or anyone could take the connection over by using it. It stays
	// the same, so that the broker drops a dead connection when the next one comes.
	clientID string
	// will is the topic on which the broker says false when the connection is cut.
	will string
	// divert takes messages before paho sees them; see wire.
	divert func(topic, payload []byte) bool
	// home is the daemon in this process, for its own page's client.
	home *Link
}

func newEndpoint(s Settings, login Login) (e endpoint, err error) {
	if err := s.Validate(); err != nil {
		return e, err
	}
	e = endpoint{login: login, clientID: newClientID()}
	if e.url, err = s.url(); err != nil {
		return e, err
	}
	if encrypted(e.url) {
		if e.tls, err = s.clientTLS(); err != nil {
			return e, err
		}
	}
	if login == (Login{}) {
		e.login, err = s.login()
	}
	return e, err
}

// newClientID has the 23 letters and digits that every broker must take.
func newClientID() string { return "polishd" + rand.Text()[:16] }

// dial goes straight to the broker, where paho would follow the environment's proxy settings.
func (e endpoint) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: dialTimeout}
	switch {
	case websocket(e.url):
		direct := &paho.WebsocketOptions{Proxy: func(*http.Request) (*url.URL, error) { return nil, nil }}
		return paho.NewWebsocket(e.url.String(), e.tls, dialTimeout, nil, direct)
	case encrypted(e.url):
		return (&tls.Dialer{NetDialer: dialer, Config: e.tls}).DialContext(ctx, "tcp", e.url.Host)
	}
	return dialer.DialContext(ctx, "tcp", e.url.Host)
}

// session is one connection, from CONNECT to its end.
type session struct {
	client paho.Client
	// ctx ends with the connection, and its cause says why.
	ctx context.Context
	end context.CancelCauseFunc
}

// connect opens a session that lasts no longer than ctx. Messages come to hear one at a time
// and in order, so it must not block.
func (e endpoint) connect(ctx context.Context, hear func(Message)) (*session, error) {
	conn, err := e.dial(ctx)
	if err != nil {
		return nil, fmt.Errorf("no MQTT broker answers at %s: %w", e.url, err)
	}
	s := new(session)
	s.ctx, s.end = context.WithCancelCause(ctx)
	s.client = paho.NewClient(e.options(hear).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return newWire(conn, e.divert), nil }).
		SetConnectionLostHandler(func(_ paho.Client, err error) {
			s.end(fmt.Errorf("the connection to %s was lost: %w", e.url, err))
		}))
	connecting := s.client.Connect()
	context.AfterFunc(s.ctx, func() {
		// Closing first keeps DISCONNECT from the broker, which then publishes the will.
		_ = conn.Close()
		connecting.Wait()
		s.client.Disconnect(0)
	})
	err = s.wait(connecting)
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		err = ErrLogin
	}
	if err != nil {
		s.end(err)
		return nil, fmt.Errorf("the MQTT broker at %s: %w", e.url, err)
	}
	return s, nil
}

func (e endpoint) options(hear func(Message)) *paho.ClientOptions {
	o := paho.NewClientOptions().AddBroker(e.url.String()).SetProtocolVersion(4).
		SetClientID(e.clientID).SetUsername(e.login.User).SetPassword(e.login.Password).
		SetCleanSession(true).SetAutoReconnect(false).SetOrderMatters(true).
		SetKeepAlive(keepAlive).SetPingTimeout(pingTimeout).
		SetConnectTimeout(replyTimeout).SetWriteTimeout(replyTimeout).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			machine, topic := splitTopic(m.Topic())
			hear(Message{Machine: machine, Topic: topic, Payload: m.Payload(), Retained: m.Retained()})
		})
	if e.will != "" {
		o.SetWill(e.will, offline, 1, true)
	}
	return o
}

func (s *session) wait(token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	case <-time.After(replyTimeout):
		return errors.New("the broker does not reply")
	}
}

// subscribe returns once the broker has granted every topic.
func (s *session) subscribe(machine string, topics ...Topic) error {
	filters := make(map[string]byte, len(topics))
	for _, topic := range topics {
		filters[topic.of(machine)] = 0
	}
	token := s.client.SubscribeMultiple(filters, nil)
	if err := s.wait(token); err != nil {
		return err
	}
	for filter, code := range token.(*paho.SubscribeToken).Result() {
		if code == subscriptionRefused {
			return fmt.Errorf("the broker refuses a subscription to %s; see its access list", filter)
		}
	}
	return nil
}

// publish returns once the message is written or, above QoS 0, confirmed.
func (s *session) publish(topic string, qos byte, retain bool, payload []byte) error {
	return s.wait(s.client.Publish(topic, qos, retain, payload))
}

// disconnect ends the session without the will.
func (s *session) disconnect() {
	const quiesceMS = 250
	s.client.Disconnect(quiesceMS)
	s.end(net.ErrClosed)
}

// pause waits before another try, and reports whether there is to be one.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(retryDelay):
		return true
	}
}

// nudge wakes the reader of a channel of capacity one, without blocking.
func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
