package mqtt

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"polishd/controller/api"
)

// Message is one publication of a daemon. Its payload is JSON if the publisher was honest.
type Message struct {
	Machine string
	Topic   Topic
	Payload []byte
	// Retained marks the broker's stored copy, which may be old.
	Retained bool
}

// Client is a panel's end. It reconnects by itself until Close.
type Client struct {
	endpoint endpoint
	ctx      context.Context
	cancel   context.CancelFunc
	done     chan struct{}
	// wake tells run that there is a machine to subscribe to.
	wake chan struct{}

	mu       sync.Mutex
	session  *session // nil while down
	err      error    // why it is down
	watchers []watcher
	// machines has those to subscribe to, and whether this session has done so.
	machines map[string]bool
	// changed is closed and replaced whenever session, err or machines changes.
	changed chan struct{}
	waiting map[*request]struct{}
}

type watcher struct {
	machine string
	hear    func(Message)
}

var errConnecting = errors.New("not yet connected to the MQTT broker")

// Dial connects to the broker that the settings name, and fails if the first try does.
// ctx bounds that try only.
func Dial(ctx context.Context, s Settings, login Login) (*Client, error) {
	e, err := newEndpoint(s, login)
	if err != nil {
		return nil, err
	}
	return dial(ctx, e)
}

// Open is Dial without the wait, for a panel that must come up before its broker does.
func Open(s Settings, login Login) (*Client, error) {
	e, err := newEndpoint(s, login)
	if err != nil {
		return nil, err
	}
	return startClient(e), nil
}

func dial(ctx context.Context, e endpoint) (*Client, error) {
	c := startClient(e)
	if _, err := c.await(ctx, ""); err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func startClient(e endpoint) *Client {
	c := &Client{
		endpoint: e, err: errConnecting,
		done: make(chan struct{}), wake: make(chan struct{}, 1), changed: make(chan struct{}),
		machines: make(map[string]bool), waiting: make(map[*request]struct{}),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	go c.run()
	return c
}

// Watch calls hear with each message of one machine, or of AllMachines, until Close. The
// retained ones come first, and again after each reconnection. Calls come one at a time
// and in order, and must not block.
func (c *Client) Watch(machine string, hear func(Message)) {
	c.update(func() {
		c.watchers = append(slices.Clip(c.watchers), watcher{machine, hear})
		// Subscribing anew brings the retained messages.
		c.machines[c.filterFor(machine)] = false
	})
	nudge(c.wake)
}

// Err is nil while the client is connected, and otherwise says why it is not.
func (c *Client) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Close disconnects.
func (c *Client) Close() error {
	c.mu.Lock()
	s := c.session
	c.mu.Unlock()
	if s != nil {
		s.disconnect()
	}
	c.cancel()
	<-c.done
	return nil
}

// filterFor avoids overlapping subscriptions, for each of which a broker may send a copy.
func (c *Client) filterFor(machine string) string {
	if _, all := c.machines[AllMachines]; all {
		return AllMachines
	}
	return machine
}

func (c *Client) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	close(c.changed)
	c.changed = make(chan struct{})
}

// await returns the session once it hears machine, if one is named. It waits for a first
// connection, but not for a lost one.
func (c *Client) await(ctx context.Context, machine string) (*session, error) {
	for {
		c.mu.Lock()
		s, err, changed := c.session, c.err, c.changed
		subscribed := true
		if machine != "" {
			filter := c.filterFor(machine)
			subscribed = c.machines[filter]
			c.machines[filter] = subscribed
		}
		c.mu.Unlock()
		switch {
		case s != nil && subscribed:
			return s, nil
		case s == nil && !errors.Is(err, errConnecting):
			return nil, err
		}
		nudge(c.wake)
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, fmt.Errorf("the MQTT broker at %s does not reply: %w", c.endpoint.url, ctx.Err())
		}
	}
}

func (c *Client) run() {
	defer close(c.done)
	for again := true; again; again = pause(c.ctx) {
		s, err := c.endpoint.connect(c.ctx, c.hear)
		if err == nil {
			c.update(func() { c.session, c.err = s, nil })
			err = c.keepSubscribed(s)
			s.end(err)
		}
		c.update(func() {
			c.session, c.err = nil, err
			for machine := range c.machines {
				c.machines[machine] = false
			}
		})
	}
}

func (c *Client) keepSubscribed(s *session) error {
	for {
		c.mu.Lock()
		machines, watchers := maps.Clone(c.machines), len(c.watchers)
		c.mu.Unlock()
		for machine, subscribed := range machines {
			if subscribed {
				continue
			}
			if err := s.subscribe(machine, TopicOnline, TopicState, TopicPass, TopicAck); err != nil {
				return err
			}
			// A watcher that came meanwhile may have missed the retained messages.
			c.update(func() { c.machines[machine] = len(c.watchers) == watchers })
		}
		select {
		case <-c.wake:
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		}
	}
}

func (c *Client) hear(m Message) {
	if m.Topic == TopicAck && !m.Retained {
		var ack api.Ack
		if json.Unmarshal(m.Payload, &ack) == nil {
			c.deliver(m.Machine, ack)
		}
	}
	c.mu.Lock()
	watchers := c.watchers
	c.mu.Unlock()
	for _, w := range watchers {
		if w.machine == AllMachines || w.machine == m.Machine {
			w.hear(m)
		}
	}
}
