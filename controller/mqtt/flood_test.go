package mqtt

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"polishd/controller/api"
)

// flood sends starts as fast as two sockets take them, one at QoS 0 and one at QoS 1.
func flood(t testing.TB, d *daemon) (batches *atomic.Int64, stop func()) {
	batches = new(atomic.Int64)
	var conns []net.Conn
	for qos := range byte(2) {
		conn, err := net.Dial("tcp", d.endpoint.url.Host)
		must(t, err)
		conns = append(conns, conn)
		hello := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
		hello.ProtocolName, hello.ProtocolVersion, hello.CleanSession, hello.ClientIdentifier = "MQTT", 4, true, newClientID()
		must(t, hello.Write(conn))
		batch := bytes.Repeat(publishPacket(t, qos, []byte(`{"command":"start"}`)), 1000)
		go func() { _, _ = io.Copy(io.Discard, conn) }()
		go func() {
			for err := error(nil); err == nil; batches.Add(1) {
				_, err = conn.Write(batch)
			}
		}()
	}
	stop = func() {
		for _, conn := range conns {
			_ = conn.(*net.TCPConn).SetLinger(0)
			_ = conn.Close()
		}
	}
	t.Cleanup(stop)
	eventually(t, "the flood", func() bool { return d.got.count(api.Start) > commandBurst })
	return batches, stop
}

var floodedBrokers = map[string]func(testing.TB) Settings{
	"embedded":  func(testing.TB) Settings { return Settings{Listen: "127.0.0.1:0"} },
	"mosquitto": func(t testing.TB) Settings { return startMosquitto(t, openToAll+"set_tcp_nodelay true\n").settings() },
}

// It runs alone, since a flood takes every core from the tests beside it.
func TestNoAbortIsLostInAFlood(t *testing.T) {
	for name, settings := range floodedBrokers {
		t.Run(name, func(t *testing.T) {
			d := startDaemon(t, settings(t))
			operator := newPanel(t, d.settings, Login{})
			must(t, operator.subscribe(machine, TopicAck))
			_, stop := flood(t, d)
			const aborts = 10
			for i := range aborts {
				id := fmt.Sprint(i)
				operator.send(`{"id":"` + id + `","command":"abort"}`)
				operator.answer(id)
			}
			stop()
			if n := d.got.count(api.Abort); n != aborts || d.logs.has("trying again") {
				t.Errorf("%d of %d aborts arrived, or the connection was lost", n, aborts)
			}
		})
	}
}

// BenchmarkAbortInAFlood times an abort from its sender to its answer.
func BenchmarkAbortInAFlood(b *testing.B) {
	for name, settings := range floodedBrokers {
		b.Run(name, func(b *testing.B) {
			d := startDaemon(b, settings(b))
			client := dialClient(b, d.settings, Login{})
			batches, _ := flood(b, d)
			before := batches.Load()
			var ms []float64
			for b.Loop() {
				began := time.Now()
				_, err := client.Send(patiently(b), machine, api.Command{Verb: api.Abort})
				must(b, err)
				ms = append(ms, time.Since(began).Seconds()*1e3)
				time.Sleep(10 * time.Millisecond)
			}
			slices.Sort(ms)
			b.ReportMetric(ms[len(ms)/2], "median-ms")
			b.ReportMetric(ms[len(ms)-1], "worst-ms")
			b.ReportMetric(float64(batches.Load()-before)*1000/b.Elapsed().Seconds(), "flood/s")
			if d.logs.has("trying again") {
				b.Error("the connection was lost")
			}
		})
	}
}

// On a busy computer paho takes so long over each message that a flood would pass for a trickle.
func TestAbortDoesNotWaitForPaho(t *testing.T) {
	d := startDaemon(t, Settings{Listen: "127.0.0.1:0"})
	stream := append(bytes.Repeat(publishPacket(t, 0, []byte(`{"command":"start"}`)), 10_000), publishPacket(t, 0, []byte("abort"))...)
	forPaho, _ := io.ReadAll(&wire{in: bufio.NewReader(bytes.NewReader(stream)), divert: d.endpoint.divert})
	if n := d.got.count(api.Abort); n != 1 || len(forPaho) > 0 {
		t.Errorf("%d aborts arrived, and paho was given %d bytes", n, len(forPaho))
	}
}

func TestAnswerToAStopOvertakesAFloodsAnswers(t *testing.T) {
	o := newOutbox()
	for i := range 3 * maxQueuedAcks {
		o.post(letter{topic: TopicAck, ofStop: i == maxQueuedAcks})
	}
	if first, _ := o.take(); !first.ofStop {
		t.Error("the stop's answer was dropped, or kept waiting")
	}
}

func TestOwnPageStopsTheMachineWithoutABroker(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close() // it never answers
	d := startDaemon(t, Settings{Broker: "tcp://" + listener.Addr().String()})
	page, err := d.Dial(t.Context())
	must(t, err)
	defer page.Close()
	ack, err := page.Send(patiently(t), machine, api.Command{ID: "a", Verb: api.Abort})
	if err != nil || ack != (api.Ack{ID: "a", OK: true}) || d.got.count(api.Abort) != 1 {
		t.Errorf("%+v, %v, and the controller got %+v", ack, err, d.got.all())
	}
}
