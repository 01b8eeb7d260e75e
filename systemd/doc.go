// Package systemd holds the units, the device rules and the Debian packaging.
// Its only Go code is their tests.
package systemd
