package mqtt

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/dwell/input"
)

const password = "s3cret-grit"

// selfSigned writes NAME.crt and NAME.key.
func selfSigned(t *testing.T, dir, name string) (cert, key input.Path) {
	t.Helper()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(time.Hour), NotBefore: time.Now().Add(-time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, &private.PublicKey, private)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	write := func(suffix, kind string, der []byte) input.Path {
		return input.Path(writeFile(t, dir, name+suffix, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))))
	}
	return write(".crt", "CERTIFICATE", certDER), write(".key", "PRIVATE KEY", keyDER)
}

// checkRoles tries an operator, ada, and a viewer, wall-display.
func checkRoles(t *testing.T, d *daemon) {
	t.Helper()
	viewer := newPanel(t, d.settings, Login{"wall-display", password}).watching()
	viewer.awaitOnline(true)
	viewer.send(`{"command":"start"}`)
	forger := newPanel(t, d.settings, Login{"ada", password})
	for _, topic := range []Topic{TopicOnline, TopicState, TopicPass, TopicAck} {
		must(t, forger.publish(topic.of(machine), 1, true, []byte("forged")))
	}
	page, err := d.Dial(t.Context())
	must(t, err)
	defer page.Close()
	for i, c := range []*Client{dialClient(t, d.settings, Login{"ada", password}), page} {
		if ack, err := c.Send(patiently(t), machine, api.Command{ID: fmt.Sprint(i), Verb: api.Home}); err != nil || !ack.OK {
			t.Errorf("operator %d got %+v, %v", i, ack, err)
		}
	}
	viewer.answer("1")
	for _, m := range viewer.heard.all() {
		if string(m.Payload) == "forged" {
			t.Errorf("an operator published on %s", m.Topic)
		}
	}
	if d.got.count(api.Start) != 0 {
		t.Error("a viewer started the machine")
	}
	if _, err := Dial(t.Context(), d.settings, Login{"ada", password + "!"}); !errors.Is(err, ErrLogin) || strings.Contains(err.Error(), password) {
		t.Errorf("a wrong password gave %v", err)
	}
	if d.logs.has(password) {
		t.Error("a password is in the log")
	}
}

func TestEmbeddedBrokerWithAccountsAndTLS(t *testing.T) {
	t.Parallel()
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	must(t, err)
	s := Settings{Listen: "127.0.0.1:0"}
	s.CertFile, s.KeyFile = selfSigned(t, t.TempDir(), "m1")
	d := startDaemon(t, s,
		access.Account{Name: "ada", Role: access.Operator, PasswordHash: string(hash)},
		access.Account{Name: "wall-display", Role: access.Viewer, PasswordHash: string(hash)})
	checkRoles(t, d)

	if _, err := Dial(t.Context(), d.settings, Login{}); !errors.Is(err, ErrLogin) {
		t.Errorf("no login gave %v", err)
	}
	other := d.settings
	other.CertFile, other.KeyFile = selfSigned(t, t.TempDir(), "m1")
	for name, s := range map[string]Settings{"no TLS": {Listen: other.Listen}, "another certificate": other} {
		if _, err := Dial(t.Context(), s, Login{"ada", password}); err == nil {
			t.Errorf("%s was let in", name)
		}
	}
}

func TestMosquittoAsDocumented(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/access.md")
	must(t, err)
	dir := t.TempDir()
	documented := func(name string) string {
		block := regexp.MustCompile("(?s)```conf\n# " + name + "\n(.*?)```").FindSubmatch(page)[1]
		return strings.NewReplacer("listener 8883\n", "", "/etc/mosquitto", dir, "ibf1", machine).Replace(string(block))
	}
	writeFile(t, dir, "polishd.acl", documented("polishd.acl"))
	passwords := writeFile(t, dir, "passwords", fmt.Sprintf("m1:%s\nada:%[1]s\nwall-display:%[1]s\n", password))
	must(t, exec.Command(findTool(t, "mosquitto_passwd"), "-U", passwords).Run())
	s := Settings{User: machine, PasswordFile: input.Path(writeFile(t, dir, "m1.password", "\ufeff"+password+"\r\n"))}
	s.CAFile, _ = selfSigned(t, dir, "broker")
	s.CertFile, s.KeyFile = selfSigned(t, dir, "shop-ca")
	s.Broker = "tls://" + startMosquitto(t, documented("mosquitto.conf")).address
	checkRoles(t, startDaemon(t, s))

	untrusting, bare := s, s
	untrusting.CAFile = s.CertFile
	bare.CertFile, bare.KeyFile = "", ""
	for name, s := range map[string]Settings{"another authority": untrusting, "no client certificate": bare} {
		if _, err := Dial(t.Context(), s, Login{}); err == nil {
			t.Errorf("%s was let in", name)
		}
	}
}

