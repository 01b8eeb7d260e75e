package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"polishd/configs"
	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/controller/mqtt"
)

// ctlRig is a link with a stand-in for the controller, and a profile that leads to it.
type ctlRig struct {
	t       *testing.T
	profile string
	got     chan api.Command
}

func newCtlRig(t *testing.T, moreKeys string) *ctlRig {
	t.Helper()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer free.Close()
	r := &ctlRig{t: t, profile: filepath.Join(t.TempDir(), "m.yaml"), got: make(chan api.Command, 100)}
	const axis = "{min_mm: -9, max_mm: 9, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}"
	r.write(r.profile, fmt.Sprintf("name: m1\nprocess: ibf\naxes: {x: %s, y: %[1]s}\n"+
		"motion: {driver: grbl, port: tty, steps_per_mm: 800}\nmqtt:\n  listen: %q\n%s", axis, free.Addr(), moreKeys))
	return r
}

func (r *ctlRig) write(path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// serve publishes state until the test ends.
func (r *ctlRig) serve(state api.State) {
	r.t.Helper()
	p, err := configs.LoadProfile(r.profile)
	if err != nil {
		r.t.Fatal(err)
	}
	link, err := mqtt.Serve(p.Name, p.MQTT, p.Accounts, r, slog.New(slog.DiscardHandler))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { link.Close() })
	go func() {
		for ; r.t.Context().Err() == nil; time.Sleep(20 * time.Millisecond) {
			link.PublishState(state)
		}
	}()
}

// Submit refuses discard, in words that a terminal would act on.
func (r *ctlRig) Submit(cmd api.Command, answer func(api.Ack)) {
	r.got <- cmd
	if cmd.Verb == api.Discard {
		answer(api.Ack{Error: "not \x1b[2Jnow"})
		return
	}
	answer(api.Ack{OK: true})
}

func (r *ctlRig) ctl(line string) (status int, output string) {
	var out bytes.Buffer
	status = execute(r.t.Context(), append([]string{"ctl", "--machine", r.profile}, strings.Fields(line)...), &out, &out)
	return status, out.String()
}

func (r *ctlRig) want(line string, wantStatus int, wantText string) {
	r.t.Helper()
	if status, output := r.ctl(line); status != wantStatus || !strings.Contains(output, wantText) || strings.Contains(output, "\x1b") {
		r.t.Errorf("ctl %s: status %d, %q; want %d, %q", line, status, output, wantStatus, wantText)
	}
}

func TestCtlSendsEveryVerb(t *testing.T) {
	lines := map[string]api.Command{
		"load lens":                   {Verb: api.Load, Job: "lens"},
		"start --from-pass 2":         {Verb: api.Start, FromPass: 2},
		"dry-run --from-cell 9":       {Verb: api.DryRun, FromCell: 9},
		"jog X -1.5 --json":           {Verb: api.Jog, Axis: "x", Distance: -1.5},
		"jog y -- -.5":                {Verb: api.Jog, Axis: "y", Distance: -0.5},
		"jog y 2":                     {Verb: api.Jog, Axis: "y", Distance: 2},
		"origin --here":               {Verb: api.Origin, Here: true},
		"origin --x-mm -3 --y-mm 0.0": {Verb: api.Origin, XMM: new(-3.0), YMM: new(0.0)},
	}
	for _, verb := range api.Verbs() {
		if verb != api.Load && verb != api.Jog && verb != api.Origin && verb != api.Discard {
			lines[string(verb)] = api.Command{Verb: verb}
		}
	}
	r := newCtlRig(t, "")
	r.serve(api.State{})
	seen := make(map[string]bool) // a stop may come twice
	for line, want := range lines {
		if status, output := r.ctl(line); status != 0 {
			t.Fatalf("ctl %s: %s", line, output)
		}
		got := <-r.got
		for seen[got.ID] {
			got = <-r.got
		}
		seen[got.ID] = true
		if want.ID, want.By, want.Source = got.ID, localUser(), "mqtt"; !reflect.DeepEqual(got, want) {
			t.Errorf("ctl %s sent %+v", line, got)
		}
	}
	r.want("discard", exitFailed, `refused discard: not \x1b[2Jnow`)
	r.want("discard --json", exitFailed, `"ok":false`)
}

func TestCtlUsage(t *testing.T) {
	r := newCtlRig(t, "")
	for _, line := range []string{
		"", "abrot", "load", "start now", "start --from-pass 0", "start --from-pass 1 --from-cell 1", "jog x", "jog x -1 -2", "jog x 1,5",
		"jog x NaN", "jog x 1 --fast", "origin", "origin --here --x-mm 1", "origin --y-mm inf", "ping --timeout 0s", "ping --password-file f",
	} {
		r.want(line, exitUsage, "--help")
	}
	r.want("jog --help", 0, "jog x -1.5")
}

