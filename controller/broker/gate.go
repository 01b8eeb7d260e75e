package broker

import (
	"crypto/subtle"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"polishd/controller/access"
)

// daemonUser has a colon, which no account's name can have.
const daemonUser = "polishd:daemon"

// gate decides who may connect, and with what rights.
type gate struct {
	accounts access.Accounts
	secret   string
	// commands is the command topic as a NATS subject.
	commands string
	// open is closed once the streams exist. An earlier client would make the server
	// create its own, on disk.
	open chan struct{}
}

func newGate(o Options, secret string) *gate {
	subject := strings.NewReplacer("/", ".", ".", "//").Replace(o.CommandTopic)
	return &gate{accounts: o.Accounts, secret: secret, commands: subject, open: make(chan struct{})}
}

// Check implements server.Authentication.
func (g *gate) Check(c server.ClientAuthentication) bool {
	login := c.GetOpts()
	if login.Username == daemonUser {
		return subtle.ConstantTimeCompare([]byte(login.Password), []byte(g.secret)) == 1
	}
	select {
	case <-g.open:
	case <-time.After(loginTimeout):
		return false
	}
	role, ok := access.Operator, true
	if len(g.accounts) > 0 {
		role, ok = g.accounts.Check(login.Username, login.Password)
	}
	if ok {
		c.RegisterUser(&server.User{Username: login.Username, Permissions: g.permissions(role)})
	}
	return ok
}

func (g *gate) permissions(role access.Role) *server.Permissions {
	publish := &server.SubjectPermission{Deny: []string{">"}}
	if role == access.Operator {
		publish = &server.SubjectPermission{Allow: []string{g.commands}}
	}
	return &server.Permissions{
		Publish: publish,
		// Commands go to the daemon alone, so that a flood of them is not multiplied by the
		// number of panels, and no stalled panel holds up an abort.
		Subscribe: &server.SubjectPermission{Deny: []string{g.commands, "$JS.>", "$SYS.>"}},
	}
}
