package broker

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/nats-io/nats-server/v2/server"
)

// The dot is there because it is the server's own separator.
const commandTopic, stateTopic = "polishd/m.1/cmd", "polishd/m.1/state"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func options(listen string) Options {
	return Options{Listen: listen, CommandTopic: commandTopic, Log: slog.New(slog.DiscardHandler)}
}

func start(t *testing.T) *Broker {
	t.Helper()
	b, err := Start(options("127.0.0.1:0"))
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

// client speaks MQTT one packet at a time, on a persistent session.
type client struct {
	net.Conn
	t *testing.T
}

func tryConnect(t *testing.T, b *Broker, id, user, password string) (client, bool) {
	t.Helper()
	conn, err := net.Dial("tcp", b.Address())
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	hello := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	hello.ProtocolName, hello.ProtocolVersion, hello.ClientIdentifier = "MQTT", 4, id
	hello.Username, hello.Password, hello.UsernameFlag, hello.PasswordFlag = user, []byte(password), user != "", user != ""
	if user == "" {
		hello.WillFlag, hello.WillRetain, hello.WillTopic, hello.WillMessage = true, true, stateTopic, []byte("forged will")
	}
	_ = hello.Write(conn) // a full broker may have hung up already
	reply, _ := packets.ReadPacket(conn)
	ack, ok := reply.(*packets.ConnackPacket)
	return client{conn, t}, ok && ack.ReturnCode == packets.Accepted
}

func connect(t *testing.T, b *Broker, id string) client {
	t.Helper()
	var user, password string
	if id == "daemon" {
		user, password = b.DaemonLogin()
	}
	c, ok := tryConnect(t, b, id, user, password)
	if !ok {
		t.Fatalf("%s was refused", id)
	}
	return c
}

func (c client) publish(topic, payload string) error {
	p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	p.TopicName, p.Payload, p.Qos, p.MessageID, p.Retain = topic, []byte(payload), 1, 1, true
	if err := p.Write(c); err != nil {
		return err
	}
	_, err := packets.ReadPacket(c)
	return err
}

func (c client) subscribe(qos byte) client {
	p := packets.NewControlPacket(packets.Subscribe).(*packets.SubscribePacket)
	p.Topics, p.Qoss, p.MessageID = []string{"#"}, []byte{qos}, 1
	must(c.t, p.Write(c))
	reply, err := packets.ReadPacket(c)
	must(c.t, err)
	if granted := reply.(*packets.SubackPacket).ReturnCodes[0]; granted != qos {
		c.t.Fatalf("granted %d", granted)
	}
	return c
}

func (c client) next() string {
	p, err := packets.ReadPacket(c)
	must(c.t, err)
	return string(p.(*packets.PublishPacket).Payload)
}

func awaitClients(t *testing.T, b *Broker, n int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); b.server.NumClients() != n; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d clients, want %d", b.server.NumClients(), n)
		}
	}
}

func TestWithoutAccountsOthersMayPublishCommandsOnly(t *testing.T) {
	b := start(t)
	daemon, panel := connect(t, b, "daemon").subscribe(0), connect(t, b, "panel")
	watchers := []client{connect(t, b, "watcher0").subscribe(0), connect(t, b, "watcher1").subscribe(1)}
	for _, topic := range []string{stateTopic, "polishd/m/1/cmd", "polishd/other/cmd", "$JS/API/INFO"} {
		must(t, panel.publish(topic, "forged"))
	}
	must(t, panel.publish(commandTopic, "abort"))
	panel.Close()
	awaitClients(t, b, 3)
	if got := daemon.next(); got != "abort" {
		t.Errorf("the daemon heard %q", got)
	}
	watchers = append(watchers, connect(t, b, "late").subscribe(1))
	must(t, daemon.publish(stateTopic, "real"))
	for qos, watcher := range watchers {
		if got := watcher.next(); got != "real" {
			t.Errorf("watcher %d heard %q", qos, got)
		}
	}
	if _, ok := tryConnect(t, b, "pretender", daemonUser, "guess"); ok {
		t.Error("the daemon's name alone let a client in")
	}
}

func TestNothingIsOnDiskOrOutlivesTheBroker(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	b := start(t)
	connect(t, b, "daemon").subscribe(2).Close()
	must(t, connect(t, b, "panel").publish(commandTopic, "start"))
	info, err := b.server.Jsz(&server.JSzOptions{})
	must(t, err)
	if info.Streams != len(streams()) || info.Store != 0 {
		t.Errorf("%d streams, %d bytes in files", info.Streams, info.Store)
	}
	b.Close()
	if files, _ := os.ReadDir(dir); len(files) != 0 {
		t.Errorf("it left %v", files)
	}

	b = start(t)
	back := connect(t, b, "daemon").subscribe(0)
	must(t, connect(t, b, "panel").publish(commandTopic, "fresh"))
	if got := back.next(); got != "fresh" {
		t.Errorf("heard %q", got)
	}
}

func TestOnlyMQTTListens(t *testing.T) {
	s := start(t).server
	if s.Addr() != nil || s.MonitorAddr() != nil || s.ClusterAddr() != nil || s.ProfilerAddr() != nil || s.GatewayAddr() != nil {
		t.Error("another port is open")
	}
}

func TestStartNamesWhatIsWrong(t *testing.T) {
	taken := start(t).Address()
	if _, err := Start(options(taken)); err == nil || !strings.Contains(err.Error(), "address already in use") {
		t.Errorf("a taken port gave %v", err)
	}
	if _, err := Start(options("0.0.0.0:0")); err == nil || !strings.Contains(err.Error(), "no accounts") {
		t.Errorf("an open listener gave %v", err)
	}
}

func TestCaps(t *testing.T) {
	b := start(t)
	if connect(t, b, "large").publish(commandTopic, strings.Repeat("x", MaxPacketBytes)) == nil {
		t.Error("an oversize message was taken")
	}
	awaitClients(t, b, 0)
	for i := range maxConnections {
		connect(t, b, fmt.Sprint(i))
	}
	if _, ok := tryConnect(t, b, "extra", "", ""); ok {
		t.Error("one connection too many was taken")
	}
}

func TestStalledAndAbsentSubscribersCostBoundedMemory(t *testing.T) {
	b := start(t)
	connect(t, b, "absent").subscribe(1).Close()
	connect(t, b, "stalled").subscribe(0)
	daemon := connect(t, b, "daemon")
	for range 1000 {
		must(t, daemon.publish(stateTopic, strings.Repeat("x", MaxPacketBytes/2)))
	}
	awaitClients(t, b, 1)
	info, err := b.server.Jsz(&server.JSzOptions{})
	must(t, err)
	if limit := uint64(2 * streams()[0].MaxBytes); info.Bytes > limit {
		t.Errorf("the streams hold %d bytes", info.Bytes)
	}
}
