package hmi

import (
	"net"
	"net/http"
	"net/url"

	"polishd/controller/access"
)

// user is who sent a request. The zero user has not signed in.
type user struct {
	// name is empty where there are no accounts.
	name string
	role access.Role
	// token is set for a browser's login.
	token string
}

// cookieName has the port, as a browser shares its cookies among a host's servers.
func cookieName(r *http.Request) string { return "polishd" + (&url.URL{Host: r.Host}).Port() }

func setCookie(w http.ResponseWriter, r *http.Request, token string) {
	cookie := &http.Cookie{
		Name: cookieName(r), Value: token, Path: "/",
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: r.TLS != nil,
	}
	if token == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}

// identify takes a browser's cookie, or a script's basic login.
func (s *site) identify(r *http.Request) (user, error) {
	if len(s.Accounts) == 0 {
		return user{role: access.Operator}, nil
	}
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		if account, ok := s.logins.use(cookie.Value); ok {
			return user{account.Name, account.Role, cookie.Value}, nil
		}
	}
	if name, password, ok := r.BasicAuth(); ok {
		return s.checkPassword(r, name, password)
	}
	return user{}, nil
}

func (s *site) checkPassword(r *http.Request, name, password string) (user, error) {
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	succeeded, allowed := s.attempts.begin(address)
	if !allowed {
		return user{}, refuse(http.StatusTooManyRequests, "too many failed logins; wait %.0f seconds", failureEvery.Seconds())
	}
	role, ok := s.Accounts.Check(name, password)
	if !ok {
		// The name is not logged: it may be a password typed in the wrong box.
		s.Log.Warn("a login to the page failed", "from", address)
		return user{}, refuse(http.StatusUnauthorized, "the name or the password is wrong")
	}
	succeeded()
	return user{name: name, role: role}, nil
}

type sessionAnswer struct {
	User string      `json:"user"`
	Role access.Role `json:"role"`
	// Daemon is the machine whose jobs and history are served, if any.
	Daemon string `json:"daemon"`
}

func (s *site) getSession(w http.ResponseWriter, _ *http.Request, who user) error {
	answer := sessionAnswer{User: who.name, Role: who.role}
	if s.Daemon != nil && who.role != anyone {
		answer.Daemon = s.Daemon.Name
	}
	return writeJSON(w, http.StatusOK, answer)
}

func (s *site) logIn(w http.ResponseWriter, r *http.Request, before user) error {
	var form struct {
		Name     string `json:"name"`
		Password string `json:"password"`
	}
	if err := readJSON(w, r, &form); err != nil {
		return err
	}
	who, err := s.checkPassword(r, form.Name, form.Password)
	if err != nil {
		return err
	}
	s.logins.end(before.token)
	setCookie(w, r, s.logins.begin(who.name))
	return s.getSession(w, r, who)
}

func (s *site) logOut(w http.ResponseWriter, r *http.Request, who user) error {
	s.logins.end(who.token)
	setCookie(w, r, "")
	return s.getSession(w, r, user{})
}