func TestCtlWithoutADaemon(t *testing.T) {
	r := newCtlRig(t, "")
	r.want("start", exitFailed, "polishd serve --machine")
	r.want("status", exitFailed, "is not running")
	r.want("abort --timeout 300ms", exitFailed, "abort is NOT confirmed")
}

func TestCtlAbortWaitsForTheDaemonAndSurvivesAFaultyProfile(t *testing.T) {
	r := newCtlRig(t, "")
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.want("abort --timeout 1m", 0, "abort accepted")
	}()
	time.Sleep(200 * time.Millisecond)
	r.serve(api.State{})
	<-done

	text, _ := os.ReadFile(r.profile)
	r.write(r.profile, "pump: {oops\n"+string(text))
	r.want("start", exitFailed, "m.yaml")
	r.want("abort", 0, "abort accepted")
}

func TestCtlStatusAndWatchKeepTextAsText(t *testing.T) {
	r := newCtlRig(t, "")
	r.serve(api.State{Phase: api.Fault, Job: "a\x1b]0;b", Fault: "ALARM\n\u202e1", Interlocks: []api.Interlock{{Name: "door", Cause: "open"}}})
	r.want("status", 0, `ALARM\n\u202e1`)
	r.want("status", 0, "door: open")
	r.want("status --json", 0, `"state":"fault"`)

	for flag, want := range map[string]string{"--json=false": `fault, job a\x1b]0;b`, "--json": `{"topic":"state","payload":{`} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		out := &untilText{want: want, found: cancel}
		if status := execute(ctx, []string{"ctl", "watch", "--machine", r.profile, flag}, out, out); status != 0 || !strings.Contains(out.text, want) {
			t.Errorf("watch: status %d, %q", status, out.text)
		}
	}
}

type untilText struct {
	text, want string
	found      func()
}

func (u *untilText) Write(p []byte) (int, error) {
	if u.text += string(p); strings.Contains(u.text, u.want) {
		u.found()
	}
	return len(p), nil
}

func runPasswd(t *testing.T, stdin *os.File, args ...string) (string, error) {
	var out bytes.Buffer
	root := newRoot()
	root.SetArgs(append([]string{"passwd"}, args...))
	root.SetIn(stdin)
	root.SetOut(&out)
	root.SetErr(new(bytes.Buffer))
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func TestPasswdEntriesLetCtlLogIn(t *testing.T) {
	file := filepath.Join(t.TempDir(), "password")
	(&ctlRig{t: t}).write(file, "cerium oxide\r\n")
	stdin, _ := os.Open(file)
	ada, err := runPasswd(t, stdin, "ada", "--role", "operator")
	if stdin.Close(); err != nil {
		t.Fatal(err)
	}
	r := newCtlRig(t, "accounts:\n"+ada+strings.Replace(ada, `"ada", role: operator`, `"wall", role: viewer`, 1))
	p, err := configs.LoadProfile(r.profile)
	if err != nil {
		t.Fatal(err)
	}
	// Under the race detector a hash can outlast a connection's timeout. A proven login needs none.
	if role, _ := p.Accounts.Check("ada", "cerium oxide"); role != access.Operator {
		t.Fatalf("the entry %q does not let ada in", ada)
	}
	r.serve(api.State{Phase: api.Idle})
	t.Setenv(userVariable, "")
	r.want("abort", exitFailed, "--password-file")
	r.want("home --user ada --password-file "+file, 0, "accepted")
	t.Setenv(userVariable, "wall")
	t.Setenv(passwordVariable, "cerium oxide")
	r.want("status", 0, "m1: idle")
	r.want("abort", exitFailed, "viewer")
	if len(r.got) != 1 {
		t.Fatalf("the controller got %d commands", len(r.got))
	}
	if got := <-r.got; got.By != "ada" {
		t.Errorf("the controller got %+v", got)
	}
}

func TestPasswdAsksTwiceOnATerminal(t *testing.T) {
	for again, same := range map[string]bool{"cerium oxide": true, "cerium oxyde": false} {
		keyboard, terminal, err := pty.Open()
		if err != nil {
			t.Skip("no pseudo-terminal:", err)
		}
		fmt.Fprintf(keyboard, "cerium oxide\n%s\n", again)
		out, err := runPasswd(t, terminal, "ada", "--json")
		keyboard.Close()
		terminal.Close()
		var result passwdResult
		_ = json.Unmarshal([]byte(out), &result)
		if _, ok := (access.Accounts{access.Account(result)}).Check("ada", "cerium oxide"); ok != same || (err == nil) != same {
			t.Errorf("with %q: %q, %v", again, out, err)
		}
	}
}
