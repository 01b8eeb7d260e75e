package hmi

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"polishd/controller/access"
	"polishd/dwell/input"
)

const (
	// loginIdle ends a login whose page has been closed this long.
	loginIdle = 12 * time.Hour
	// saveEvery is how stale the stored time of last use may become.
	saveEvery           = time.Hour
	maxLoginsPerAccount = 64

	loginsFile     = "page-logins.json"
	loginsVersion  = 1
	maxLoginsBytes = 16 << 20
	loginsFileMode = 0o600
)

// login is a browser that has signed in.
type login struct {
	Name string    `json:"name"`
	Used time.Time `json:"used"`
}

type storedLogins struct {
	Version int              `json:"version"`
	Logins  map[string]login `json:"logins"`
}

// logins are kept on disk where there is a state folder, so that an open page
// carries on by itself when its daemon restarts.
type logins struct {
	accounts access.Accounts
	file     string
	log      *slog.Logger

	mu    sync.Mutex
	byKey map[string]login
	saved time.Time
	// saving orders the writes, which are made without mu so that no request waits for the disk.
	saving sync.Mutex
}

func openLogins(stateDir string, accounts access.Accounts, log *slog.Logger) *logins {
	l := &logins{accounts: accounts, log: log, byKey: make(map[string]login), saved: time.Now()}
	if stateDir == "" || len(accounts) == 0 {
		return l
	}
	l.file = filepath.Join(stateDir, loginsFile)
	if err := l.load(); err != nil {
		log.Warn("the page's logins were not restored; users must sign in again", "error", err)
	}
	return l
}

func (l *logins) load() error {
	if _, err := os.Stat(l.file); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	data, err := input.ReadFile(l.file, maxLoginsBytes)
	if err != nil {
		return err
	}
	var stored storedLogins
	switch err := json.Unmarshal(data, &stored); {
	case stored.Version > loginsVersion:
		file := l.file
		l.file = ""
		return fmt.Errorf("%s is from a newer polishd, and is left as it is; logins will not outlive a restart", file)
	case err != nil || stored.Version != loginsVersion:
		return fmt.Errorf("%s is damaged", l.file)
	}
	maps.Copy(l.byKey, stored.Logins)
	return nil
}

// loginKey keeps tokens out of the file, and ends an account's logins when its password changes.
func loginKey(account access.Account, token string) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q", account.Name, account.PasswordHash, token)))
}

// find needs mu.
func (l *logins) find(token string) (account access.Account, key string, ok bool) {
	for _, account := range l.accounts {
		key := loginKey(account, token)
		if login, ok := l.byKey[key]; ok && time.Since(login.Used) < loginIdle {
			return account, key, true
		}
	}
	return access.Account{}, "", false
}

// use returns a token's account, and keeps its login alive.
func (l *logins) use(token string) (access.Account, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	account, key, ok := l.find(token)
	if !ok {
		return account, false
	}
	l.byKey[key] = login{account.Name, time.Now()}
	if time.Since(l.saved) > saveEvery {
		l.saved = time.Now()
		go l.save()
	}
	return account, true
}

// begin returns a new token for an account that exists.
func (l *logins) begin(name string) string {
	defer l.save()
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.byKey, func(_ string, old login) bool { return time.Since(old.Used) >= loginIdle })
	own := slices.DeleteFunc(slices.Collect(maps.Keys(l.byKey)), func(key string) bool { return l.byKey[key].Name != name })
	if len(own) >= maxLoginsPerAccount {
		delete(l.byKey, slices.MinFunc(own, func(a, b string) int { return l.byKey[a].Used.Compare(l.byKey[b].Used) }))
	}
	token := rand.Text()
	account := l.accounts[slices.IndexFunc(l.accounts, func(a access.Account) bool { return a.Name == name })]
	l.byKey[loginKey(account, token)] = login{name, time.Now()}
	return token
}

func (l *logins) end(token string) {
	l.mu.Lock()
	_, key, ok := l.find(token)
	delete(l.byKey, key)
	l.mu.Unlock()
	if ok {
		l.save()
	}
}

func (l *logins) save() {
	if l.file == "" {
		return
	}
	l.saving.Lock()
	defer l.saving.Unlock()
	l.mu.Lock()
	data, err := json.Marshal(storedLogins{loginsVersion, l.byKey})
	l.mu.Unlock()
	if err == nil {
		err = os.WriteFile(l.file+".new", data, loginsFileMode)
	}
	if err == nil {
		err = os.Rename(l.file+".new", l.file)
	}
	if err != nil {
		l.log.Warn("the page's logins were not saved; a restart will forget this change", "error", err)
	}
}
