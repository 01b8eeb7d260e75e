package mqtt

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"

	"polishd/controller/access"
	"polishd/dwell/input"
)

const defaultListen = "127.0.0.1:1883"

// Settings is the profile's mqtt key. It names either the embedded broker or a site's.
type Settings struct {
	// Listen is the embedded broker's host:port. Any host but loopback needs accounts.
	// Default: 127.0.0.1:1883, unless broker is set.
	Listen string `yaml:"listen"`
	// Broker is a site's broker, as tcp://host:1883, tls://host:8883, or a ws:// or wss:// URL.
	// Default: none.
	Broker string `yaml:"broker"`
	// User is the daemon's login at a site's broker. Default: anonymous.
	User string `yaml:"user"`
	// PasswordFile holds that user's password on its first line. Default: none.
	PasswordFile input.Path `yaml:"password_file"`
	// CAFile holds the PEM certificates that vouch for a site's broker. Default: the system's.
	CAFile input.Path `yaml:"ca_file"`
	// CertFile is this machine's PEM certificate. The embedded broker then serves TLS only;
	// a site's broker is shown it as a client certificate. Default: none.
	CertFile input.Path `yaml:"cert_file"`
	// KeyFile is the PEM key of cert_file. Default: none.
	KeyFile input.Path `yaml:"key_file"`
}

// Validate checks how the keys fit together. It opens no file.
func (s Settings) Validate() error {
	switch {
	case s.Listen != "" && s.Broker != "":
		return input.BadKey("broker", "listen and broker are both set", "keep listen for the embedded broker, or broker for a site's")
	case s.CertFile != "" && s.KeyFile == "":
		return input.BadKey("cert_file", "the certificate has no key", "add key_file")
	case s.KeyFile != "" && s.CertFile == "":
		return input.BadKey("key_file", "the key has no certificate", "add cert_file")
	case s.PasswordFile != "" && s.User == "":
		return input.BadKey("password_file", "the password has no user", "add user")
	case s.Broker == "" && s.User != "":
		return input.BadKey("user", "this is a login for a site's broker", "add broker, or give the embedded broker accounts")
	case s.Broker == "" && s.CAFile != "":
		return input.BadKey("ca_file", "this vouches for a site's broker", "add broker, or remove it")
	case s.Broker == "":
		_, _, err := access.SplitListen(s.listen())
		return err
	}
	u, err := parseBroker(s.Broker)
	switch {
	case err != nil:
		return err
	case !encrypted(u) && (s.CAFile != "" || s.CertFile != ""):
		return input.BadKey("broker", "certificates are given, but this URL is not encrypted", "write tls://host:8883")
	}
	return nil
}

// CheckAccess refuses an embedded broker that is open to the network without accounts.
func (s Settings) CheckAccess(accounts access.Accounts) error {
	if s.Broker != "" {
		return nil
	}
	return accounts.CheckListen(s.listen())
}

func (s Settings) listen() string { return cmp.Or(s.Listen, defaultListen) }

// url is where a client finds the broker.
func (s Settings) url() (*url.URL, error) {
	if s.Broker != "" {
		return parseBroker(s.Broker)
	}
	host, port, err := access.SplitListen(s.listen())
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	u := &url.URL{Scheme: "tcp", Host: net.JoinHostPort(host, strconv.Itoa(port))}
	if s.CertFile != "" {
		u.Scheme = "tls"
	}
	return u, err
}

// parseBroker fills in what people leave out. Its errors never quote the URL, which may
// hold a password.
func parseBroker(text string) (*url.URL, error) {
	text = strings.TrimSpace(text)
	if strings.ContainsAny(text, "@?#") {
		return nil, input.BadKey("broker", "the URL holds a login or a query", "keep host and port there, and use user and password_file")
	}
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	u, err := url.Parse(text)
	if err == nil {
		err = completeURL(u)
	}
	if err != nil {
		return nil, input.BadKey("broker", "this is not a broker's URL", "write tcp://host:1883, tls://host:8883, or a ws:// or wss:// URL")
	}
	return u, nil
}

func completeURL(u *url.URL) error {
	var port string
	switch u.Scheme {
	case "tcp", "mqtt":
		u.Scheme, port = "tcp", "1883"
	case "tls", "ssl", "mqtts":
		u.Scheme, port = "tls", "8883"
	case "ws":
		port = "80"
	case "wss":
		port = "443"
	}
	if port == "" || u.Hostname() == "" || !websocket(u) && len(u.Path) > 1 {
		return errors.ErrUnsupported
	}
	port = cmp.Or(u.Port(), port)
	u.Host = net.JoinHostPort(u.Hostname(), port)
	_, err := strconv.ParseUint(port, 10, 16)
	return err
}

func encrypted(u *url.URL) bool { return u.Scheme == "tls" || u.Scheme == "wss" }
func websocket(u *url.URL) bool { return u.Scheme == "ws" || u.Scheme == "wss" }
