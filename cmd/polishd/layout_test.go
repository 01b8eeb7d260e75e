package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

const repoRoot = "../.."

// layers runs from top to bottom. A package imports only from its own layer and those below.
var layers = []string{"cmd", "systemd", "configs", "controller", "drivers", "safety", "trajectory", "dwell"}

func layerOf(name string) int {
	top, _, _ := strings.Cut(name, "/")
	return slices.Index(layers, top)
}

func TestImportsPointDownwards(t *testing.T) {
	repo := os.DirFS(repoRoot)
	checked := 0
	visit := func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join(repoRoot, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		checked++
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if ours, ok := strings.CutPrefix(imported, "polishd/"); ok && layerOf(ours) < layerOf(name) {
				t.Errorf("%s imports %s, from a layer above its own", name, imported)
			}
			if strings.HasPrefix(imported, "github.com/simonvetter/modbus") && !strings.HasPrefix(name, "drivers/modbus/") {
				t.Errorf("%s imports the Modbus library, which only drivers/modbus may", name)
			}
		}
		return nil
	}
	for _, layer := range layers {
		if err := fs.WalkDir(repo, layer, visit); err != nil {
			t.Error(err)
		}
	}
	if checked == 0 {
		t.Error("found no Go files")
	}
}

func TestTopLevelIsFixed(t *testing.T) {
	// Asking git leaves a developer's own jobs and builds out of it.
	tracked, err := exec.Command("git", "-C", repoRoot, "ls-files", "-z").Output()
	if err != nil {
		t.Skip("this is not a git checkout that git can read")
	}
	for name := range strings.SplitSeq(string(tracked), "\x00") {
		top, _, _ := strings.Cut(name, "/")
		if name != "" && top[0] != '.' && layerOf(top) < 0 && !slices.Contains([]string{"docs", "README.md", "go.mod", "go.sum"}, top) {
			t.Errorf("%s is outside the fixed top level", name)
		}
	}
}
