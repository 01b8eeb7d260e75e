package mqtt

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"

	"polishd/controller/access"
	"polishd/dwell/input"
)

const (
	maxPasswordFileBytes = 16 << 10
	maxPEMBytes          = 4 << 20
)

// Login is a user's name and password. The zero Login stands for the profile's user and
// password_file, or for no login where there are none.
type Login struct {
	User     string
	Password string `json:"-"`
}

// String keeps the password out of anything that prints a Login.
func (l Login) String() string { return l.User }

// ReadPassword returns the first line of a file, however an editor saved it.
func ReadPassword(path string) (string, error) {
	data, err := input.ReadFile(path, maxPasswordFileBytes)
	if err != nil {
		return "", err
	}
	return access.ScanPassword(path, bytes.NewReader(data))
}

func readText(path input.Path, maxBytes int64) ([]byte, error) {
	data, err := input.ReadFile(string(path), maxBytes)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(input.Text(bytes.NewReader(data)))
}

func (s Settings) login() (login Login, err error) {
	login.User = s.User
	if s.PasswordFile != "" {
		login.Password, err = ReadPassword(string(s.PasswordFile))
	}
	return login, err
}

func (s Settings) keyPair() ([]tls.Certificate, error) {
	if s.CertFile == "" {
		return nil, nil
	}
	cert, certErr := readText(s.CertFile, maxPEMBytes)
	key, keyErr := readText(s.KeyFile, maxPEMBytes)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, &input.Error{File: string(s.CertFile), Cause: fmt.Sprintf("with the key %s: %v", s.KeyFile, err),
			Remedy: "give a PEM certificate and its own key, without a passphrase"}
	}
	return []tls.Certificate{pair}, nil
}

// serverTLS is the embedded broker's side, or nil.
func (s Settings) serverTLS() (*tls.Config, error) {
	pair, err := s.keyPair()
	if pair == nil {
		return nil, err
	}
	return &tls.Config{Certificates: pair, MinVersion: tls.VersionTLS12}, nil
}

func (s Settings) clientTLS() (*tls.Config, error) {
	if s.Broker == "" {
		return pinnedTLS(s.CertFile)
	}
	pair, err := s.keyPair()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{Certificates: pair, MinVersion: tls.VersionTLS12}
	if s.CAFile == "" {
		return config, nil
	}
	authorities, err := readText(s.CAFile, maxPEMBytes)
	if err != nil {
		return nil, err
	}
	config.RootCAs = x509.NewCertPool()
	if !config.RootCAs.AppendCertsFromPEM(authorities) {
		return nil, noCertificate(s.CAFile)
	}
	return config, nil
}

// pinnedTLS trusts exactly the embedded broker's certificate. That is stricter than a check
// of its name, which would fail on loopback, and an abort still gets through once it expires.
func pinnedTLS(certFile input.Path) (*tls.Config, error) {
	rest, err := readText(certFile, maxPEMBytes)
	if err != nil {
		return nil, err
	}
	var leaf *pem.Block
	for leaf == nil || leaf.Type != "CERTIFICATE" {
		if leaf, rest = pem.Decode(rest); leaf == nil {
			return nil, noCertificate(certFile)
		}
	}
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, //nolint:gosec // VerifyConnection takes its place
		VerifyConnection: func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, leaf.Bytes) {
				return fmt.Errorf("its certificate is not the one in %s; restart the daemon after renewing it", certFile)
			}
			return nil
		},
	}, nil
}

func noCertificate(path input.Path) error {
	return &input.Error{File: string(path), Cause: "there is no PEM certificate", Remedy: "give a file with a BEGIN CERTIFICATE line"}
}
