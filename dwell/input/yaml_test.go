package input

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

type testAxis struct {
	SpeedMMS float64 `yaml:"speed_mm_s"`
	Steps    uint16  `yaml:"steps"`
}

func (a *testAxis) SetDefaults() { a.Steps = 80 }

func (a *testAxis) Validate() error {
	if a.SpeedMMS <= 0 {
		return BadKey("speed_mm_s", "must be positive", "give one")
	}
	return nil
}

type testSerial struct {
	Port Path `yaml:"port"`
}

type testNetwork struct {
	URL string `yaml:"url"`
}

func (n *testNetwork) Validate() error {
	if n.URL == "" {
		return BadKey("url", "missing", "give one")
	}
	return nil
}

type testLink struct {
	Driver  string      `yaml:"driver"`
	Serial  testSerial  `yaml:",inline" when:"driver=serial"`
	Network testNetwork `yaml:",inline" when:"driver=network"`
}

type testSettings struct {
	Name    string         `yaml:"name"`
	Homing  bool           `yaml:"homing"`
	Dir     Path           `yaml:"dir"`
	X       *testAxis      `yaml:"x"`
	More    []testAxis     `yaml:"more"`
	Terms   []string       `yaml:"terms"`
	Range   [2]int         `yaml:"range"`
	Named   map[string]int `yaml:"named"`
	Link    *testLink      `yaml:"link"`
	Written Keys           `yaml:"-"`
}

func (s *testSettings) SetDefaults() { s.Dir, s.Terms = "jobs", []string{"tilt"} }

func decodeTest(text string) (testSettings, error) {
	var s testSettings
	err := DecodeYAML("etc/m.yaml", []byte(text), &s)
	return s, err
}

