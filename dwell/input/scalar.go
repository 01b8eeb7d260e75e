package input

import (
	"encoding"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

var smartQuotes = regexp.MustCompile(`^[“”„‘’‚«](.*)[“”‘’»]$`)

// scalarText is a value without the curly quotes that a word processor puts for straight ones.
func scalarText(n *yaml.Node) string {
	if n.Style != 0 {
		return n.Value
	}
	return smartQuotes.ReplaceAllString(string(trim([]byte(n.Value))), "$1")
}

func (d *decoder) fillScalar(v reflect.Value, n *yaml.Node) error {
	if n != nil {
		if n.Kind != yaml.ScalarNode {
			return BadKey("", "must be a single value", "check the indentation and brackets; quote text that has brackets in it")
		}
		if err := setScalar(v, scalarText(n)); err != nil {
			return err
		}
	}
	if path, ok := as[*Path](v); ok {
		return path.resolve(filepath.Dir(d.file))
	}
	return nil
}

func setScalar(v reflect.Value, text string) error {
	if custom, ok := as[encoding.TextUnmarshaler](v); ok {
		return custom.UnmarshalText([]byte(text))
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
		return nil
	case v.Kind() == reflect.Bool:
		return setBool(v, text)
	case v.CanFloat():
		x, err := settingNumber(text)
		v.SetFloat(x)
		return err
	case v.CanInt() || v.CanUint():
		return setWhole(v, text)
	}
	return fmt.Errorf("a %s cannot be read from a file", v.Type())
}

func setBool(v reflect.Value, text string) error {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		v.SetBool(true)
	case "false", "no", "off":
		v.SetBool(false)
	default:
		return BadKey("", quote(text)+" is neither true nor false", "write true or false")
	}
	return nil
}

// settingNumber reads 010 as ten, not as octal, and 0x10 as sixteen, as device manuals write it.
func settingNumber(text string) (float64, error) {
	if digits, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		if u, err := strconv.ParseUint(digits, 16, 32); err == nil {
			return float64(u), nil
		}
	}
	n, ok := parseNumber([]byte(text))
	switch {
	case !ok:
		return 0, BadKey("", quote(text)+" is not a finite number", "write a plain number; its unit is in the key's name")
	case n.doubtful && n.mark == ',':
		cause, remedy := ambiguous(text)
		return 0, BadKey("", cause, remedy)
	}
	return n.value, nil
}

func setWhole(v reflect.Value, text string) error {
	digits := text
	// Plain digits skip the float, which cannot hold every 64-bit seed.
	if strings.Trim(text, "0123456789-") != "" {
		x, err := settingNumber(text)
		if err != nil {
			return err
		}
		digits = strconv.FormatFloat(x, 'f', -1, 64)
	}
	bits := v.Type().Bits()
	if v.CanInt() {
		i, err := strconv.ParseInt(digits, 10, bits)
		if err != nil {
			return BadKey("", quote(text)+" is not a whole number, or is too large", "write a whole number")
		}
		v.SetInt(i)
		return nil
	}
	u, err := strconv.ParseUint(digits, 10, bits)
	if err != nil {
		return BadKey("", quote(text)+" is out of range", fmt.Sprintf("write a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-bits)))
	}
	v.SetUint(u)
	return nil
}

var driveLetter = regexp.MustCompile(`^[A-Za-z]:/`)

func (p *Path) resolve(dir string) error {
	path := strings.ReplaceAll(string(*p), `\`, "/")
	switch {
	case path == "" || filepath.IsAbs(path):
	case driveLetter.MatchString(path):
		return BadKey("", quote(string(*p))+" is a path on a Windows drive", "give the path on this computer, from this file's folder or from /")
	case strings.HasPrefix(path, "~/"):
		home, err := os.UserHomeDir()
		if err != nil {
			return BadKey("", "~ has no meaning for this user", "write the path in full")
		}
		path = filepath.Join(home, path[2:])
	default:
		path = filepath.Join(dir, path)
	}
	*p = Path(path)
	return nil
}
