package safety

import (
	"math"
	"strings"
	"testing"
	"time"

	"polishd/dwell"
	"polishd/trajectory"
)

func TestWatchdog(t *testing.T) {
	axis := trajectory.Limits{Min: -50, Max: 50, Speed: 50, Accel: 200, Jerk: 5000}
	setup := trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{axis, axis}, PathToleranceMM: 0.02}
	route, err := trajectory.NewRoute(setup, &dwell.Job{Program: dwell.Program{{XMM: 0}, {XMM: 10}, {XMM: 20}, {XMM: 30}}})
	if err != nil {
		t.Fatal(err)
	}
	resting, travelling, cutting := Watchdog{}, Watchdog{Moves: true}, Watchdog{Moves: true, Cuts: route}
	returning := Watchdog{Moves: true, Start: trajectory.Vector{60}}
	at := func(x, y float64) trajectory.Vector { return trajectory.Vector{x, y} }
	for name, c := range map[string]struct {
		dog  Watchdog
		seen Sighting
		age  time.Duration
		want string
	}{
		"at rest":         {resting, Sighting{}, 0, ""},
		"silent":          {resting, Sighting{}, 5 * time.Second, "has not reported"},
		"moving unasked":  {resting, Sighting{Moving: true}, 0, "the stage is moving"},
		"cutting unasked": {travelling, Sighting{Cutting: true}, 0, "the process is on"},
		"past the travel": {travelling, Sighting{Pos: at(0, -50.2)}, 0, "axis y reports -50.200 mm"},
		"NaN":             {travelling, Sighting{Pos: at(math.NaN(), 0)}, 0, "axis x"},
		"coming back":     {returning, Sighting{Pos: at(55, 0)}, 0, ""},
		"on the path":     {cutting, Sighting{Cutting: true, Pos: at(12.3, 0.1)}, 0, ""},
		"beside the path": {cutting, Sighting{Cutting: true, Pos: at(2, 0.5)}, 0, "0.50 mm off the path of cell 1"},
		"far ahead":       {cutting, Sighting{Cutting: true, Pos: at(30, 0)}, 0, "15.00 mm off"},
		"between strokes": {cutting, Sighting{Pos: at(2, 9)}, 0, ""},
	} {
		c.dog.Setup = setup
		var got string
		for now := time.Unix(100, 0); now.Unix() < 101 && got == ""; now = now.Add(100 * time.Millisecond) {
			c.seen.At = now.Add(-c.age)
			if err := c.dog.Check(c.seen, now); err != nil {
				got = err.Error()
			}
		}
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
