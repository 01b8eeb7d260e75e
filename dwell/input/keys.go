package input

import (
	"errors"
	"strconv"
	"strings"
)

// Keys tells which keys a file wrote out. DecodeYAML fills any exported field of
// this type, tagged `yaml:"-"`, before it calls Validate. Keys are dotted paths
// from the struct that has the field, with list items as in zones[0].x_mm.
type Keys struct {
	source *source
	prefix string
}

// source is a decoded file: the line of each key, by its full path.
type source struct {
	file  string
	lines map[string]int
}

// Has reports whether the file gives key a value.
func (k Keys) Has(key string) bool {
	return k.source != nil && k.source.lines[join(k.prefix, key)] > 0
}

// Locate adds the file and line to an error from BadKey, for a fault that shows
// only after decoding. Any other error is put down to the struct as a whole.
func (k Keys) Locate(err error) error {
	if err == nil || k.source == nil {
		return err
	}
	located := Error{Cause: err.Error(), kind: err}
	if e := (*Error)(nil); errors.As(err, &e) {
		if e.File != "" {
			return err
		}
		located = *e
	}
	located.File, located.Key = k.source.file, join(k.prefix, located.Key)
	// A missing key has no line, so its nearest written parent stands in.
	for key := located.Key; located.Line == 0 && key != ""; key = key[:max(0, strings.LastIndexAny(key, ".["))] {
		located.Line = k.source.lines[key]
	}
	return &located
}

func join(prefix, key string) string {
	if prefix == "" || key == "" || key[0] == '[' {
		return prefix + key
	}
	return prefix + "." + key
}

func item(key string, i int) string { return key + "[" + strconv.Itoa(i) + "]" }
