package grbl

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"polishd/trajectory"
)

func TestSettingsThatContradictTheProfileAreRefused(t *testing.T) {
	t.Parallel()
	for want, settings := range map[string]map[int]float64{
		"set $1=255": {1: 25}, "set $11=0.01": {11: 0.02}, "set $13=0": {13: 1}, "set $22=0": {22: 1}, "set $32=1": {32: 0},
		"set $30=1000": {30: 0}, "set $101=800": {101: 250}, "set $110=3000": {110: 2999}, "set $120=200": {120: 300},
		"set $121=200": {121: 100}, "does not fit in $130": {20: 1},
		"grblHAL: set $63=3": {63: 2}, "grblHAL: set $10=511": {10: 495}, "grblHAL: set $394=0": {394: 2},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			want, isHAL := strings.CutPrefix(want, "grblHAL: ")
			r := build(t, spots(1), func(r *rig) { r.options.Settings, r.options.HAL = settings, isHAL })
			r.mustFail(r.stage.Connect(t.Context()), want)
			r.mustFail(r.stage.Clear(t.Context()), want)
			r.mustFail(r.cut(t.Context(), trajectory.Place{}), want)
			if s := r.sim.State(); s.Pos != (trajectory.Vector{}) {
				t.Errorf("it moved to %v", s.Pos)
			}
		})
	}
}

func TestAnOverrideIsRefusedOnceAndUndone(t *testing.T) {
	t.Parallel()
	r := build(t, spots(1))
	r.sim.Inject("\x92")
	r.mustFail(r.stage.Connect(t.Context()), "override was at 90")
	r.await("100 %", func() bool { return r.stage.Connect(t.Context()) == nil })
}

func TestABoardLockedByALimitIsRoused(t *testing.T) {
	t.Parallel()
	r := build(t, spots(1))
	r.sim.Alarm(2)
	r.awaitDark()
	r.must(r.stage.Connect(t.Context()))
	r.must(r.stage.Clear(t.Context()))
	if r.stage.Status().Homed {
		t.Error("the position is trusted after an alarm")
	}
}

func TestPortsThatAreNoStage(t *testing.T) {
	t.Parallel()
	r := build(t, spots(1))
	r.sim.Silence(true)
	r.mustFail(r.stage.Connect(t.Context()), "check motion.port and motion.baud")
	r.sim.Unplug()
	r.mustFail(r.stage.Connect(t.Context()), "there is no serial port")
	r.must(os.WriteFile(string(r.settings.Port), []byte("notes"), 0o600))
	r.mustFail(r.stage.Connect(t.Context()), "as a serial port")
	r.mustFail(r.stage.Clear(t.Context()), "not connected")
}

func TestAWriteToABoardThatReadsNothingEnds(t *testing.T) {
	t.Parallel()
	board, port, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	defer board.Close()
	defer port.Close()
	file, err := openPort(port.Name(), 115200)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := (&link{file: file}).send(strings.Repeat(barrierLine, 1<<20)); !errors.Is(err, errLinkLost) {
		t.Errorf("got %v", err)
	}
}

func TestASecondHostIsRefused(t *testing.T) {
	t.Parallel()
	r := start(t, spots(0.2))
	r.mustFail(New(r.settings, r.setup, r.stage.log).Connect(t.Context()), "is in use")
	r.must(r.cut(t.Context(), trajectory.Place{}))
}

func TestChildrenDoNotInheritThePort(t *testing.T) {
	r := start(t, spots(1))
	terminal, err := filepath.EvalSymlinks(string(r.settings.Port))
	r.must(err)
	open, err := exec.Command("ls", "-l", "/proc/self/fd").Output()
	r.must(err)
	if strings.Contains(string(open), terminal) {
		t.Errorf("a child has\n%s", open)
	}
}

func TestAHighDescriptorWorks(t *testing.T) {
	for range 1100 {
		fd, err := unix.Open(os.DevNull, unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err != nil {
			t.Skip("cannot open 1100 files:", err)
		}
		defer unix.Close(fd)
	}
	r := start(t, spots(0.2))
	r.must(r.cut(t.Context(), trajectory.Place{}))
	r.checkPart(0.005)
}

func TestUnwrittenKeys(t *testing.T) {
	s := testSettings("tty")
	if got := strings.Join(s.Unwritten(), " "); got != "gate homing" {
		t.Errorf("got %q", got)
	}
	s.Gate, s.Homing = "NONE", new(false)
	if err := s.Validate(); err != nil || s.Unwritten() != nil || s.Shuttered() {
		t.Errorf("got %v for %+v", err, s)
	}
}
