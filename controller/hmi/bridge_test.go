package hmi

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/controller/mqtt"
	"polishd/dwell/input"
)

func (r *rig) openStream(headers ...string) *http.Response {
	request := must(http.NewRequestWithContext(r.t.Context(), http.MethodGet, r.server.URL()+"api/events", nil))
	if len(headers) > 0 {
		request.Header.Set(headers[0], headers[1])
	}
	return must(http.DefaultClient.Do(request))
}

func TestTheStreamCarriesStateUntilSignOut(t *testing.T) {
	r := newRig(t, testAccounts())
	cookie := r.signIn("office")
	stream := r.openStream(cookie...)
	defer stream.Body.Close()
	r.set(func(s *api.State) { s.Phase, s.Job = api.Ready, "two\n\nlines" })
	lines := bufio.NewReader(stream.Body)
	eventually(t, "the state arrives", func() bool {
		data, ok := strings.CutPrefix(must(lines.ReadString('\n')), "data: ")
		if !ok {
			return false
		}
		f := decode[frame](t, data)
		return f.Broker && len(f.Machines) == 1 && f.Machines[0].AgeMS != nil && f.Machines[0].State.Job == "two\n\nlines"
	})
	r.ask("DELETE /api/session", "", cookie...)
	if _, err := io.Copy(io.Discard, lines); err != nil {
		t.Errorf("the stream did not end in good order: %v", err)
	}
}

func TestAStoredStateIsNeverFresh(t *testing.T) {
	f := newFleet()
	f.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicState, Payload: []byte(`{"state":"running"}`), Retained: true})
	f.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicState, Payload: []byte(`{"state":7}`)})
	f.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicOnline, Payload: []byte(`false`)})
	seen, version, _ := f.since(0)
	if len(seen) != 1 || seen[0].AgeMS != nil || seen[0].Online || seen[0].State.Phase != api.Running {
		t.Errorf("got %+v", seen)
	}
	if again, _, _ := f.since(version); len(again) > 0 {
		t.Errorf("told twice: %+v", again)
	}
}

func TestOldNamesCannotHideALiveMachine(t *testing.T) {
	f := newFleet()
	for i := range 2 * maxMachines {
		f.hear(mqtt.Message{Machine: fmt.Sprint(i), Topic: mqtt.TopicState, Payload: []byte(`{"state":"idle"}`), Retained: i != maxMachines+1})
	}
	if len(f.machines) != maxMachines || f.machines[fmt.Sprint(maxMachines+1)] == nil {
		t.Errorf("%d machines, without the live one", len(f.machines))
	}
}

func FuzzHear(f *testing.F) {
	f.Add([]byte(`{"state":"running","axes":{"x":1e308},"interlocks":[{"name":"\n"}],"unix_s":-1}`))
	f.Fuzz(func(t *testing.T, payload []byte) {
		fleet := newFleet()
		fleet.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicState, Payload: payload})
		fleet.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicOnline, Payload: payload})
		seen, _, _ := fleet.since(0)
		if data, err := json.Marshal(seen); err != nil || strings.ContainsAny(string(data), "\r\n") || fleet.unixS("a") <= 0 {
			t.Errorf("%s: %v", data, err)
		}
	})
}

func TestCommandsExpireByTheDaemonsClockAndStopsNever(t *testing.T) {
	r := newRig(t, nil)
	r.ask(postCommand, `{"command":"jog","axis":"x","distance":-1,"expires_unix_s":1e12}`).expect(t, 200, `"ok":true`)
	r.ask(postCommand, `{"command":"home"}`).expect(t, 200, `"ok":true`)
	r.ask(postCommand, `{"command":"start","expires_unix_s":1}`).expect(t, 200, "expired")
	r.ask(postCommand, abortJSON).expect(t, 200, `"ok":true`)
	latest := float64(time.Now().Add(commandLife).Unix() + 1)
	for _, cmd := range []api.Command{r.await(t, api.Jog), r.await(t, api.Home)} {
		if cmd.ExpiresUnixS <= 0 || cmd.ExpiresUnixS > latest {
			t.Errorf("%+v should expire by %f", cmd, latest)
		}
	}
	if abort := r.await(t, api.Abort); abort.ExpiresUnixS != 0 {
		t.Errorf("%+v expires", abort)
	}
	f := newFleet()
	f.hear(mqtt.Message{Machine: "a", Topic: mqtt.TopicState, Payload: []byte(`{"state":"idle","unix_s":1000}`)})
	if got := f.unixS("a"); got < 1000 || got > 2000 {
		t.Errorf("a daemon whose clock says 1000 is taken for %f", got)
	}
}

