package input

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/width"
)

// fold reduces a name to its letters and digits, so that "X (mm)" is x_mm.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == 'µ' || r == 'μ':
			return 'u'
		case unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, width.Fold.String(name))
}

// nearest returns the option that name is most likely a slip for, or "".
func nearest(name string, options []string) string {
	typed := fold(shorten(name))
	best, least := "", min(3, 1+len(typed)/4)+1
	for _, option := range options {
		distance := levenshtein.ComputeDistance(typed, fold(option))
		if distance < least && distance < len(typed) {
			best, least = option, distance
		}
	}
	if best != "" || typed == "" {
		return best
	}
	// A name without its unit is far from the right one, letter for letter.
	for _, option := range options {
		if strings.HasPrefix(option, strings.ToLower(name)+"_") {
			return option
		}
	}
	return ""
}

// unitSuffix is the end of a name that gives its unit, ours or one that people have their figures in.
var unitSuffix = regexp.MustCompile(`(_(nm|um|µm|mm|cm|m|in|mm2|waves|ms|s|s2|s3|sec|min|h|deg|rad|bar|psi|kpa|mpa|rpm|hz))+$`)

// inOtherUnit returns the option that is name but for its unit, or "".
func inOtherUnit(name string, options []string) string {
	name = strings.ToLower(name)
	stem := unitSuffix.ReplaceAllString(name, "")
	for _, option := range options {
		if stem != name && stem != option && stem == unitSuffix.ReplaceAllString(option, "") {
			return option
		}
	}
	return ""
}

// suggest is the remedy for a name that is not among options.
func suggest(name string, options []string) string {
	// To rename such a key and keep its number would be wrong by the ratio of the units.
	if meant := inOtherUnit(name, options); meant != "" {
		return "did you mean " + meant + "? Give its value in that unit"
	}
	if meant := nearest(name, options); meant != "" {
		return "did you mean " + meant + "?"
	}
	return "use one of " + strings.Join(options, ", ")
}

// OneOf checks, for a Validate method, that *value is one of options in any
// letter case, and sets it to the option's own spelling.
func OneOf[T ~string](key string, value *T, options ...T) error {
	names := make([]string, len(options))
	for i, option := range options {
		if fold(string(*value)) == fold(string(option)) {
			*value = option
			return nil
		}
		names[i] = string(option)
	}
	if *value == "" {
		return BadKey(key, "missing", "use one of "+strings.Join(names, ", "))
	}
	return BadKey(key, "unknown value "+quote(string(*value)), suggest(string(*value), names))
}
