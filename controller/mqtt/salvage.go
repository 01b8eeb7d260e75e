package mqtt

import (
	"regexp"

	"polishd/dwell/input"
)

const maxProfileBytes = 1 << 20

// topLevelKey matches a key in the first column, with all the lines that belong to it.
var topLevelKey = regexp.MustCompile(`(?im)^(?:name|mqtt)[ \t]*:.*(?:\n(?:[ \t#}\r].*)?$)*`)

// SalvageSettings reads a profile's name and mqtt keys alone, so that a slip in any other
// part of it cannot keep an abort from a daemon that started before the slip was made.
func SalvageSettings(profile string) (name string, s Settings, err error) {
	text, err := readText(input.Path(profile), maxProfileBytes)
	if err != nil {
		return "", s, err
	}
	var kept []byte
	for _, key := range topLevelKey.FindAll(text, -1) {
		kept = append(append(kept, key...), '\n')
	}
	var keys struct {
		Name string   `yaml:"name"`
		MQTT Settings `yaml:"mqtt"`
	}
	if err := input.DecodeYAML(profile, kept, &keys); err != nil {
		return "", s, err
	}
	return keys.Name, keys.MQTT, checkName(keys.Name)
}
