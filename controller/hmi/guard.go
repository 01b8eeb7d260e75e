package hmi

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"polishd/controller/access"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// guard keeps other sites' pages away from this one.
type guard struct{ hosts []string }

func newGuard(s Settings) guard {
	listening, _, _ := access.SplitListen(s.Listen)
	var g guard
	for _, host := range append([]string{"localhost", listening}, s.Hosts...) {
		g.hosts = append(g.hosts, plainHost(host))
	}
	return g
}

func plainHost(host string) string { return strings.ToLower(strings.TrimSuffix(host, ".")) }

// knows refuses names that are not ours: another site can point its own name at this
// computer, and so count as the same origin. It cannot do that with a numeric address.
func (g guard) knows(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || host != "" && slices.Contains(g.hosts, plainHost(host))
}

func (g guard) wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		if !g.knows(r.Host) {
			writeError(w, refuse(http.StatusMisdirectedRequest,
				"this page does not answer to %.100q; use its numeric address, or add the name to http.hosts", r.Host))
			return
		}
		next.ServeHTTP(w, r)
	})
}

// checkOrigin refuses a request that a browser makes for another site's page. It covers
// reading too, which http.CrossOriginProtection does not, as reading can start long work.
func checkOrigin(r *http.Request) error {
	ours := slices.Contains([]string{"", "same-origin", "none"}, r.Header.Get("Sec-Fetch-Site"))
	if origin := r.Header.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		ours = ours && err == nil && strings.EqualFold(u.Host, r.Host)
	}
	if !ours {
		return refuse(http.StatusForbidden, "requests from another site's page are refused")
	}
	return nil
}
