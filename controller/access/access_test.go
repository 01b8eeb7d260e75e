package access

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"polishd/dwell/input"
)

func quickHash(t *testing.T, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	return string(hash)
}

func TestCheck(t *testing.T) {
	long := strings.Repeat("p", maxPasswordBytes)
	accounts := Accounts{{"ada", Operator, quickHash(t, "cerium")}, {"wall", Viewer, quickHash(t, long)}}
	for _, c := range []struct {
		name, password string
		want           Role
	}{
		{"ada", "cerium", Operator}, {"ada", "cerium", Operator}, {"ada", "Cerium", ""}, {"ada", "", ""},
		{"wall", long, Viewer}, {"wall", long + "more", ""}, {"wall", "cerium", ""}, {"eve", "cerium", ""}, {"", "", ""},
	} {
		if role, ok := accounts.Check(c.name, c.password); role != c.want || ok != (c.want != "") {
			t.Errorf("%+v gave %q, %v", c, role, ok)
		}
	}
	if _, ok := (Accounts{}).Check("", ""); ok {
		t.Error("a login passed without accounts")
	}
}

func TestProvenLoginDoesNotWaitBehindOthers(t *testing.T) {
	accounts := Accounts{{"ada", Operator, quickHash(t, "cerium")}}
	accounts.Check("ada", "cerium")
	hashing.Lock()
	defer hashing.Unlock()
	if _, ok := accounts.Check("ada", "cerium"); !ok {
		t.Error("refused")
	}
}

func TestHash(t *testing.T) {
	hash, err := Hash("cerium oxide")
	if err != nil || checkHash(hash) != nil || !matches(hash, "cerium oxide") {
		t.Errorf("got %q, %v", hash, err)
	}
	for _, password := range []string{"", "éééé", strings.Repeat("p", maxPasswordBytes+1)} {
		if _, err := Hash(password); err == nil {
			t.Errorf("%q was taken", password)
		}
	}
}

func TestAccountsInAProfile(t *testing.T) {
	hash := quickHash(t, "cerium")
	entry := func(name, role, hash string) string {
		return fmt.Sprintf("- {name: %q, role: %s, password_hash: %q}\n", name, role, hash)
	}
	var accounts Accounts
	if err := input.DecodeYAML("m.yaml", []byte(entry("ada", "Operator", hash)), &accounts); err != nil || accounts[0].Role != Operator {
		t.Errorf("got %v, %v", accounts, err)
	}
	for text, want := range map[string]string{
		entry("", "viewer", hash):                                 "no name",
		entry("a:b", "viewer", hash):                              "no colon",
		entry("ada", "admin", hash):                               "role",
		entry("ada", "viewer", "cerium"):                          "polishd passwd",
		entry("ada", "viewer", hash[:59]):                         "whole bcrypt hash",
		entry("ada", "viewer", "$2a$20"+hash[6:]):                 "too slow",
		entry("a", "viewer", hash) + entry("a", "operator", hash): "two accounts",
	} {
		err := input.DecodeYAML("m.yaml", []byte(text), new(Accounts))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "cerium") {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func TestOnlyLoopbackNeedsNoAccounts(t *testing.T) {
	for address, private := range map[string]bool{
		"127.0.0.1:1883": true, "127.8.0.1:0": true, "[::1]:1": true, "LocalHost:1": true, "[::ffff:127.0.0.1]:1": true,
		":1883": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "localhost.example:1": false, "127.0.0.1.example:1": false,
	} {
		if err := (Accounts{}).CheckListen(address); (err == nil) != private {
			t.Errorf("%s without accounts: %v", address, err)
		}
		if err := (Accounts{{}}).CheckListen(address); err != nil {
			t.Errorf("%s with accounts: %v", address, err)
		}
	}
	for _, address := range []string{"", "1883", "127.0.0.1", "127.0.0.1:65536", "127.0.0.1:-1", "tcp://127.0.0.1:1"} {
		if (Accounts{{}}).CheckListen(address) == nil {
			t.Errorf("%q passes as an address", address)
		}
	}
}
