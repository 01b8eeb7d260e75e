package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/configs"
)

// commandOutput runs a command line, and returns its exit status and all that it printed.
func commandOutput(t *testing.T, args ...string) (int, string) {
	t.Helper()
	var out strings.Builder
	status := execute(t.Context(), args, &out, &out)
	return status, out.String()
}

func TestInitWritesFilesThatLoad(t *testing.T) {
	for _, process := range []string{"ibf", "JET", "afp"} {
		dir := filepath.Join(t.TempDir(), "Anna's shop")
		status, out := commandOutput(t, "init", process, dir)
		if status != 0 || !strings.Contains(out, `Anna'\''s shop'`) {
			t.Fatalf("init %s: exit %d: %s", process, status, out)
		}
		checkExamples(t, "init", out, "")
		if p, err := configs.LoadProfile(filepath.Join(dir, "machine.yaml")); err != nil || !strings.EqualFold(string(p.Process), process) {
			t.Errorf("%s: %v", process, err)
		}
		if _, err := configs.LoadRecipe(filepath.Join(dir, "recipe.yaml")); err != nil {
			t.Error(err)
		}
	}
}

func TestInitOverwritesNothing(t *testing.T) {
	for _, name := range []string{"machine.yaml", "recipe.yaml"} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o600); err != nil {
			t.Fatal(err)
		}
		status, out := commandOutput(t, "init", "ibf", dir)
		entries, _ := os.ReadDir(dir)
		text, _ := os.ReadFile(filepath.Join(dir, name))
		if status != exitFailed || !strings.Contains(out, "already there") || len(entries) != 1 || string(text) != "mine" {
			t.Errorf("%s: exit %d, %s; the folder holds %v", name, status, out, entries)
		}
	}
}

func TestInitSuggestsTheProcess(t *testing.T) {
	if status, out := commandOutput(t, "init", "ifb", t.TempDir()); status != exitUsage || !strings.Contains(out, "ibf") {
		t.Errorf("exit %d: %s", status, out)
	}
}

func TestCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"__complete ini":                "init\t",
		"__complete init ":              "afp\t",
		"__complete check a --machine ": "yaml\n",
		"completion bash":               "__start_polishd",
	} {
		if status, out := commandOutput(t, strings.Split(line, " ")...); status != 0 || !strings.Contains(out, want) {
			t.Errorf("%s: exit %d: %.200s", line, status, out)
		}
	}
}

func TestVersion(t *testing.T) {
	if status, out := commandOutput(t, "version", "--json"); status != 0 || !strings.HasPrefix(out, `{"version":"devel","go":"go1.`) {
		t.Errorf("exit %d: %s", status, out)
	}
}
