// Package hmi serves the operator's page.
//
// The page is an ordinary panel: its live state and its commands pass through the
// public MQTT topics, which this package bridges to server-sent events and POST.
// Inside a daemon it also serves that machine's jobs, pictures and history.
package hmi

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"polishd/dwell/input"
)

// Settings is the profile's http key.
type Settings struct {
	// Listen is the page's address and port. Any but a loopback address needs
	// accounts. Default "127.0.0.1:8080".
	Listen string `yaml:"listen"`
	// CertFile and KeyFile, both in PEM, turn on HTTPS. Default: plain HTTP.
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	// Hosts are the names by which browsers may ask for the page, besides
	// localhost, the name in Listen and any numeric address. Default: none.
	Hosts []string `yaml:"hosts"`
}

// SetDefaults keeps the page on this computer.
func (s *Settings) SetDefaults() { s.Listen = "127.0.0.1:8080" }

// Validate checks what can be checked without the accounts.
func (s *Settings) Validate() error {
	_, port, err := net.SplitHostPort(s.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return input.BadKey("listen", fmt.Sprintf("%q is not an address and a port", s.Listen), `write it like "127.0.0.1:8080"`)
	}
	if s.CertFile != "" && s.KeyFile == "" {
		return input.BadKey("cert_file", "the certificate has no key", "add key_file")
	}
	if s.KeyFile != "" && s.CertFile == "" {
		return input.BadKey("key_file", "the key has no certificate", "add cert_file")
	}
	for _, host := range s.Hosts {
		if host == "" || strings.ContainsAny(host, ":/*@ ") {
			return input.BadKey("hosts", fmt.Sprintf("%q is not a host name", host), "give the bare name, with no scheme, port or wildcard")
		}
	}
	return nil
}

// Loopback reports whether only this computer can reach the page.
func (s *Settings) Loopback() bool {
	host, _, _ := net.SplitHostPort(s.Listen)
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}
