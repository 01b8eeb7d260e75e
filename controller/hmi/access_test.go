package hmi

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/dwell/input"
)

const (
	postCommand = "POST /api/machines/ibf1/commands"
	abortJSON   = `{"command":"abort"}`
)

func basic(name, password string) []string {
	return []string{"Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))}
}

func (r *rig) signIn(name string) (cookie []string) {
	r.t.Helper()
	set := r.ask("POST /api/session", `{"name":"`+name+`","password":"`+password+`"}`).expect(r.t, 200, name).Cookies()[0]
	if !set.HttpOnly || set.SameSite != http.SameSiteStrictMode {
		r.t.Errorf("the cookie is open to scripts or other sites: %v", set)
	}
	return []string{"Cookie", set.Name + "=" + set.Value}
}

func TestSettingsAreRefusedByKey(t *testing.T) {
	const listen = "127.0.0.1:0"
	for _, c := range []struct {
		key      string
		settings Settings
	}{
		{"listen", Settings{Listen: "8080"}},
		{"listen", Settings{Listen: "http://localhost:8080"}},
		{"cert_file", Settings{Listen: listen, CertFile: "a.pem"}},
		{"key_file", Settings{Listen: listen, KeyFile: "a.pem"}},
		{"hosts", Settings{Listen: listen, Hosts: []string{"panel:8080"}}},
		{"hosts", Settings{Listen: listen, Hosts: []string{"*"}}},
	} {
		if bad, ok := errors.AsType[*input.Error](c.settings.Validate()); !ok || bad.Key != c.key {
			t.Errorf("%+v: got %v", c.settings, bad)
		}
	}
	if _, err := Serve(Settings{Listen: ":0"}, Options{}); err == nil || !strings.Contains(err.Error(), "no accounts") {
		t.Errorf("an open page without accounts: %v", err)
	}
}

func TestOnlyKnownHostNamesAreAnswered(t *testing.T) {
	g := newGuard(Settings{Listen: "ibf1.example:80", Hosts: []string{"Panel.Example"}}).wrap(http.NotFoundHandler())
	for host, known := range map[string]bool{
		"localhost:8080": true, "127.0.0.1:8080": true, "[::1]:8080": true, "panel.example.": true, "IBF1.example": true,
		"other.example": false, "localhost.other.example": false, "127.0.0.1.other.example:8080": false, "": false,
	} {
		request, answer := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		request.Host = host
		g.ServeHTTP(answer, request)
		if passed := answer.Code != http.StatusMisdirectedRequest; passed != known {
			t.Errorf("%q: %d", host, answer.Code)
		}
	}
}

func TestOtherSitesCannotCommand(t *testing.T) {
	r := newRig(t, nil)
	for _, headers := range [][]string{
		{"Origin", "http://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"},
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
	} {
		r.ask(postCommand, abortJSON, headers...).expect(t, 403, "another site")
		r.ask("GET /api/jobs", "", headers...).expect(t, 403, "another site")
	}
	r.ask(postCommand, abortJSON, "Host", "other.example", "Origin", "http://other.example").expect(t, 421, "http.hosts")
	r.ask(postCommand, abortJSON, "Content-Type", "text/plain").expect(t, 415, "JSON")
	r.ask(postCommand, `{"command":"hold"}`, "Host", "panel.example", "Origin", "http://panel.example").expect(t, 200, `"ok":true`)
	if heard := r.heard(api.Abort); len(heard) > 0 {
		t.Errorf("the daemon heard %v", heard)
	}
	if policy := r.ask("GET /", "").expect(t, 200, "Abort").Header.Get("Content-Security-Policy"); policy != contentPolicy {
		t.Errorf("the page's policy is %q", policy)
	}
}

func TestEveryRouteHoldsItsRole(t *testing.T) {
	r := newRig(t, testAccounts())
	viewer := r.signIn("office")
	for _, route := range (&site{Options: r.options}).routes() {
		if strings.HasSuffix(route.pattern, "/api/session") {
			continue
		}
		line := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(route.pattern, "ibf1")
		r.ask(line, abortJSON).expect(t, 401, "sign in")
		if !strings.HasPrefix(line, "GET") {
			r.ask(line, abortJSON, viewer...).expect(t, 403, "viewer")
		}
	}
	r.ask("GET /metrics", "", basic("office", password)...).expect(t, 200, "polishd_up")
	r.ask(postCommand, `{"command":"abort","by":"office"}`, r.signIn("day-shift")...).expect(t, 200, `"ok":true`)
	if heard := r.heard(api.Abort); heard[0].By != "day-shift" {
		t.Errorf("the daemon heard %+v", heard)
	}
}

func TestALoginOutlivesARestartButNotASignOutOrANewPassword(t *testing.T) {
	r := newRig(t, testAccounts())
	kept, ended := r.signIn("day-shift"), r.signIn("day-shift")
	r.ask("DELETE /api/session", "", ended...).expect(t, 200, `"role":""`)
	r.serve(r.address())
	r.ask("GET /api/jobs", "", kept...).expect(t, 200, "")
	r.ask("GET /api/jobs", "", ended...).expect(t, 401, "")
	_, token, _ := strings.Cut(kept[1], "=")
	if stored := must(os.ReadFile(filepath.Join(r.options.Daemon.StateDir, loginsFile))); strings.Contains(string(stored), token) {
		t.Error("the token is on the disk")
	}
	r.options.Accounts = testAccounts() // salted anew
	r.serve(r.address())
	r.ask("GET /api/jobs", "", kept...).expect(t, 401, "")
}

func TestStoredLoginsOpenAndExpireOnlyWhenUnused(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	// The fixture was last used as a bubble's clock starts.
	synctest.Test(t, func(t *testing.T) {
		l := openLogins(dir, access.Accounts{{Name: "office", Role: access.Viewer, PasswordHash: "hash"}}, quiet)
		for range 3 {
			time.Sleep(loginIdle - time.Minute)
			if account, ok := l.use("token"); !ok || account.Role != access.Viewer {
				t.Fatalf("a login in use has ended: %v", account)
			}
		}
		time.Sleep(loginIdle)
		if _, ok := l.use("token"); ok {
			t.Error("an unused login lives on")
		}
	})
}

func TestLoginsOfANewerVersionAreLeftAlone(t *testing.T) {
	const newer = `{"version":2,"logins":[]}`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, loginsFile), []byte(newer), 0o600); err != nil {
		t.Fatal(err)
	}
	l := openLogins(dir, access.Accounts{{Name: "office"}}, quiet)
	_, ok := l.use(l.begin("office"))
	if stored := must(os.ReadFile(filepath.Join(dir, loginsFile))); !ok || string(stored) != newer {
		t.Errorf("signed in: %v; the file holds %s", ok, stored)
	}
}

