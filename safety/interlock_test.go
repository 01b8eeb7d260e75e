package safety

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestInterlockTrips(t *testing.T) {
	now := time.Unix(1000, 0)
	bit, inverted := Interlock{StaleS: 2}, Interlock{StaleS: 2, Invert: true}
	ranged := Interlock{StaleS: 2, Min: new(10.0), Max: new(20.0)}
	for name, c := range map[string]struct {
		rule   Interlock
		value  float64
		readAt time.Time
		want   string
	}{
		"closed bit":    {bit, 1, now, ""},
		"open bit":      {bit, 0, now, "its signal has tripped"},
		"inverted low":  {inverted, 0, now, ""},
		"inverted high": {inverted, 1, now, "its signal has tripped"},
		"on the edge":   {ranged, 20, now.Add(-2 * time.Second), ""},
		"low":           {ranged, 9.5, now, "it reads 9.5, below 10"},
		"high":          {ranged, 21, now, "it reads 21, above 20"},
		"NaN":           {ranged, math.NaN(), now, "its reading is not a number"},
		"stale":         {bit, 1, now.Add(-2001 * time.Millisecond), "it has not been read for over 2 s"},
		"never read":    {inverted, 0, time.Time{}, "it has not been read"},
	} {
		if got := c.rule.Tripped(c.value, c.readAt, now); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
		if cause := c.rule.Tripped(c.rule.Healthy(), now, now); cause != "" {
			t.Errorf("%s: the healthy value trips: %s", name, cause)
		}
	}
}

func TestInterlockRefusesRulesThatCannotWork(t *testing.T) {
	for key, spoil := range map[string]func(*Interlock){
		"name":    func(i *Interlock) { i.Name = " " },
		"action":  func(i *Interlock) { i.Action = "warn" },
		"stale_s": func(i *Interlock) { i.StaleS = 0 },
		"min":     func(i *Interlock) { i.Min, i.Max = new(2.0), new(1.0) },
		"invert":  func(i *Interlock) { i.Invert, i.Max = true, new(1.0) },
	} {
		rule := Interlock{Name: "door"}
		rule.SetDefaults()
		if err := rule.Validate(); err != nil {
			t.Fatal(err)
		}
		spoil(&rule)
		if err := rule.Validate(); err == nil || !strings.HasPrefix(err.Error(), key+": ") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
