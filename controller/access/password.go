package access

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"

	"polishd/dwell/input"
)

const (
	minPasswordRunes = 8
	maxPasswordBytes = 72       // bcrypt reads no further
	maxCost          = 14       // about a second a login
	maxScanBytes     = 16 << 10 // a site's broker may want a long token
)

// Hash returns the value of password_hash for a password.
func Hash(password string) (string, error) {
	if utf8.RuneCountInString(password) < minPasswordRunes || len(password) > maxPasswordBytes {
		return "", fmt.Errorf("a password needs at least %d characters, and at most %d bytes", minPasswordRunes, maxPasswordBytes)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// ScanPassword returns the first line of a file, however an editor saved it.
func ScanPassword(file string, r io.Reader) (string, error) {
	text, err := io.ReadAll(input.Text(io.LimitReader(r, maxScanBytes)))
	if err != nil {
		return "", input.FileError(file, err)
	}
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		text = text[:end]
	}
	if len(text) == 0 {
		return "", &input.Error{File: file, Line: 1, Cause: "there is no password", Remedy: "put it alone on the first line"}
	}
	return string(text), nil
}

var bcryptForm = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)

func checkHash(hash string) error {
	cost, err := bcrypt.Cost([]byte(hash))
	switch {
	case err != nil || !bcryptForm.MatchString(hash):
		return errors.New("this is not a whole bcrypt hash")
	case cost > maxCost:
		return fmt.Errorf("a cost of %d makes logins too slow (at most %d)", cost, maxCost)
	}
	return nil
}

var (
	// hashing keeps wrong passwords, however many, to one core.
	hashing sync.Mutex
	// proven maps a hash to a keyed digest of the password that matched it, so that an
	// operator who has logged in before never waits behind those.
	proven    sync.Map
	digestKey = []byte(rand.Text())
)

func matches(hash, password string) bool {
	mac := hmac.New(sha256.New, digestKey)
	mac.Write([]byte(password))
	digest := mac.Sum(nil)
	if known, ok := proven.Load(hash); ok && hmac.Equal(known.([]byte), digest) {
		return true
	}
	if !compare(hash, password) {
		return false
	}
	proven.Store(hash, digest)
	return true
}

func compare(hash, password string) bool {
	if len(password) > maxPasswordBytes {
		return false
	}
	hashing.Lock()
	defer hashing.Unlock()
	return bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil
}
