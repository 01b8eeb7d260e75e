package hmi

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// An address may fail maxFailures logins, and then one in each failureEvery.
	maxFailures  = 5
	failureEvery = 10 * time.Second
	maxAddresses = 4096
)

// attempts slows the guessing of passwords.
type attempts struct {
	mu        sync.Mutex
	byAddress map[string]*rate.Limiter
}

func newAttempts() *attempts { return &attempts{byAddress: make(map[string]*rate.Limiter)} }

// begin counts a failure in advance, so that guesses made all at once are limited too.
// Call succeeded to take it back.
func (a *attempts) begin(address string) (succeeded func(), allowed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.byAddress) >= maxAddresses {
		maps.DeleteFunc(a.byAddress, func(_ string, l *rate.Limiter) bool { return l.Tokens() >= maxFailures })
	}
	if a.byAddress[address] == nil && len(a.byAddress) >= maxAddresses {
		address = "" // the rest share one allowance
	}
	if a.byAddress[address] == nil {
		a.byAddress[address] = rate.NewLimiter(rate.Every(failureEvery), maxFailures)
	}
	limiter, now := a.byAddress[address], time.Now()
	if !limiter.AllowN(now, 1) {
		return nil, false
	}
	return func() { limiter.AllowN(time.Now(), -1) }, true
}
