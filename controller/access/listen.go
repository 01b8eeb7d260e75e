package access

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"polishd/dwell/input"
)

// SplitListen reads the value of a listen key. An empty host means every interface.
func SplitListen(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || strings.ContainsAny(host, "/@ ") {
		// The value is not quoted: it may be a URL with a password in it.
		return "", 0, input.BadKey("listen", "this is not a host and a port", `write it like "127.0.0.1:1883"`)
	}
	return host, int(number), nil
}

// Loopback reports whether only this computer can reach host.
func Loopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.Unmap().IsLoopback()
}

// CheckListen holds the rule that any address but loopback needs accounts.
func (a Accounts) CheckListen(address string) error {
	host, _, err := SplitListen(address)
	if err != nil || len(a) > 0 || Loopback(host) {
		return err
	}
	return input.BadKey("listen", fmt.Sprintf("%q is open to the network, and there are no accounts", address),
		"listen on 127.0.0.1, or add accounts with 'polishd passwd'")
}
