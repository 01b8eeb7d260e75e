package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func readUnit(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	_, body, _ := strings.Cut(string(text), "\n\n")
	return body
}

func TestPlainUnitIsTheTemplateForOneMachine(t *testing.T) {
	want := strings.NewReplacer("polishd-%i", "polishd", "%i", "machine").Replace(readUnit(t, "polishd@.service"))
	if got := readUnit(t, "polishd.service"); got != want {
		t.Errorf("polishd.service has drifted from the template; below its first comment it should be:\n%s", want)
	}
}

func TestUnitsVerifyAndAreHardened(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"polishd.service", "polishd@.service"} {
		t.Run(name, func(t *testing.T) {
			// verify wants the command to exist, and polishd need not be installed.
			unit := filepath.Join(t.TempDir(), name)
			if err := os.WriteFile(unit, []byte(strings.ReplaceAll(readUnit(t, name), "/usr/bin/polishd", self)), 0o644); err != nil {
				t.Fatal(err)
			}
			out, err := exec.Command("systemd-analyze", "verify", "--recursive-errors=no", unit).CombinedOutput()
			if err != nil || strings.Contains(string(out), "polishd") {
				t.Fatalf("verify: %v\n%s", err, out)
			}
			out, err = exec.Command("systemd-analyze", "security", "--offline=true", unit).CombinedOutput()
			score := regexp.MustCompile(`Overall exposure level for \S+ ([\d.]+)`).FindSubmatch(out)
			if err != nil || score == nil {
				t.Fatalf("security: %v\n%s", err, out)
			}
			t.Logf("exposure %s", score[1])
			if exposure, err := strconv.ParseFloat(string(score[1]), 64); err != nil || exposure >= 3 {
				t.Errorf("the exposure must be under 3:\n%s", out)
			}
		})
	}
}
