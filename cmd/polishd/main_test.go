package main

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// asProgram makes the test binary behave as polishd, so that a test has a real process to kill.
const asProgram = "POLISHD_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// program is polishd as a child process, which cannot outlive the tests.
func program(args ...string) *exec.Cmd {
	self, _ := os.Executable()
	cmd := exec.Command(self, args...)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// invoke runs a command line in this process, and holds its exit status.
func invoke(t *testing.T, wantStatus int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out bytes.Buffer
	var errs lockedBuffer
	if status := execute(t.Context(), args, &out, &errs); status != wantStatus {
		t.Fatalf("polishd %s: exit %d, want %d\n%s%s", strings.Join(args, " "), status, wantStatus, &out, &errs)
	}
	return out.String(), errs.String()
}

func TestExitStatus(t *testing.T) {
	for line, want := range map[string]int{
		"version": 0, "--help": 0, "launch": 2, "run": 2, "run job": 2, "serve --nonsense": 2, "demo laser": 2,
		"history --machine m.yaml --csv -": 2, "run job --machine m.yaml --resume --discard": 2, "serve --machine missing.yaml": 1,
	} {
		invoke(t, want, strings.Fields(line)...)
	}
}
