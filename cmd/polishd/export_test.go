package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/controller/journal"
	"polishd/trajectory/kinematics"
)

func TestExportPrintsOnlyAJobThatPassesItsCheck(t *testing.T) {
	profile, job := checkFiles(t, "1,0,0.5\n2,0,0.25\n2,1,0.5\n")
	text, _ := invoke(t, 0, "export", job, "--machine", profile)
	mustContain(t, text, "G93", "\nM4\n", "\nM5\nG4P0\nM2\n")
	var result struct{ GCode string }
	asJSON, _ := invoke(t, 0, "export", job, "--machine", profile, "--json")
	if err := json.Unmarshal([]byte(asJSON), &result); err != nil || result.GCode != text {
		t.Errorf("--json gave %q, %v", asJSON, err)
	}
	profile, job = checkFiles(t, "1,0,0.5\n900,0,60\n")
	if text, why := invoke(t, 1, "export", job, "--machine", profile); text != "" || !strings.Contains(why, "a.csv:3") {
		t.Errorf("a job outside the travel gave %q and %q", text, why)
	}
}

func TestCheckAndExportPutThePartWhereARunWould(t *testing.T) {
	profile, job := checkFiles(t, "1,0,0.5\n2,0,0.25\n2,1,0.5\n")
	state := filepath.Join(filepath.Dir(profile), "state")
	origin := journal.Origin{Chosen: kinematics.Placement{XMM: 49}}
	if err := errors.Join(os.Mkdir(state, 0o700), origin.Write(state)); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"check", "export"} {
		_, why := invoke(t, exitFailed, command, job, "--machine", profile)
		mustContain(t, why, "the part lies at x 49.000", "axis x would go to 51 mm")
	}
}

func TestSimRefusesWrongFlags(t *testing.T) {
	profile, _ := checkFiles(t, "")
	for _, flag := range []string{"--speed=0", "--speed=NaN", "--speed=1e9", "--pump-drift=-0.1", "--pump-drift=5"} {
		invoke(t, exitUsage, "sim", "--machine", profile, flag)
	}
}
