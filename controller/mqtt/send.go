package mqtt

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"polishd/controller/api"
)

// resendDelay is how long a stop waits for its answer before it is sent again.
const resendDelay = 500 * time.Millisecond

// ErrNoAnswer means that a command was sent, and may or may not have taken effect.
var ErrNoAnswer = errors.New("the daemon did not answer")

// request is a command that waits for its answer.
type request struct {
	machine, id string
	answer      chan api.Ack
}

// Send gives cmd an id if it has none, and waits for the answer until ctx ends. A refusal is
// an Ack, not an error.
//
// An abort or a hold is sent again and again until it is answered, across reconnections.
// Any other command is sent once, now or never: a late copy could undo a later abort.
func (c *Client) Send(ctx context.Context, machine string, cmd api.Command) (api.Ack, error) {
	if err := checkName(machine); err != nil {
		return api.Ack{}, err
	}
	if cmd.ID == "" {
		cmd.ID = rand.Text()
	}
	if home := c.homeOf(machine); home != nil && cmd.Verb.Stops() {
		return home.stop(ctx, cmd)
	}
	payload, err := json.Marshal(cmd)
	if err != nil {
		return api.Ack{}, err
	}
	r := &request{machine: machine, id: clip(cmd.ID, maxIDBytes), answer: make(chan api.Ack, 1)}
	c.update(func() { c.waiting[r] = struct{}{} })
	defer c.update(func() { delete(c.waiting, r) })

	for sent := false; ; {
		var resend <-chan time.Time
		err := c.publishCommand(ctx, machine, payload)
		switch {
		case cmd.Verb.Stops() && !errors.Is(err, ErrLogin):
			resend = time.After(resendDelay)
		case err != nil:
			return api.Ack{}, err
		}
		failure := err
		if sent = sent || err == nil; sent {
			failure = ErrNoAnswer
		}
		select {
		case ack := <-r.answer:
			return ack, nil
		case <-resend:
		case <-c.done:
			return api.Ack{}, failure
		case <-ctx.Done():
			return api.Ack{}, fmt.Errorf("%w (%w)", failure, ctx.Err())
		}
	}
}

// stop goes straight to the controller, so that neither a flood nor a dead broker is in its way.
func (l *Link) stop(ctx context.Context, cmd api.Command) (api.Ack, error) {
	answer := make(chan api.Ack, 1)
	cmd = api.Command{ID: clip(cmd.ID, maxIDBytes), Verb: cmd.Verb, By: cmd.By, Source: sourcePage}
	l.intake.commander.Submit(cmd, func(ack api.Ack) {
		ack.ID = cmd.ID
		l.publishAck(ack, true)
		answer <- ack
	})
	select {
	case ack := <-answer:
		return ack, nil
	case <-ctx.Done():
		return api.Ack{}, fmt.Errorf("%w (%w)", ErrNoAnswer, ctx.Err())
	}
}

func (c *Client) publishCommand(ctx context.Context, machine string, payload []byte) error {
	s, err := c.await(ctx, machine)
	if err != nil {
		return err
	}
	if home := c.homeOf(machine); home != nil {
		// By way of a slow broker, it could come after a later stop and undo it.
		home.intake.receiveFrom(sourcePage, payload, false)
		return nil
	}
	return s.publish(topicCmd.of(machine), 0, false, payload)
}

// homeOf is the machine's daemon, if that is in this process.
func (c *Client) homeOf(machine string) *Link {
	if home := c.endpoint.home; home != nil && home.name == machine {
		return home
	}
	return nil
}

func (c *Client) deliver(machine string, ack api.Ack) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for r := range c.waiting {
		if r.machine == machine && r.id == ack.ID {
			r.answer <- ack
			delete(c.waiting, r)
		}
	}
}
