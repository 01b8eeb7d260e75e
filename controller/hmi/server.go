package hmi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"polishd/controller/access"
	"polishd/controller/job"
	"polishd/controller/mqtt"
)

const (
	headerTimeout = 5 * time.Second
	// ioTimeout bounds the reading of a request and the writing of an answer.
	// Routes that need longer extend it.
	ioTimeout      = 15 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 32 << 10
	closeTimeout   = time.Second
)

// Options is what the page is served with.
type Options struct {
	// Client carries state and commands. The caller closes it, after the Server.
	Client *mqtt.Client
	// Accounts may log in. With none, everyone is an operator.
	Accounts access.Accounts
	// Daemon is nil for a page that has only the broker.
	Daemon *Daemon
	Log    *slog.Logger
}

// Daemon is what a daemon offers its own page, besides the topics.
type Daemon struct {
	// Name is the machine's.
	Name     string
	Jobs     *job.Store
	StateDir string
	// Metrics may be nil.
	Metrics http.Handler
}

// Server is a page being served.
type Server struct {
	http   *http.Server
	url    string
	cancel context.CancelFunc
	done   chan struct{}
}

// Serve listens, and serves the page until Close.
func Serve(s Settings, o Options) (*Server, error) {
	if err := cmp.Or(s.Validate(), o.Accounts.CheckListen(s.Listen)); err != nil {
		return nil, err
	}
	config, err := s.tlsConfig()
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", s.Listen)
	if err != nil {
		return nil, fmt.Errorf("the page cannot be served: %w; give it another address or port", err)
	}
	if host, _, _ := access.SplitListen(s.Listen); config == nil && !access.Loopback(host) {
		o.Log.Warn("the page's passwords cross the network unencrypted; give it a certificate and key")
	}
	ctx, cancel := context.WithCancel(context.Background())
	server := &Server{url: pageURL(s, listener), cancel: cancel, done: make(chan struct{})}
	server.http = &http.Server{
		Handler: newSite(s, o).handler(), TLSConfig: config,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ConnState:   newConnections(maxConnections).track,
		ErrorLog:    slog.NewLogLogger(o.Log.Handler(), slog.LevelDebug),

		ReadHeaderTimeout: headerTimeout, ReadTimeout: ioTimeout, WriteTimeout: ioTimeout,
		IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
	}
	go server.serve(listener, o.Log)
	return server, nil
}

func (s *Server) serve(listener net.Listener, log *slog.Logger) {
	defer close(s.done)
	var err error
	if s.http.TLSConfig == nil {
		err = s.http.Serve(listener)
	} else {
		err = s.http.ServeTLS(listener, "", "")
	}
	if !errors.Is(err, http.ErrServerClosed) {
		log.Error("the page is no longer served", "error", err)
	}
}

func pageURL(s Settings, listener net.Listener) string {
	host, _, _ := access.SplitListen(s.Listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	_, port, _ := access.SplitListen(listener.Addr().String())
	u := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(port)), Path: "/"}
	if s.CertFile != "" {
		u.Scheme = "https"
	}
	return u.String()
}

// URL is where a browser on this computer finds the page.
func (s *Server) URL() string { return s.url }

// Close ends every request, and waits a second at most for them to return.
func (s *Server) Close() error {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_ = s.http.Shutdown(ctx) // what is left is cut off next
	<-s.done
	return s.http.Close()
}