func TestLoginsOfAnAccountAreBounded(t *testing.T) {
	l := openLogins("", testAccounts(), quiet)
	operator := l.begin("day-shift")
	for range 2 * maxLoginsPerAccount {
		l.begin("office")
	}
	if _, ok := l.use(operator); !ok || len(l.byKey) != maxLoginsPerAccount+1 {
		t.Errorf("%d logins; the operator's is kept: %v", len(l.byKey), ok)
	}
}

func TestFailedLoginsAreSlowedAndSignedInUsersAreNot(t *testing.T) {
	r := newRig(t, testAccounts())
	operator := r.signIn("day-shift")
	r.ask("POST /api/session", `{"name":"office","password":"wrong"}`).expect(t, 401, "wrong")
	eventually(t, "429", func() bool {
		return r.ask("GET /metrics", "", basic("office", "wrong")...).StatusCode == http.StatusTooManyRequests
	})
	r.ask(postCommand, abortJSON, operator...).expect(t, 200, `"ok":true`)
}

func TestOnlyFailuresUseUpAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAttempts()
		allowed := func(address string) bool { _, ok := a.begin(address); return ok }
		for range 3 * maxFailures {
			succeeded, _ := a.begin("a")
			succeeded()
		}
		for i := range maxFailures + 1 {
			if allowed("a") != (i < maxFailures) {
				t.Fatalf("attempt %d", i+1)
			}
		}
		if !allowed("b") {
			t.Error("another address is refused")
		}
		time.Sleep(failureEvery + time.Second)
		if !allowed("a") || allowed("a") {
			t.Error("one more attempt should be allowed")
		}
	})
}
