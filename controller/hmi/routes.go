package hmi

import (
	"embed"
	"io/fs"
	"net/http"

	"polishd/controller/access"
	"polishd/controller/mqtt"
)

//go:embed page
var pageFiles embed.FS

// site is what the routes share.
type site struct {
	Options
	guard    guard
	logins   *logins
	attempts *attempts
	fleet    *fleet
	desk     *desk
	// Each bounds the requests of one kind that are in hand.
	streams, commands, transfers slots
}

func newSite(s Settings, o Options) *site {
	var stateDir string
	if o.Daemon != nil {
		stateDir = o.Daemon.StateDir
	}
	site := &site{
		Options: o, guard: newGuard(s), logins: openLogins(stateDir, o.Accounts, o.Log), attempts: newAttempts(),
		fleet: newFleet(), desk: newDesk(),
		streams: make(slots, maxStreams), commands: make(slots, maxCommands), transfers: make(slots, maxTransfers),
	}
	o.Client.Watch(mqtt.AllMachines, site.fleet.hear)
	return site
}

// anyone is the role that a route needs when it needs no login.
const anyone access.Role = ""

// A handler's error is sent as the answer, so it returns one only before it has written.
type handler func(w http.ResponseWriter, r *http.Request, who user) error

type route struct {
	pattern string
	needs   access.Role
	handle  handler
}

func (s *site) routes() []route {
	routes := []route{
		{"GET /api/session", anyone, s.getSession},
		{"POST /api/session", anyone, s.logIn},
		{"DELETE /api/session", anyone, s.logOut},
		{"GET /api/events", access.Viewer, s.streamEvents},
		{"POST /api/machines/{machine}/commands", access.Operator, s.sendCommand},
	}
	if s.Daemon == nil {
		return routes
	}
	return append(routes, []route{
		{"GET /api/jobs", access.Viewer, s.listJobs},
		{"PUT /api/jobs/{job}", access.Operator, s.uploadJob},
		{"GET /api/jobs/{job}/preflight", access.Viewer, s.getPreflight},
		{"GET /api/jobs/{job}/picture", access.Viewer, s.getPicture},
		{"GET /api/jobs/{job}/passes/{pass}", access.Viewer, s.getPass},
		{"GET /api/runs", access.Viewer, s.listRuns},
		{"GET /api/runs/{run}/csv", access.Viewer, s.exportRun},
		{"GET /api/runs/{run}/picture", access.Viewer, s.getPicture},
		{"GET /api/runs/{run}/passes/{pass}", access.Viewer, s.getPass},
		{"GET /metrics", access.Viewer, s.getMetrics},
	}...)
}

func (s *site) handler() http.Handler {
	mux := http.NewServeMux()
	page, _ := fs.Sub(pageFiles, "page") // fails only for a malformed name
	for _, pattern := range []string{"GET /{$}", "GET /icon.svg", "GET /css/{file}", "GET /js/{file}"} {
		mux.Handle(pattern, http.FileServerFS(page))
	}
	for _, route := range s.routes() {
		mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := s.serveRoute(route, w, r); err != nil {
				writeError(w, err)
			}
		})
	}
	return s.guard.wrap(mux)
}

func (s *site) serveRoute(route route, w http.ResponseWriter, r *http.Request) error {
	if err := checkOrigin(r); err != nil {
		return err
	}
	who, err := s.identify(r)
	switch {
	case err != nil:
		return err
	case route.needs != anyone && who.role == anyone:
		return refuse(http.StatusUnauthorized, "sign in first")
	case route.needs == access.Operator && who.role != access.Operator:
		return refuse(http.StatusForbidden, "a viewer can only watch; sign in as an operator")
	}
	return route.handle(w, r, who)
}

func (s *site) getMetrics(w http.ResponseWriter, r *http.Request, _ user) error {
	if s.Daemon.Metrics == nil {
		return refuse(http.StatusNotFound, "this daemon keeps no metrics")
	}
	s.Daemon.Metrics.ServeHTTP(w, r)
	return nil
}
