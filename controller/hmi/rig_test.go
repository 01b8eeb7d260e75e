package hmi

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	nats "github.com/nats-io/nats-server/v2/server"
	"golang.org/x/crypto/bcrypt"

	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/controller/job"
	"polishd/controller/mqtt"
	"polishd/safety"
	"polishd/trajectory"
)

const password = "figure-of-merit"

var quiet = slog.New(slog.DiscardHandler)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

func testAccounts() access.Accounts {
	hash := string(must(bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)))
	return access.Accounts{
		{Name: "day-shift", Role: access.Operator, PasswordHash: hash},
		{Name: "office", Role: access.Viewer, PasswordHash: hash},
	}
}

// puppet is a daemon whose state a test sets. It accepts every command, and keeps them.
type puppet struct {
	link *mqtt.Link

	mu       sync.Mutex
	state    api.State
	silent   bool
	commands []api.Command
	// slowness delays each answer.
	slowness time.Duration
}

func startPuppet(t *testing.T, name string, s mqtt.Settings) *puppet {
	t.Helper()
	p := &puppet{state: api.State{Phase: api.Idle, Process: "ibf", Homed: true, Axes: map[string]float64{"x": 0, "y": 0}}}
	p.link = must(mqtt.Serve(name, s, nil, p, quiet))
	done := make(chan struct{})
	t.Cleanup(func() { <-done; p.link.Close() })
	go func() {
		defer close(done)
		for ; t.Context().Err() == nil; time.Sleep(100 * time.Millisecond) {
			p.publish()
		}
	}()
	return p
}

func (p *puppet) publish() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.silent {
		p.state.Seq++
		p.state.UnixS = float64(time.Now().UnixMilli()) / 1000
		p.link.PublishState(p.state)
	}
}

func (p *puppet) set(change func(*api.State)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.state)
}

func (p *puppet) silence(silent bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.silent = silent
}

func (p *puppet) Submit(cmd api.Command, answer func(api.Ack)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.commands = append(p.commands, cmd)
	time.AfterFunc(p.slowness, func() { answer(api.Ack{OK: true}) })
}

func (p *puppet) heard(verb api.Verb) []api.Command {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.commands), func(c api.Command) bool { return c.Verb != verb })
}

// await returns the first command of a kind.
func (p *puppet) await(t *testing.T, verb api.Verb) api.Command {
	t.Helper()
	eventually(t, "the daemon hears "+string(verb), func() bool { return len(p.heard(verb)) > 0 })
	return p.heard(verb)[0]
}

// rig is the page of a puppet called ibf1, on a real broker.
type rig struct {
	*puppet
	t       *testing.T
	options Options
	jobsDir string
	server  *Server
}

func newRig(t *testing.T, accounts access.Accounts) *rig {
	t.Helper()
	return newRigOn(t, mqtt.Settings{Listen: "127.0.0.1:0"}, accounts)
}

// startSiteBroker is a shop's own broker, which any number of daemons may share.
func startSiteBroker(t *testing.T) mqtt.Settings {
	t.Helper()
	options := &nats.Options{
		ServerName: "site", DontListen: true, NoSigs: true, JetStream: true, StoreDir: t.TempDir(),
		MQTT: nats.MQTTOpts{Host: "127.0.0.1", Port: nats.RANDOM_PORT},
	}
	broker := must(nats.NewServer(options))
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	return mqtt.Settings{Broker: fmt.Sprint("tcp://127.0.0.1:", options.MQTT.Port)}
}

func newRigOn(t *testing.T, broker mqtt.Settings, accounts access.Accounts) *rig {
	t.Helper()
	r := &rig{t: t, puppet: startPuppet(t, "ibf1", broker), jobsDir: t.TempDir()}
	client := must(r.link.Dial(t.Context()))
	t.Cleanup(func() { client.Close() })
	axis := trajectory.Limits{Min: -150, Max: 150, Speed: 50, Accel: 200, Jerk: 5000}
	setup := trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{axis, axis}, PathToleranceMM: 0.02}
	r.options = Options{Client: client, Accounts: accounts, Log: quiet, Daemon: &Daemon{
		Name: "ibf1", StateDir: t.TempDir(), Jobs: must(job.NewStore(r.jobsDir, setup, safety.Rules{MaxDwellErrorPct: 2})),
		Metrics: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "polishd_up 1") }),
	}}
	r.serve("127.0.0.1:0")
	return r
}

// serve starts the page, in place of any before it.
func (r *rig) serve(listen string) {
	if r.server != nil {
		r.server.Close()
	}
	server := must(Serve(Settings{Listen: listen, Hosts: []string{"Panel.Example"}}, r.options))
	r.t.Cleanup(func() { server.Close() })
	r.server = server
}

func (r *rig) address() string { return strings.Trim(strings.TrimPrefix(r.server.URL(), "http:"), "/") }

type reply struct {
	*http.Response
	body string
}

// ask makes a request such as "GET /api/jobs". Headers come as name, value, name, value.
func (r *rig) ask(line, body string, headers ...string) reply {
	method, path, _ := strings.Cut(line, " /")
	request := must(http.NewRequestWithContext(r.t.Context(), method, r.server.URL()+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host, request.Close = request.Header.Get("Host"), true
	response := must(http.DefaultClient.Do(request)) //nolint:bodyclose // closed on the next line
	defer response.Body.Close()
	return reply{response, string(must(io.ReadAll(response.Body)))}
}

func (r reply) expect(t *testing.T, status int, text string) reply {
	t.Helper()
	if r.StatusCode != status || !strings.Contains(r.body, text) {
		t.Errorf("%s %s: got %d %.300s\nwant %d with %q", r.Request.Method, r.Request.URL.Path, r.StatusCode, r.body, status, text)
	}
	return r
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return value
}

func (r *rig) writeJob(name, table string) {
	if err := os.WriteFile(filepath.Join(r.jobsDir, name), []byte(table), 0o644); err != nil {
		r.t.Fatal(err)
	}
}

const lineTable = "x_mm,y_mm,dwell_s\n0,0,1\n1,0,1\n2,0,1\n"

// lensTable is three raster passes over a 40 mm disc.
func lensTable() (table string, cells int) {
	var b strings.Builder
	b.WriteString("pass,x_mm,y_mm,dwell_s\n")
	for pass := 1; pass <= 3; pass++ {
		for y, way := -19.0, 1.0; y <= 19; y, way = y+1, -way {
			half := math.Floor(math.Sqrt(400 - y*y))
			for x := -half; x <= half; x++ {
				fmt.Fprintf(&b, "%d,%g,%g,%.3f\n", pass, way*x, y, 0.9+0.5*math.Sin(way*x/5)*math.Cos(y/7))
				cells++
			}
		}
	}
	return b.String(), cells
}
