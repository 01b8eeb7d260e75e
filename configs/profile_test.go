package configs

import (
	"io/fs"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

func shipped(t testing.TB, name string) string {
	t.Helper()
	text, err := Files.ReadFile("machines/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func mustParse(t *testing.T, text string) *Profile {
	t.Helper()
	p, err := parseProfile("shop/m.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestShippedProfilesMoveOnlyTheSimulator(t *testing.T) {
	names, err := fs.Glob(Files, "machines/*.yaml")
	if err != nil || len(names) < 4 {
		t.Fatal(names, err)
	}
	for _, name := range names {
		p, err := LoadProfile(name)
		if err != nil {
			t.Error(err)
		} else if len(p.Unwritten()) == 0 {
			t.Errorf("%s would move a real machine as it stands", name)
		}
	}
}

func TestShippedRecipesLoad(t *testing.T) {
	names, err := fs.Glob(Files, "recipes/*.yaml")
	if err != nil || len(names) < 4 {
		t.Fatal(names, err)
	}
	for _, name := range names {
		if _, err := LoadRecipe(name); err != nil {
			t.Error(err)
		}
	}
}

// A commented-out key has one space after its # and then YAML; prose starts with a capital or lacks the colon.
var commentedKey = regexp.MustCompile(`(?m)^( *)# ( *(- |[a-z_]+:).*)$`)

func TestARecipeAndAProfileAreToldApart(t *testing.T) {
	if _, err := LoadProfile("recipes/ibf.yaml"); err == nil || !strings.Contains(err.Error(), "this is a recipe") {
		t.Errorf("a recipe as a profile: %v", err)
	}
	if _, err := LoadRecipe("machines/ibf.yaml"); err == nil || !strings.Contains(err.Error(), "this is a machine's profile") {
		t.Errorf("a profile as a recipe: %v", err)
	}
}

func TestCommentedKeysWorkOnceWrittenOut(t *testing.T) {
	for _, name := range []string{"ibf", "jet", "afp", "jet-vfd"} {
		text := commentedKey.ReplaceAllString(shipped(t, name), "$1$2")
		p := mustParse(t, strings.Replace(text, "gate: laser", "gate: none", 1))
		if left := p.Unwritten(); len(left) > 0 {
			t.Errorf("%s does not show %v", name, left)
		}
	}
}

func TestUnwritten(t *testing.T) {
	measured := "kinematics: {pivot_x_mm: 0, pivot_y_mm: 0, pivot_z_mm: 0, c_offset_mm: 0, vertex_height_mm: 0}"
	for text, want := range map[string][]string{
		shipped(t, "ibf"):            {"motion.gate", "motion.homing"},
		shipped(t, "jet"):            {"motion.homing", "pump.registers"},
		shipped(t, "afp") + measured: {"motion.homing", "kinematics.tool_length_mm"},
	} {
		if got := mustParse(t, text).Unwritten(); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

const minimal = `name: m1
process: ibf
axes:
  x: &axis {min_mm: -100, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: *axis
motion: {driver: grbl, port: tty}
`

func TestDefaults(t *testing.T) {
	p := mustParse(t, strings.NewReplacer("ibf", "IBF", "driver: grbl", "Driver: GRBL").Replace(minimal))
	axis := trajectory.Limits{Min: -100, Max: 150, Speed: 50, Accel: 200, Jerk: 5000}
	if want := (trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{axis, axis}, PathToleranceMM: 0.02}); p.Setup() != want {
		t.Errorf("got %+v", p.Setup())
	}
	if p.Process != IBF || p.Motion.Driver != Grbl || p.Motion.Grbl.Port != "shop/tty" || p.Motion.Grbl.Baud != 115200 ||
		p.JobsDir != "shop/jobs" || p.StateDir != "shop/state" || p.HTTP.Listen != "127.0.0.1:8080" || p.Control.MaxJogMM == 0 || p.MaxDwellErrorPct != 2 {
		t.Errorf("got %+v", p)
	}
}

func TestSetupFollowsTheProcess(t *testing.T) {
	if s := mustParse(t, shipped(t, "jet")).Setup(); s.Headroom <= 1 || s.ClearanceMM != 0 {
		t.Errorf("jet: %+v", s)
	}
	s := mustParse(t, strings.Replace(shipped(t, "afp"), "x_mm: 0, y_mm: 0, rotation_deg: 0", "x_mm: 1, y_mm: 2, rotation_deg: 3", 1)).Setup()
	if s.ClearanceMM != 2 || !math.IsInf(s.Limits[trajectory.C].Min, -1) || s.Limits[trajectory.A].Max != 60 ||
		s.Placement != (kinematics.Placement{XMM: 1, YMM: 2, RotationDeg: 3}) {
		t.Errorf("afp: %+v", s)
	}
}

func TestRules(t *testing.T) {
	r := mustParse(t, minimal+"max_stand_s: 30\nkeep_out: [{name: clamp, radius_mm: 5}]").Rules()
	if r.MaxDwellErrorPct != 2 || r.MaxStandS != 30 || len(r.KeepOut) != 1 || r.KeepOut[0].RadiusMM != 5 {
		t.Errorf("got %+v", r)
	}
}

func TestProfileRefusals(t *testing.T) {
	edit := func(text, from, to string) string { return strings.Replace(text, from, to, 1) }
	shutterless := edit(minimal, "port: tty", "port: tty, gate: none")
	plc := edit(minimal, "grbl, port: tty", `modbus, url: "tcp://127.0.0.1:1502"`)
	for text, want := range map[string]string{
		"# nothing":                 "m.yaml: the file has no settings",
		edit(minimal, "m1", "a/#"):  "m.yaml:1: name: \"a/#\" cannot be part of an MQTT topic",
		edit(minimal, "ibf", "ibv"): "did you mean ibf?",
		edit(minimal, "ibf", "jet"): "a jet needs a pump",
		edit(minimal, "ibf", "jet") + `pump: {url: "tcp://a:1", setpoint_bar: 9, max_bar: 10}`: "the grbl driver cannot",
		edit(minimal, "ibf", "afp"):                                    "afp needs five axes",
		edit(minimal, "  y: *axis\n", ""):                              "m.yaml:3: axes: every machine needs x and y",
		edit(minimal, ", jerk_mm_s3: 5000", ""):                        "m.yaml:4: axes.x.jerk_mm_s3: missing",
		edit(minimal, "speed_mm_s: 50", "speed_mm_s: 0"):               "axes.x.speed_mm_s: 0 is out of range",
		edit(minimal, "150", "-100"):                                   "axes.x.max_mm: -100 is not above",
		edit(minimal, "motion: {driver: grbl, port: tty}\n", ""):       "motion.driver: missing",
		edit(minimal, "port: tty", "port: tty, queue_s: 1"):            "motion.queue_s: this key goes only with driver: modbus",
		edit(plc, "modbus,", "modbus, steps_per_mm: 80,"):              "goes only with driver: grbl",
		edit(shipped(t, "afp"), "min_deg: -60, ", ""):                  "axes.a: the travel has one end only",
		edit(shipped(t, "afp"), "  z:", "  # z:"):                      "needs z, a and c together",
		edit(shipped(t, "jet"), "process: jet", "process: ibf"):        "only a jet has a pump",
		minimal + "path_tolerence_mm: 1":                               "m.yaml:7: path_tolerence_mm: unknown key; did you mean path_tolerance_mm?",
		minimal + "part: {clearance_mm: 1}":                            "only afp",
		minimal + "kinematics: {pivot_x_mm: 1}":                        "lacks the axes",
		minimal + "park: {x_mm: 1, y_mm: 1}":                           "only a machine with no shutter parks",
		shutterless:                                                    "needs a place to wait",
		shutterless + "park: {x_mm: 1}":                                "park.y_mm: missing",
		shutterless + "park: {x_mm: 151, y_mm: 0}":                     "park.x_mm: 151 is out of range",
		minimal + `mqtt: {listen: ":1883"}`:                            "m.yaml:7: mqtt.listen: \":1883\" is open to the network",
		minimal + `http: {listen: "0.0.0.0:80"}`:                       "m.yaml:7: http.listen:",
		minimal + "interlocks: [{name: door}]":                         "exactly one input",
		minimal + "interlocks: [{name: door, pin: door}]":              "is not a pin",
		minimal + "interlocks: [{name: door, pin: d, max: 1}]":         "has no range",
		minimal + "interlocks: [{name: a, pin: D}, {name: A, pin: P}]": "interlocks[1].name: two interlocks",
		plc + "interlocks: [{name: door, pin: D}]":                     "only a Grbl board has pins",
	} {
		if _, err := parseProfile("m.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzProfile(f *testing.F) {
	for _, name := range []string{"ibf", "jet", "afp", "jet-vfd"} {
		text := commentedKey.ReplaceAllString(shipped(f, name), "$1$2")
		f.Add(regexp.MustCompile(` *#.*`).ReplaceAllString(text, ""))
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parseProfile("m.yaml", []byte(text))
		if err != nil {
			return
		}
		for axis, l := range p.Setup().Limits {
			if (axis <= int(trajectory.Y) || l != trajectory.Limits{}) && (!l.Present() || !(l.Min < l.Max && l.Accel > 0 && l.Jerk > 0)) {
				t.Fatalf("accepted axis %d with %+v", axis, l)
			}
		}
	})
}
