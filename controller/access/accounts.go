// Package access says who may watch a machine and who may command it. The embedded
// broker and the operator's page share its accounts, and its rule for listeners.
package access

import (
	"fmt"
	"strings"
	"unicode"

	"polishd/dwell/input"
)

// Role is what an account may do.
type Role string

// The roles.
const (
	// Viewer may read everything and send nothing.
	Viewer Role = "viewer"
	// Operator may also send commands.
	Operator Role = "operator"
)

const maxNameBytes = 64

// Account is one entry of the profile's accounts.
type Account struct {
	// Name is the login: up to 64 bytes, with no colon. Required.
	Name string `yaml:"name"`
	// Role is viewer or operator. Required.
	Role Role `yaml:"role"`
	// PasswordHash is what `polishd passwd` prints. Required.
	PasswordHash string `yaml:"password_hash"`
}

// Validate never quotes the hash, which may be a password put there by mistake.
func (a *Account) Validate() error {
	// HTTP's basic login ends the name at a colon.
	unfit := func(r rune) bool { return r == ':' || !unicode.IsPrint(r) }
	switch {
	case strings.TrimSpace(a.Name) == "":
		return input.BadKey("name", "an account has no name", "give it one")
	case len(a.Name) > maxNameBytes || strings.ContainsFunc(a.Name, unfit):
		return input.BadKey("name", fmt.Sprintf("%.80q cannot be a login", a.Name),
			fmt.Sprintf("use up to %d printable characters, and no colon", maxNameBytes))
	}
	if err := input.OneOf("role", &a.Role, Viewer, Operator); err != nil {
		return err
	}
	if err := checkHash(a.PasswordHash); err != nil {
		return input.BadKey("password_hash", err.Error(), "paste what 'polishd passwd' prints")
	}
	return nil
}

// Accounts is the profile's accounts key. With none, listeners are confined to
// loopback, where everyone is an operator.
type Accounts []Account

// Validate checks that no name comes twice.
func (a Accounts) Validate() error {
	seen := make(map[string]bool, len(a))
	for _, account := range a {
		if seen[account.Name] {
			return input.BadKey("", fmt.Sprintf("two accounts are named %q", account.Name), "rename or remove one")
		}
		seen[account.Name] = true
	}
	return nil
}

// Check returns the role of a login. It is false for every login when there are no
// accounts. A login that has succeeded before is checked in microseconds.
func (a Accounts) Check(name, password string) (Role, bool) {
	for _, account := range a {
		if account.Name != name {
			continue
		}
		if !matches(account.PasswordHash, password) {
			return "", false
		}
		return account.Role, true
	}
	if len(a) > 0 && name != "" {
		// An unknown name takes as long as a wrong password.
		compare(a[0].PasswordHash, password)
	}
	return "", false
}
