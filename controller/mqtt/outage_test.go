package mqtt

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"polishd/controller/api"
)

func TestDaemonFindsABrokerThatComesLateAndOneThatReturns(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, openToAll)
	m.kill()
	d := startDaemon(t, m.settings())
	d.PublishState(api.State{Phase: api.Running, Seq: 1})
	for _, id := range []string{"late", "returned"} {
		m.start()
		p := newPanel(t, m.settings(), Login{}).watching()
		p.awaitOnline(true)
		p.awaitSeq(1)
		p.send(`{"id":"` + id + `","command":"ping"}`)
		p.answer(id)
		m.kill()
	}
}

func TestCutLinkFiresTheWillAndLosesCommandsButNoPass(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, openToAll)
	c := newCable(t, m.address)
	d := startDaemon(t, c.settings)
	p := newPanel(t, m.settings(), Login{}).watching()
	p.awaitOnline(true)

	c.cut()
	p.awaitOnline(false)
	c.jam.Lock()
	p.send(`{"id":"stale","command":"start"}`)
	const events = 100
	for i := range events {
		d.PublishState(api.State{Phase: []api.Phase{api.Held, api.Running}[i%2], Seq: uint64(i + 1)})
		d.PublishPass(api.Pass{Pass: i + 1})
	}
	c.jam.Unlock()

	eventually(t, "the events", func() bool { return len(heard[api.Pass](p, TopicPass)) >= events })
	must(t, d.Close())
	p.awaitOnline(false)
	wantPasses(t, p, events)
	if states := heard[api.State](p, TopicState); len(states) != 1 || states[0].Seq != events {
		t.Errorf("want the newest state alone, got %d", len(states))
	}
	if d.got.count(api.Start) != 0 {
		t.Error("a command from the outage took effect")
	}
}

func TestStalledBrokerBlocksNothingAndGetsEachPassOnce(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, openToAll)
	c := newCable(t, m.address)
	d := startDaemon(t, c.settings)
	p := newPanel(t, m.settings(), Login{}).watching()
	eventually(t, "the daemon", func() bool { return d.logs.has("msg=online") })

	c.jam.Lock()
	d.PublishPass(api.Pass{Pass: 1})
	d.PublishPass(api.Pass{Pass: 2})
	const states = 5000 // more than the sockets hold
	for seq := range uint64(states) {
		d.PublishState(api.State{Seq: seq + 1, Notice: strings.Repeat("n", maxTextBytes)})
	}
	eventually(t, "the stall to be noticed", func() bool { return d.logs.has("trying again") })
	c.jam.Unlock()

	p.awaitSeq(states)
	must(t, d.Close())
	eventually(t, "the events", func() bool { return len(heard[api.Pass](p, TopicPass)) >= 2 })
	p.awaitOnline(false)
	wantPasses(t, p, 2)
}

func TestSilentLinkIsNoticedWithNothingToSay(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, Settings{Listen: "127.0.0.1:0"})
	c := newCable(t, d.broker.Address())
	client := dialClient(t, c.settings, Login{})
	c.jam.Lock()
	eventually(t, "the silence to be noticed", func() bool { return client.Err() != nil })
	c.jam.Unlock()
	eventually(t, "the client to be back", func() bool { return client.Err() == nil })
}

func TestCloseReturnsThoughTheBrokerNeverSpeaks(t *testing.T) {
	t.Parallel()
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer mute.Close()
	d := startDaemon(t, Settings{Broker: mute.Addr().String()})
	d.PublishPass(api.Pass{Pass: 1})
	closed := make(chan error)
	go func() { closed <- d.Close() }()
	select {
	case err := <-closed:
		must(t, err)
	case <-time.After(patience):
		t.Fatal("Close hangs")
	}
}