func TestTypedFormsDecodeAlike(t *testing.T) {
	const clean = "name: 007\nhoming: true\nx:\n  speed_mm_s: 1.5\nrange: [-1, 16]\n"
	want := testSettings{Name: "007", Homing: true, Dir: "etc/jobs", X: &testAxis{1.5, 80}, Terms: []string{"tilt"}, Range: [2]int{-1, 16}}
	for name, text := range map[string]string{
		"clean":         clean,
		"upper case":    strings.ToUpper(clean),
		"tabs":          strings.ReplaceAll(clean, "  ", "\t"),
		"hyphens":       strings.ReplaceAll(clean, "_", "-"),
		"UTF-16, CRLF":  encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, "\n", "\r\n")),
		"Windows-1252":  "# gepr\xFCft\n" + clean,
		"decimal comma": strings.ReplaceAll(clean, ".", ","),
		"hard spaces":   strings.ReplaceAll(clean, " ", "\u00A0"),
		"typeset":       strings.NewReplacer("007", "“007”", "-", "\u2212").Replace(clean),
		"spellings":     strings.NewReplacer("true", "Yes", "16", "0x10", "-1", "-01", "1.5", `"15e-1"`).Replace(clean),
		"markers":       "---\n" + clean + "\t\n\t# end\nmore:\nlink:\n---\n",
		"merge":         strings.Replace(clean, "x:\n", "x:\n  <<: [{speed_mm_s: 9}, {steps: 80}]\n", 1),
		"JSON":          "{\n\t\"name\": \"007\", \"homing\": true,\n\t\"x\": {\"speed_mm_s\": 1.5}, \"range\": [-1, 16.0]\n}",
	} {
		got, err := decodeTest(text)
		got.Written = Keys{}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestListsMapsAndChoices(t *testing.T) {
	s, err := decodeTest("x: &fast {speed_mm_s: 0x9}\nmore: [*fast]\nterms: []\nnamed: {Door: 3}\nlink: {driver: Serial, port: dev\\tty}\ndir: /srv\n")
	if err != nil {
		t.Fatal(err)
	}
	if s.More[0] != (testAxis{9, 80}) || s.Terms == nil || len(s.Terms) > 0 || s.Named["Door"] != 3 || s.Link.Serial.Port != "etc/dev/tty" || s.Dir != "/srv" {
		t.Errorf("got %+v", s)
	}
	if !s.Written.Has("more[0].speed_mm_s") || !s.Written.Has("link.port") || s.Written.Has("x.steps") {
		t.Errorf("wrong keys: %v", s.Written.source.lines)
	}
	wantError(t, s.Written.Locate(BadKey("link.port", "busy", "")), "etc/m.yaml:5: link.port: busy")
}

func TestYAMLRefusals(t *testing.T) {
	bomb := "a: &a [1,1,1,1,1,1,1,1,1,1]\n"
	for c := 'b'; c < 'm'; c++ {
		bomb += string(c) + ": &" + string(c) + " [" + strings.Repeat("*"+string(c-1)+",", 10) + "]\n"
	}
	for text, want := range map[string]string{
		"name: a\nhomming: true":              "m.yaml:2: homming: unknown key; did you mean homing?",
		"x: {speed: 1}":                       "x.speed: unknown key; did you mean speed_mm_s?",
		"x: {colour: 1}":                      "use one of speed_mm_s, steps",
		"name: a\nNAME: b":                    "m.yaml:2: NAME: already given on line 1",
		"x:\n  steps: 1\n  speed_mm_s: -1":    "m.yaml:3: x.speed_mm_s: must be positive",
		"more:\n- speed_mm_s: 1\n- steps: 1":  "m.yaml:3: more[1].speed_mm_s: must be positive",
		"x: {speed_mm_s: .nan}":               "not a finite number",
		"x: {speed_mm_s: .inf}":               "not a finite number",
		"x: {speed_mm_s: 5 mm/s}":             "its unit is in the key's name",
		"x: {speed_mm_s: 0,5}":                `x.speed_mm_s: between braces a comma ends the value, so "0,5"`,
		"x:\n  speed_mm_s: 1,500":             "ambiguous",
		"x: {speed_mm_s: 1, steps: 70000}":    "from 0 to 65535",
		"range: [1.5, 2]":                     "range[0]: \"1.5\" is not a whole number",
		"range: [1,5, 2]":                     "has 3 values",
		"homing: 2":                           "neither true nor false",
		"name:":                               "m.yaml:1: name: has no value",
		"name: [a]":                           "must be a single value",
		"x: 3":                                "expected keys with values here; write {key: value}, where the keys are speed_mm_s, steps",
		"x: {speed_mm_min: 60}":               "did you mean speed_mm_s? Give its value in that unit",
		"x:\n  speed_mm_s: 1\nsteps: 3":       "m.yaml:3: steps: unknown key here; indent it under x",
		"more: {steps: 1}":                    "must be a list",
		"x:\n\tsteps: 1\n  speed_mm_s: 1":     "m.yaml:2: the line is indented with a tab",
		"name:a\nhoming: true":                "with a colon and a space",
		"x: {steps:1}":                        "with a colon and a space",
		"name: a\n---\nname: b":               "m.yaml:2: a second document",
		`dir: "C:\jobs"`:                      "starts an escape",
		`dir: C:\jobs`:                        "Windows drive",
		"link: {driver: serial, url: a}":      "link.url: this key goes only with driver: network",
		"link: {driver: network}":             "m.yaml:1: link.url: missing",
		"link:\n  port: a\n  driver: seriall": "m.yaml:3: link.driver: unknown value \"seriall\"; did you mean serial?",
		"link: {port: a}":                     "link.driver: missing; use one of serial, network",
		"\"\\e[2J\": 1":                       "\uFFFD[2J: unknown key",
		"x: &x {<<: *x}":                      "nest more than 32 deep",
		strings.Repeat("[", 20_000):           "not valid YAML",
		bomb:                                  "more than 100000 values",
		strings.Repeat("#", 1<<20):            "limit of 256 KiB",
	} {
		_, err := decodeTest(text)
		wantError(t, err, want)
	}
}

func TestReadFile(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "f")
	if _, err := ReadFile(name, 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	if err := os.WriteFile(name, []byte("1234"), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := ReadFile(name, 4); string(data) != "1234" || err != nil {
		t.Errorf("got %q, %v", data, err)
	}
	for path, want := range map[string]string{name: "limit of 3 bytes", "/dev/zero": "limit of 3 bytes", dir: "this is a folder"} {
		_, err := ReadFile(path, 3)
		wantError(t, err, want)
	}
}

func FuzzYAML(f *testing.F) {
	f.Add("name: “a”\nx: &x {speed_mm_s: 1}\nmore: [{<<: *x}]\nnamed: {a: 0x1}\nlink: {driver: serial, port: ~/a}\nrange: [1, 2]")
	f.Fuzz(func(t *testing.T, text string) {
		var located *Error
		if _, err := decodeTest(text); err != nil && (!errors.As(err, &located) || located.File == "") {
			t.Fatalf("error without a file: %v", err)
		}
	})
}