func TestWebSocketBroker(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, "protocol websockets\nsocket_domain ipv4\nlistener 0 "+t.TempDir()+"/s\n"+openToAll)
	s := Settings{Broker: "ws://" + m.address + "/mqtt"}
	d := startDaemon(t, s)
	if ack, err := dialClient(t, s, Login{}).Send(patiently(t), machine, api.Command{Verb: api.Hold}); err != nil || d.got.count(api.Hold) == 0 {
		t.Errorf("got %+v, %v", ack, err)
	}
}

func TestProxySettingsAreIgnored(t *testing.T) {
	proxy := newCable(t, "")
	for _, name := range []string{"all_proxy", "ALL_PROXY"} {
		t.Setenv(name, "socks5://"+proxy.settings.Broker)
	}
	t.Setenv("no_proxy", "")
	t.Setenv("NO_PROXY", "")
	dialClient(t, startDaemon(t, Settings{Listen: "127.0.0.1:0"}).settings, Login{})
	if len(proxy.conns.all()) != 0 {
		t.Error("the proxy was used")
	}
}

func TestBrokerURLs(t *testing.T) {
	for s, want := range map[Settings]string{
		{}:                                    "tcp://127.0.0.1:1883",
		{Listen: ":1884"}:                     "tcp://127.0.0.1:1884",
		{Listen: "[::]:1", CertFile: "c"}:     "tls://127.0.0.1:1",
		{Broker: " shop.example "}:            "tcp://shop.example:1883",
		{Broker: "MQTTS://[::1]"}:             "tls://[::1]:8883",
		{Broker: "wss://shop.example/a/mqtt"}: "wss://shop.example:443/a/mqtt",
	} {
		if u, err := s.url(); err != nil || u.String() != want {
			t.Errorf("%+v gave %v, %v", s, u, err)
		}
	}
}

func TestBadSettingsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	dir := t.TempDir()
	secret, empty := input.Path(writeFile(t, dir, "secret", password)), input.Path(writeFile(t, dir, "empty", "\n"))
	const site = "127.0.0.1:0"
	for s, want := range map[Settings]string{
		{Broker: "tcp://ada:" + password + "@" + site}:     "password_file",
		{Broker: "tcp://ada:" + password}:                  "not a broker's URL",
		{Broker: "ws://" + site + "/?token=" + password}:   "password_file",
		{Listen: "ada:" + password + "@" + site}:           "host and a port",
		{Broker: "http://" + site}:                         "not a broker's URL",
		{Broker: "127.0.0.1:70000"}:                        "not a broker's URL",
		{Broker: site, Listen: site}:                       "both",
		{Broker: site, CAFile: secret}:                     "not encrypted",
		{Broker: site, PasswordFile: secret}:               "no user",
		{Broker: site, User: "m1", PasswordFile: empty}:    "no password",
		{Broker: "tls://" + site, CAFile: secret}:          "no PEM certificate",
		{Listen: site, CertFile: secret}:                   "no key",
		{Listen: site, CertFile: secret, KeyFile: secret}:  "no PEM certificate",
		{Listen: site, User: "m1", PasswordFile: "absent"}: "site's broker",
	} {
		_, err := Serve(machine, s, nil, new(controller), slog.New(slog.DiscardHandler))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), password) {
			t.Errorf("%+v gave %v, want %q", s, err, want)
		}
	}
	if (Settings{Listen: "0.0.0.0:1883"}).CheckAccess(nil) == nil {
		t.Error("an open listener needs no accounts")
	}
	for _, name := range []string{"", "a/b", "+", "#", "*", ">", "a b", "a\x00"} {
		if checkName(name) == nil {
			t.Errorf("%q passes as a name", name)
		}
	}
}

func TestPasswordFileAsEditorsSaveIt(t *testing.T) {
	for _, text := range []string{"pä s", "pä s\n", "\ufeffpä s\r\nrest", "p\xe4 s\r", "\xff\xfep\x00\xe4\x00 \x00s\x00\r\x00\n\x00"} {
		if got, err := ReadPassword(writeFile(t, t.TempDir(), "password", text)); err != nil || got != "pä s" {
			t.Errorf("%q gave %q, %v", text, got, err)
		}
	}
}