func TestAStartIsAwaitedThroughALongPreflight(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.set(func(*api.State) { r.slowness = commandLife + commandLife/10 })
	r.ask("POST /api/machines/ibf1/commands", `{"command":"start"}`).expect(t, http.StatusOK, `"ok":true`)
}

func TestBadCommandsAreRefused(t *testing.T) {
	r := newRig(t, nil)
	r.ask(postCommand, `{"command":"start","frompass":3}`).expect(t, 400, "frompass")
	r.ask(postCommand, `{"command":"`+strings.Repeat("a", maxJSONBytes)+`"}`).expect(t, 413, "bytes")
	r.ask("POST /api/machines/jet1/commands", abortJSON).expect(t, 403, "only ibf1")
	r.options.Daemon = nil
	r.serve("127.0.0.1:0")
	r.ask("POST /api/machines/a%2F%23/commands", abortJSON).expect(t, 400, "topic")
	r.ask("GET /api/jobs", "").expect(t, 404, "")
}

func TestAbortGetsThroughAFullServer(t *testing.T) {
	r := newRig(t, nil)
	for range maxStreams {
		defer r.openStream().Body.Close()
	}
	r.ask("GET /api/events", "").expect(t, 503, "open pages")
	var unused []net.Conn
	for range maxConnections {
		unused = append(unused, must(net.Dial("tcp", r.address())))
		defer unused[len(unused)-1].Close()
	}
	r.ask(postCommand, abortJSON).expect(t, 200, `"ok":true`)
}

func TestTheOldestUnusedConnectionGivesWay(t *testing.T) {
	c := newConnections(2)
	var conns [4]net.Conn
	for i := range conns {
		conns[i], _ = net.Pipe()
	}
	isOpen := func(i int) bool { return conns[i].SetDeadline(time.Time{}) == nil }
	c.track(conns[0], http.StateNew)
	c.track(conns[0], http.StateActive)
	c.track(conns[1], http.StateNew)
	c.track(conns[2], http.StateNew)
	c.track(conns[2], http.StateActive)
	c.track(conns[3], http.StateNew)
	if !isOpen(0) || isOpen(1) || !isOpen(2) || isOpen(3) {
		t.Errorf("open: %v %v %v %v", isOpen(0), isOpen(1), isOpen(2), isOpen(3))
	}
}

func TestTLS(t *testing.T) {
	// The test server is here for its certificate, and a client that trusts it.
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	pair, file := lender.TLS.Certificates[0], filepath.Join(t.TempDir(), "page.pem")
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})...)
	settings := Settings{Listen: "127.0.0.1:0", CertFile: input.Path(file), KeyFile: input.Path(file)}
	options := newRig(t, testAccounts()).options
	if _, err := Serve(settings, options); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("a missing certificate: %v", err)
	}
	if err := os.WriteFile(file, text, 0o600); err != nil {
		t.Fatal(err)
	}
	server := must(Serve(settings, options))
	defer server.Close()
	login := strings.NewReader(`{"name":"office","password":"` + password + `"}`)
	response, err := lender.Client().Post(server.URL()+"api/session", "application/json", login)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if cookies := response.Cookies(); len(cookies) != 1 || !cookies[0].Secure {
		t.Errorf("cookies: %v", cookies)
	}
}
