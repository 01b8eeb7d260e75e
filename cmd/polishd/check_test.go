package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// checkFiles writes a profile and a dwell table, and returns their paths.
func checkFiles(t *testing.T, rows string) (profile, job string) {
	t.Helper()
	const axis = "{min_mm: -50, max_mm: 50, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}"
	dir := t.TempDir()
	profile, job = filepath.Join(dir, "m.yaml"), filepath.Join(dir, "a.csv")
	for path, text := range map[string]string{
		profile: "name: m\nprocess: ibf\naxes: {x: " + axis + ", y: " + axis + "}\nmotion: {driver: grbl, port: tty, steps_per_mm: 800}\n",
		job:     "x_mm,y_mm,dwell_s\n" + rows,
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return profile, job
}

func TestCheckWritesSamplesFromRestToRest(t *testing.T) {
	profile, job := checkFiles(t, "1,0,0.5\n2,0,0.25\n2,1,0.5\n")
	samples := filepath.Join(t.TempDir(), "s.csv")
	status, out := commandOutput(t, "check", job, "--machine", profile, "--json", "--samples", samples, "--rate", "200")
	var result checkResult
	if err := json.Unmarshal([]byte(out), &result); status != 0 || err != nil || result.Cells != 3 || math.Abs(result.CuttingS-1.25) > 1e-6 {
		t.Fatalf("exit %d: %s", status, out)
	}
	text, err := os.ReadFile(samples)
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Fields(string(text))[1:]
	if want := int(math.Ceil(result.DurationS*200)) + 1; len(rows) != want {
		t.Errorf("%d samples, want %d", len(rows), want)
	}
	if last := rows[len(rows)-1]; !strings.HasSuffix(last, ",0.000000000,2.000000000,1.000000000") {
		t.Errorf("the last sample is %s", last)
	}
}

func TestCheckRefuses(t *testing.T) {
	profile, job := checkFiles(t, "1,0,0.5\n60,0,9\n")
	for _, c := range []struct {
		flags  []string
		status int
		says   string
	}{
		{nil, exitFailed, "a.csv:3: axis x would go to 60 mm"},
		{[]string{"--samples", job}, exitUsage, "overwrite"},
		{[]string{"--samples", profile}, exitUsage, "overwrite"},
		{[]string{"--samples", "s.csv", "--rate", "NaN"}, exitUsage, "--rate must"},
		{[]string{"--rate", "10"}, exitUsage, "needs --samples"},
	} {
		status, out := commandOutput(t, append([]string{"check", job, "--machine", profile}, c.flags...)...)
		if status != c.status || !strings.Contains(out, c.says) {
			t.Errorf("%v: exit %d: %s", c.flags, status, out)
		}
	}
}
