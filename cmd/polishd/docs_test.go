package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// pages maps each page of the manual, by its path from the repository's root, to its text.
func pages(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md"} {
		names, _ := filepath.Glob(filepath.Join(repoRoot, pattern))
		for _, name := range names {
			text, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			texts[strings.TrimPrefix(name, repoRoot+"/")] = string(text)
		}
	}
	if len(texts) == 0 {
		t.Fatal("found no pages")
	}
	return texts
}

var (
	fencedBlock = regexp.MustCompile("(?s)```([a-z]*)\n(.*?)```")
	// A command starts a line or follows a prompt, a pipe, sudo or a variable, and ends at a comment or an operator.
	shellCommand  = regexp.MustCompile(`(?m)(?:^[ \t]*(?:\$ )?|[|&;] +|\()(?:sudo +|\w+=\S+ +)*(?:\./polishd|polishd|go run \./cmd/polishd) +((?:"[^"\n]*"|'[^'\n]*'|[^\n#|&;<>)])*)`)
	quotedCommand = regexp.MustCompile("[`']polishd ([^`'\n]+)[`']")
	shellWords    = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
)

// checkExample parses a command line without running it. One that is quoted in a
// sentence may leave out arguments and values, but not misname a command or a flag.
func checkExample(line string, whole bool) error {
	args := shellWords.FindAllString(line, -1)
	for i := range args {
		args[i] = strings.Trim(args[i], `"'`)
	}
	root := newRoot()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	cmd, rest, err := root.Find(args)
	if err != nil {
		return err
	}
	cmd.InitDefaultHelpFlag()
	if cmd.DisableFlagParsing && whole { // it parses its own, with its arguments
		return errors.Join(cmd.ValidateArgs(rest), cmd.ValidateRequiredFlags())
	}
	err = cmd.ParseFlags(rest)
	if !whole && (errors.As(err, new(*pflag.ValueRequiredError)) || errors.As(err, new(*pflag.InvalidValueError))) {
		return nil
	}
	if err != nil || !whole || cmd.Flags().Changed("help") {
		return err
	}
	return errors.Join(cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
}

func checkExamples(t *testing.T, where, shell, prose string) {
	t.Helper()
	shell = strings.NewReplacer("\\\n", " ", " 2>", " >").Replace(shell)
	for _, m := range shellCommand.FindAllStringSubmatch(shell, -1) {
		if err := checkExample(m[1], true); err != nil {
			t.Errorf("%s: polishd %s: %v", where, m[1], err)
		}
	}
	for _, m := range quotedCommand.FindAllStringSubmatch(prose, -1) {
		if err := checkExample(m[1], false); err != nil {
			t.Errorf("%s: polishd %s: %v", where, m[1], err)
		}
	}
}

func TestExampleCheckFindsFaults(t *testing.T) {
	for _, line := range []string{"int ibf", "init", "init ibf --force", "version 2"} {
		m := shellCommand.FindStringSubmatch("cd shop && ./polishd " + line + " # a remark")
		if m == nil || checkExample(m[1], true) == nil {
			t.Errorf("polishd %s passes", line)
		}
	}
}

func TestExamplesInTheManualParse(t *testing.T) {
	for name, text := range pages(t) {
		var shell strings.Builder
		for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
			if language := block[1]; language == "" || language == "sh" || language == "bash" || language == "console" {
				shell.WriteString(block[2])
			}
		}
		checkExamples(t, name, shell.String(), fencedBlock.ReplaceAllString(text, ""))
	}
}

func TestExamplesInHelpParse(t *testing.T) {
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		checkExamples(t, cmd.CommandPath()+" --help", cmd.Example, cmd.Long+"\n"+cmd.LocalFlags().FlagUsages())
		for _, sub := range cmd.Commands() {
			if sub.Example == "" && !cmd.HasParent() {
				t.Errorf("%s has no example", sub.CommandPath())
			}
			visit(sub)
		}
	}
	visit(newRoot())
}

var (
	relativeLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading      = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

func hasAnchor(page, anchor string) bool {
	for _, m := range heading.FindAllStringSubmatch(page, -1) {
		if strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

func TestLinksInTheManualResolve(t *testing.T) {
	texts := pages(t)
	for name, text := range texts {
		for _, link := range relativeLink.FindAllStringSubmatch(fencedBlock.ReplaceAllString(text, ""), -1) {
			target, anchor := name, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(name), link[1])
			}
			if _, err := os.Stat(filepath.Join(repoRoot, target)); err != nil {
				t.Errorf("%s links to %s, which does not exist", name, target)
			} else if page, isPage := texts[target]; isPage && anchor != "" && !hasAnchor(page, anchor) {
				t.Errorf("%s links to %s, which has no heading #%s", name, target, anchor)
			}
		}
	}
}
