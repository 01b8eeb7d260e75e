package mqtt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"polishd/controller/api"
)

const (
	maxCommandBytes = 4096
	maxIDBytes      = 128
	maxByBytes      = 64
)

var errNotObject = errors.New(`a command is one JSON object, such as {"id":"1","command":"start"}; only abort and hold may be sent bare`)

// stopMember finds a stop in an object that is not JSON, as when a shell has eaten its quotes.
var stopMember = regexp.MustCompile(`(?i)\bcommand[\s"'“”\\]*:[\s"'“”\\]*(abort|hold)[\s"'“”\\]*(?:[,}]|$)`)

// parseCommand reads a payload of the cmd topic. A refused command still has its id, where
// one could be read. An abort or a hold is never refused, whatever else the payload holds.
func parseCommand(payload []byte) (api.Command, error) {
	text := bytes.TrimFunc(payload, isPadding)
	if verb := toVerb(string(text)); verb.Stops() {
		return api.Command{Verb: verb}, nil
	}
	fields, err := splitObject(text)
	cmd := salvage(fields)
	if err != nil && !cmd.Verb.Stops() {
		if match := stopMember.FindSubmatch(text); match != nil {
			cmd.Verb = toVerb(string(match[1]))
		}
	}
	switch {
	case cmd.Verb.Stops():
		return cmd, nil
	case len(payload) > maxCommandBytes:
		return cmd, fmt.Errorf("the command is longer than %d bytes", maxCommandBytes)
	case err != nil:
		return cmd, errNotObject
	case len(cmd.ID) > maxIDBytes:
		return cmd, fmt.Errorf("the id is longer than %d bytes", maxIDBytes)
	case !slices.Contains(api.Verbs(), cmd.Verb):
		return cmd, fmt.Errorf("unknown command %.40q; the commands are %v", cmd.Verb, api.Verbs())
	}
	err = decodeArguments(&cmd, fields)
	return cmd, err
}

// isPadding is true of what shells and editors leave around a payload.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune("\"'“”‘’\ufeff\x00", r)
}

func toVerb(text string) api.Verb {
	return api.Verb(strings.ToLower(strings.TrimSpace(text)))
}

type field struct {
	key   string
	value json.RawMessage
}

// splitObject returns the members of a JSON object, as far as it is well formed.
func splitObject(text []byte) (fields []field, err error) {
	d := json.NewDecoder(bytes.NewReader(text))
	if open, _ := d.Token(); open != json.Delim('{') {
		return nil, errNotObject
	}
	for d.More() {
		token, err := d.Token()
		if err != nil {
			return fields, err
		}
		key, _ := token.(string)
		f := field{key: strings.ToLower(key)}
		if err := d.Decode(&f.value); err != nil {
			return fields, err
		}
		fields = append(fields, f)
	}
	if _, err := d.Token(); err != nil {
		return fields, err
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return fields, errNotObject
	}
	return fields, nil
}

// salvage reads the fields that every command has. Of two verbs, the one that stops more wins.
func salvage(fields []field) (cmd api.Command) {
	for _, f := range fields {
		switch f.key {
		case "id":
			cmd.ID = clip(scalar(f.value), maxIDBytes)
		case "by":
			cmd.By = clip(strings.Map(printable, scalar(f.value)), maxByBytes)
		case "command":
			if verb := toVerb(scalar(f.value)); verb == api.Abort || !cmd.Verb.Stops() {
				cmd.Verb = verb
			}
		}
	}
	return cmd
}

// scalar is a JSON string's text, or any other value as it was written.
func scalar(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

func printable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return -1
}

// arguments points to each field of cmd that its verb takes.
func arguments(cmd *api.Command) map[string]any {
	args := map[string]any{"expires_unix_s": &cmd.ExpiresUnixS}
	switch cmd.Verb {
	case api.Load:
		args["job"] = &cmd.Job
	case api.Start, api.DryRun:
		args["from_pass"], args["from_cell"] = &cmd.FromPass, &cmd.FromCell
	case api.Jog:
		args["axis"], args["distance"] = &cmd.Axis, &cmd.Distance
	case api.Home:
		args["here"] = &cmd.Here
	case api.Origin:
		args["x_mm"], args["y_mm"], args["rotation_deg"], args["here"] = &cmd.XMM, &cmd.YMM, &cmd.RotationDeg, &cmd.Here
	default:
	}
	return args
}

// decodeArguments is strict: a start that ignored "job" or a misspelt "from_pass" would cut
// what its sender did not mean.
func decodeArguments(cmd *api.Command, fields []field) error {
	args := arguments(cmd)
	seen := make(map[string]bool, len(fields))
	for _, f := range fields {
		if seen[f.key] {
			return fmt.Errorf("%.40q is given twice", f.key)
		}
		seen[f.key] = true
		target, known := args[f.key]
		switch {
		case f.key == "id" || f.key == "command" || f.key == "by":
		case known:
			if json.Unmarshal(f.value, target) != nil {
				return fmt.Errorf("%s must be %s", f.key, describe(target))
			}
		case !blank(f.value):
			return fmt.Errorf("%s has no field %.40q", cmd.Verb, f.key)
		}
	}
	return nil
}

// blank lets through the unused members of a panel that always sends the same structure.
func blank(value json.RawMessage) bool { return string(value) == "null" || string(value) == `""` }

func describe(target any) string {
	switch target.(type) {
	case *string:
		return "a string"
	case *int:
		return "a whole number"
	case *bool:
		return "true or false"
	default:
		return "a number"
	}
}