// Mosquitto never refuses a subscription, so this broker is played by hand.
func TestNotOnlineWhileTheSubscriptionIsRefused(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	d := startDaemon(t, Settings{Broker: listener.Addr().String()})
	conn, err := listener.Accept()
	must(t, err)
	defer conn.Close()
	for packet, err := packets.ReadPacket(conn); err == nil; packet, err = packets.ReadPacket(conn) {
		switch packet := packet.(type) {
		case *packets.ConnectPacket:
			must(t, packets.NewControlPacket(packets.Connack).Write(conn))
		case *packets.SubscribePacket:
			refusal := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
			refusal.MessageID, refusal.ReturnCodes = packet.MessageID, []byte{subscriptionRefused}
			must(t, refusal.Write(conn))
		case *packets.PublishPacket:
			t.Fatalf("it published %s", packet)
		}
	}
	eventually(t, "the cause in the log", func() bool { return d.logs.has("refuses a subscription to polishd/m1/cmd") })
}

func TestClientRepeatsAnAbortAcrossAnOutageButNotAStart(t *testing.T) {
	onBothBrokers(t, func(t *testing.T, d *daemon) {
		c := newCable(t, d.endpoint.url.Host)
		client := dialClient(t, c.settings, Login{})
		var messages list[Message]
		client.Watch(AllMachines, messages.add)
		greetings := func() int {
			return len(slices.DeleteFunc(slices.Clone(messages.all()), func(m Message) bool {
				return m.Machine != machine || m.Topic != TopicOnline || !m.Retained
			}))
		}
		eventually(t, "the retained online", func() bool { return greetings() > 0 })
		before := greetings()

		c.jam.Lock()
		c.cut()
		eventually(t, "the loss to be noticed", func() bool { return client.Err() != nil })
		if _, err := client.Send(t.Context(), machine, api.Command{Verb: api.Start}); err == nil || errors.Is(err, ErrNoAnswer) {
			t.Errorf("a start without a broker gave %v", err)
		}
		time.AfterFunc(2*resendDelay, c.jam.Unlock)
		if ack, err := client.Send(patiently(t), machine, api.Command{Verb: api.Abort}); err != nil || !ack.OK {
			t.Fatalf("the abort gave %+v, %v", ack, err)
		}
		if d.got.count(api.Start) != 0 {
			t.Error("the start was delivered late")
		}
		eventually(t, "the watch to be renewed", func() bool { return greetings() > before })
	})
}

func TestOutboxIsBounded(t *testing.T) {
	o := newOutbox()
	for i := range 2 * maxQueuedPasses {
		o.post(letter{topic: TopicState, phase: []api.Phase{api.Held, api.Running}[i%2]})
		o.post(letter{topic: TopicAck})
		o.post(letter{topic: TopicPass})
	}
	var n int
	var last uint64
	for l, ok := o.take(); ok; l, ok = o.take() {
		if n++; l.number <= last {
			t.Fatalf("letter %d came after %d", l.number, last)
		}
		last = l.number
	}
	if n != maxQueuedStates+maxQueuedAcks+maxQueuedPasses || last != o.posted {
		t.Errorf("%d letters, the last %d of %d", n, last, o.posted)
	}
}

func TestSlowBrokerCannotPutThePagesResumeAfterItsAbort(t *testing.T) {
	t.Parallel()
	c := newCable(t, startMosquitto(t, openToAll).address)
	d := startDaemon(t, c.settings)
	page, err := d.Dial(t.Context())
	must(t, err)
	defer page.Close()
	eventually(t, "the daemon", func() bool { return d.logs.has("msg=online") })
	_, err = page.Send(patiently(t), machine, api.Command{Verb: api.Ping})
	must(t, err)

	c.jam.Lock()
	for _, verb := range []api.Verb{api.Resume, api.Abort} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		_, _ = page.Send(ctx, machine, api.Command{Verb: verb})
		cancel()
	}
	c.jam.Unlock()
	eventually(t, "both commands", func() bool { return len(d.got.all()) == 3 })
	if got := d.got.all(); got[1].Verb != api.Resume || got[1].Source != sourcePage {
		t.Errorf("the controller got %+v", got)
	}
}
