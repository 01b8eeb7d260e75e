package mqtt

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"polishd/controller/access"
	"polishd/controller/api"
)

const (
	machine  = "m1"
	patience = 30 * time.Second
)

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// list is a slice that goroutines may share.
type list[T any] struct {
	mu    sync.Mutex
	items []T
}

func (l *list[T]) add(item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.items = append(l.items, item)
}

func (l *list[T]) all() []T {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.items)
}

// controller accepts every command.
type controller struct{ list[api.Command] }

func (c *controller) Submit(cmd api.Command, answer func(api.Ack)) {
	c.add(cmd)
	answer(api.Ack{OK: true})
}

func (c *controller) count(verb api.Verb) (n int) {
	for _, cmd := range c.all() {
		if cmd.Verb == verb {
			n++
		}
	}
	return n
}

type logbook struct{ list[string] }

func (l *logbook) Write(p []byte) (int, error) { l.add(string(p)); return len(p), nil }
func (l *logbook) has(text string) bool        { return strings.Contains(strings.Join(l.all(), ""), text) }

type daemon struct {
	*Link
	got  controller
	logs logbook
}

func startDaemon(t testing.TB, s Settings, accounts ...access.Account) *daemon {
	t.Helper()
	d := new(daemon)
	var err error
	d.Link, err = Serve(machine, s, accounts, &d.got, slog.New(slog.NewTextHandler(&d.logs, nil)))
	must(t, err)
	t.Cleanup(func() {
		_ = d.Close()
		if t.Failed() {
			t.Log(strings.Join(d.logs.all(), ""))
		}
	})
	return d
}

// onBothBrokers runs a test on a daemon that is online.
func onBothBrokers(t *testing.T, test func(*testing.T, *daemon)) {
	t.Parallel()
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		test(t, startDaemon(t, Settings{Listen: "127.0.0.1:0"}))
	})
	t.Run("mosquitto", func(t *testing.T) {
		t.Parallel()
		d := startDaemon(t, startMosquitto(t, openToAll).settings())
		eventually(t, "the daemon to be online", func() bool { return d.logs.has("msg=online") })
		test(t, d)
	})
}

// panel is a bare connection, which can send what a Client would not.
type panel struct {
	*session
	t     testing.TB
	heard list[Message]
}

func newPanel(t testing.TB, s Settings, login Login) *panel {
	t.Helper()
	e, err := newEndpoint(s, login)
	must(t, err)
	p := &panel{t: t}
	p.session, err = e.connect(t.Context(), p.heard.add)
	must(t, err)
	return p
}

// watching subscribes as shops' panels do: to everything, at QoS 1.
func (p *panel) watching() *panel {
	p.t.Helper()
	must(p.t, p.wait(p.client.Subscribe("polishd/#", 1, nil)))
	return p
}

func (p *panel) send(payload string) {
	p.t.Helper()
	must(p.t, p.publish(topicCmd.of(machine), 1, false, []byte(payload)))
}

func (p *panel) answer(id string) (ack api.Ack) {
	p.t.Helper()
	eventually(p.t, "the answer to "+id, func() bool {
		return slices.ContainsFunc(heard[api.Ack](p, TopicAck), func(a api.Ack) bool { ack = a; return a.ID == id })
	})
	return ack
}

func (p *panel) awaitOnline(want bool) {
	p.t.Helper()
	eventually(p.t, fmt.Sprint("online to be ", want), func() bool {
		said := heard[bool](p, TopicOnline)
		return len(said) > 0 && said[len(said)-1] == want
	})
}

func (p *panel) awaitSeq(seq uint64) {
	p.t.Helper()
	eventually(p.t, fmt.Sprint("state number ", seq), func() bool {
		return slices.ContainsFunc(heard[api.State](p, TopicState), func(s api.State) bool { return s.Seq == seq })
	})
}

func heard[T any](p *panel, topic Topic) (payloads []T) {
	for _, m := range p.heard.all() {
		if m.Topic == topic {
			var payload T
			must(p.t, json.Unmarshal(m.Payload, &payload))
			payloads = append(payloads, payload)
		}
	}
	return payloads
}

func dialClient(t testing.TB, s Settings, login Login) *Client {
	t.Helper()
	c, err := Dial(t.Context(), s, login)
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func patiently(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

const openToAll = "allow_anonymous true\n"

type mosquitto struct {
	t             testing.TB
	address, conf string
	process       *exec.Cmd
}

func startMosquitto(t testing.TB, conf string) *mosquitto {
	t.Helper()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	me, err := user.Current()
	must(t, err)
	conf = fmt.Sprintf("user %s\nlistener %d 127.0.0.1\n%s", me.Username, free.Addr().(*net.TCPAddr).Port, conf)
	m := &mosquitto{t: t, address: free.Addr().String(), conf: writeFile(t, t.TempDir(), "mosquitto.conf", conf)}
	m.start()
	t.Cleanup(m.kill)
	return m
}

func findTool(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skip("Mosquitto is not installed: no " + name)
	return ""
}

func (m *mosquitto) start() {
	m.t.Helper()
	var output logbook
	m.process = exec.Command(findTool(m.t, "mosquitto"), "-c", m.conf)
	m.process.Stderr = &output
	must(m.t, m.process.Start())
	eventually(m.t, "Mosquitto", func() bool { return output.has(" running") || output.has("Error") })
	if output.has("Error") {
		m.t.Fatal(output.all())
	}
}

func (m *mosquitto) kill() {
	_ = m.process.Process.Kill()
	_ = m.process.Wait()
}

func (m *mosquitto) settings() Settings { return Settings{Broker: "tcp://" + m.address} }

// cable lies between a client and its broker, to be cut or jammed.
type cable struct {
	settings Settings
	conns    list[net.Conn]
	// jam is held while nothing may pass.
	jam sync.RWMutex
}

func newCable(t testing.TB, broker string) *cable {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	c := &cable{settings: Settings{Broker: listener.Addr().String()}}
	t.Cleanup(func() { _ = listener.Close(); c.cut() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			c.conns.add(near)
			if far, err := net.Dial("tcp", broker); err == nil {
				go c.carry(far, near)
				go c.carry(near, far)
			}
		}
	}()
	return c
}

func (c *cable) carry(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, bytes.MinRead)
	for {
		n, err := from.Read(buffer)
		c.jam.RLock()
		_, _ = to.Write(buffer[:n])
		c.jam.RUnlock()
		if err != nil {
			return
		}
	}
}

func (c *cable) cut() {
	for _, conn := range c.conns.all() {
		_ = conn.Close()
	}
}
