// Package hmi serves the operator's page.
//
// The page is an ordinary panel: its live state and its commands pass through the
// public MQTT topics, which this package bridges to server-sent events and POST.
// Inside a daemon it also serves that machine's jobs, pictures and history.
package hmi

import (
	"crypto/tls"
	"fmt"
	"strings"

	"polishd/controller/access"
	"polishd/dwell/input"
)

// Settings is the profile's http key.
type Settings struct {
	// Listen is the page's address and port. Any but a loopback address needs
	// accounts. Default "127.0.0.1:8080".
	Listen string `yaml:"listen"`
	// CertFile and KeyFile, both in PEM, turn on HTTPS. Default: plain HTTP.
	CertFile input.Path `yaml:"cert_file"`
	KeyFile  input.Path `yaml:"key_file"`
	// Hosts are the names by which browsers may ask for the page, besides
	// localhost, the name in Listen and any numeric address. Default: none.
	Hosts []string `yaml:"hosts"`
}

// SetDefaults keeps the page on this computer.
func (s *Settings) SetDefaults() { s.Listen = "127.0.0.1:8080" }

// Validate checks what can be checked without the accounts.
func (s Settings) Validate() error {
	if _, _, err := access.SplitListen(s.Listen); err != nil {
		return input.BadKey("listen", "this is not a host and a port", `write it like "127.0.0.1:8080"`)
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

// tlsConfig is nil for plain HTTP.
func (s Settings) tlsConfig() (*tls.Config, error) {
	if s.CertFile == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(string(s.CertFile), string(s.KeyFile))
	if err != nil {
		return nil, &input.Error{File: string(s.CertFile), Cause: fmt.Sprintf("the page cannot use it with the key %s: %v", s.KeyFile, err),
			Remedy: "give a PEM certificate and its own key, without a passphrase"}
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}
