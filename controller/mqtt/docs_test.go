package mqtt

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"polishd/controller/api"
)

var topics = []string{string(TopicOnline), string(TopicState), string(TopicPass), string(TopicAck), string(topicCmd)}

func readDoc(t *testing.T, name string) string {
	data, err := os.ReadFile("../../docs/" + name)
	must(t, err)
	return string(data)
}

func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// constants reads the values of one type from the api package's source, which has no list of them.
func constants(t *testing.T, typeName string) (values []string) {
	files, err := filepath.Glob("../api/*.go")
	must(t, err)
	for _, file := range files {
		source, err := os.ReadFile(file)
		must(t, err)
		values = append(values, matches(`\w +`+typeName+` = "(.+)"`, string(source))...)
	}
	return values
}

// jsonFields returns a struct's members, and those of them that are always there.
func jsonFields(payload reflect.Type) (all, required []string) {
	for _, f := range reflect.VisibleFields(payload) {
		name, option, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name != "" && name != "-" {
			if all = append(all, name); option == "" {
				required = append(required, name)
			}
		}
	}
	return all, required
}

func sameSet(t *testing.T, what string, documented, actual []string) {
	t.Helper()
	documented, actual = slices.Compact(slices.Sorted(slices.Values(documented))), slices.Sorted(slices.Values(actual))
	if !slices.Equal(documented, actual) {
		t.Errorf("%s:\ndocumented %v\nin the code %v", what, documented, actual)
	}
}

func TestManualNamesWhatTheCodeHas(t *testing.T) {
	page := readDoc(t, "mqtt.md")
	// column returns the names in one column of the table under a heading, in the rows that begin with row.
	column := func(heading, row string, n int) (names []string) {
		_, section, _ := strings.Cut(page, "\n## "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		for line := range strings.Lines(section) {
			if strings.HasPrefix(line, "| `"+row) {
				names = append(names, matches("`(.+?)`", strings.Split(line, "|")[n])...)
			}
		}
		return names
	}
	sameSet(t, "topics", column("Topics", "", 1), topics)
	sameSet(t, "states", column("States", "", 1), constants(t, "Phase"))
	sameSet(t, "commands", column("Commands", "", 1), constants(t, "Verb"))
	for heading, payload := range map[string]reflect.Type{
		"The state topic": reflect.TypeFor[statePayload](),
		"The ack topic":   reflect.TypeFor[api.Ack](),
		"The pass topic":  reflect.TypeFor[api.Pass](),
	} {
		fields, _ := jsonFields(payload)
		sameSet(t, heading, column(heading, "", 1), fields)
	}
	fields, _ := jsonFields(reflect.TypeFor[api.Command]())
	sameSet(t, "fields of commands", append(column("Commands", "", 2), column("Fields of every command", "", 1)...), fields)
	for _, verb := range api.Verbs() {
		taken := slices.Collect(maps.Keys(arguments(&api.Command{Verb: verb})))
		sameSet(t, "fields of "+string(verb), append(column("Commands", string(verb)+"`", 2), "expires_unix_s"), taken)
	}
	for _, example := range matches(`mosquitto_pub .* -m (.*)`, page) {
		if _, err := parseCommand([]byte(example)); err != nil {
			t.Errorf("the example %s: %v", example, err)
		}
	}
	for _, limit := range []int{maxCommandBytes, maxIDBytes, commandsPerSecond, commandBurst, rememberedIDs, maxQueuedPasses} {
		if !slices.Contains(matches(` (\d+)\b`, page), fmt.Sprint(limit)) {
			t.Errorf("the limit of %d is not stated", limit)
		}
	}
}

func TestAsyncAPINamesWhatTheCodeHas(t *testing.T) {
	var spec struct {
		Channels   map[string]struct{ Address string }
		Components struct {
			Schemas map[string]struct {
				Required   []string
				Properties map[string]struct{ Enum []string }
			}
		}
	}
	must(t, yaml.Unmarshal([]byte(readDoc(t, "asyncapi.yaml")), &spec))
	sameSet(t, "channels", slices.Collect(maps.Keys(spec.Channels)), topics)
	for name, channel := range spec.Channels {
		if want := Topic(name).of("{name}"); channel.Address != want {
			t.Errorf("address %s, want %s", channel.Address, want)
		}
	}
	schemas := spec.Components.Schemas
	for name, payload := range map[string]reflect.Type{
		"State": reflect.TypeFor[statePayload](), "Placement": reflect.TypeFor[api.Placement](), "Interlock": reflect.TypeFor[api.Interlock](),
		"Command": reflect.TypeFor[api.Command](), "Ack": reflect.TypeFor[api.Ack](), "Pass": reflect.TypeFor[api.Pass](),
	} {
		fields, required := jsonFields(payload)
		sameSet(t, name, slices.Collect(maps.Keys(schemas[name].Properties)), fields)
		sameSet(t, name+", required", schemas[name].Required, required)
	}
	sameSet(t, "states", schemas["State"].Properties["state"].Enum, constants(t, "Phase"))
	sameSet(t, "commands", schemas["Command"].Properties["command"].Enum, constants(t, "Verb"))
	sameSet(t, "events", schemas["Pass"].Properties["event"].Enum, constants(t, "PassEvent"))
}
