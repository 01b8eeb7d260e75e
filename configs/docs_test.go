package configs

import (
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"polishd/drivers/modbus"
	"polishd/dwell/recipe"
)

// sharedTypes appear under several keys, and the manual lists their keys once, with no prefix.
var sharedTypes = []reflect.Type{
	reflect.TypeFor[linearAxis](), reflect.TypeFor[rotaryAxis](), reflect.TypeFor[modbus.Endpoint](), reflect.TypeFor[modbus.Point](),
}

// collectKeys adds the dotted path of each key in t. It does not enter a type inside itself, such as an aperture's holes.
func collectKeys(keys map[string]bool, t reflect.Type, prefix string, outer ...reflect.Type) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || slices.Contains(outer, t) {
		return
	}
	if slices.Contains(sharedTypes, t) {
		prefix = ""
	}
	outer = append(outer, t)
	for f := range t.Fields() {
		switch name, options, _ := strings.Cut(f.Tag.Get("yaml"), ","); {
		case options == "inline":
			collectKeys(keys, f.Type, prefix, outer...)
		case name != "" && name != "-":
			keys[prefix+name] = true
			collectKeys(keys, f.Type, prefix+name+".", outer...)
		}
	}
}

func readPage(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

var (
	keyTable = regexp.MustCompile(`(?m)^\| *key *\|.*\n(\|.*\n)+`)
	codeSpan = regexp.MustCompile("`([^`]+)`")
)

// documentedKeys are those in the first column of each table headed "key", with their parents.
func documentedKeys(page string) map[string]bool {
	keys := map[string]bool{}
	for row := range strings.Lines(strings.Join(keyTable.FindAllString(page, -1), "")) {
		for _, span := range codeSpan.FindAllStringSubmatch(strings.Split(row, "|")[1], -1) {
			for key := span[1]; key != ""; key = key[:max(0, strings.LastIndex(key, "."))] {
				keys[key] = true
			}
		}
	}
	return keys
}

func checkKeys[T any](t *testing.T, page string) {
	t.Helper()
	actual, documented := map[string]bool{}, documentedKeys(readPage(t, page))
	collectKeys(actual, reflect.TypeFor[T](), "")
	for _, key := range slices.Sorted(maps.Keys(actual)) {
		if !documented[key] {
			t.Errorf("docs/%s has no row for the key %s", page, key)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(documented)) {
		if !actual[key] {
			t.Errorf("docs/%s has a row for %s, which is no key", page, key)
		}
	}
}

func TestProfileKeysAreDocumented(t *testing.T) { checkKeys[Profile](t, "profile.md") }

func TestRecipeKeysAreDocumented(t *testing.T) { checkKeys[recipe.Recipe](t, "recipe.md") }

var yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")

func TestDocumentedProfileIsValid(t *testing.T) {
	var text strings.Builder
	for _, block := range yamlBlock.FindAllStringSubmatch(readPage(t, "profile.md"), -1) {
		text.WriteString(block[1])
	}
	mustParse(t, text.String())
}
