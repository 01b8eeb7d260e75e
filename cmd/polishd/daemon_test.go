package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"polishd/configs"
	"polishd/controller/api"
	"polishd/dwell"
)

func quickShop(t *testing.T, process configs.Process) *shop {
	return newShop(t, process, 4, rand.New(rand.NewPCG(5, 0)))
}

func mustContain(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestDemosComplete(t *testing.T) {
	for name := range demoProcesses {
		t.Run(name, func(t *testing.T) {
			// A process of its own, as from a user's shell, and outside the checkout.
			cmd := program("demo", name, "--json")
			var errs lockedBuffer
			cmd.Dir, cmd.Stderr = t.TempDir(), &errs
			out, err := cmd.Output()
			var result demoResult
			if err != nil || json.Unmarshal(out, &result) != nil || result.Phase != api.Complete || result.PredictedRMSNM > result.InitialRMSNM/2 {
				t.Fatalf("%v\n%s%s", err, out, &errs)
			}
		})
	}
}

func TestRunIsResumedAfterASignalAndLandsInTheHistory(t *testing.T) {
	s := quickShop(t, configs.Jet)
	machine := "--machine=" + s.profilePath
	_, errs := invoke(t, exitFailed, "run", s.jobPath, machine, "--resume")
	mustContain(t, errs, "no unfinished run")

	var progress lockedBuffer
	first := program("run", s.jobPath, machine)
	first.Stderr = &progress
	s.must(first.Start())
	newOperator(s).until("a third of the run", func() bool { return strings.Count(progress.String(), "running") > 3 })
	s.must(first.Process.Signal(syscall.SIGINT))
	if err := first.Wait(); first.ProcessState.ExitCode() != exitFailed || !s.quiet() {
		t.Fatalf("%v\n%s", err, &progress)
	}

	_, errs = invoke(t, exitFailed, "run", s.jobPath, machine)
	mustContain(t, errs, "interrupted", "--resume", "--discard")
	other := filepath.Join(t.TempDir(), "other")
	s.must(dwell.WriteJob(other, &dwell.Job{Program: s.job.Program[:5]}))
	_, errs = invoke(t, exitFailed, "run", other, machine, "--resume")
	mustContain(t, errs, "not the job of the unfinished run")
	out, _ := invoke(t, 0, "run", s.jobPath, machine, "--resume", "--json")
	mustContain(t, out, `"state":"complete"`)
	s.witness.with(func() {
		if overS, underS := s.witness.scarsS(); max(overS, underS) > scarLimitS {
			t.Errorf("it is cut too deep by %g s and too little by %g s", overS, underS)
		}
	})

	out, _ = invoke(t, 0, "history", machine)
	mustContain(t, out, "complete  100.0 %")
	out, _ = invoke(t, 0, "history", "1", machine)
	mustContain(t, out, "the daemon is shutting down", "command line  resume")
	if out, _ = invoke(t, 0, "history", "1", machine, "--print-profile"); out != string(s.profile.Text) {
		t.Errorf("the run's profile is\n%s", out)
	}
	out, _ = invoke(t, 0, "history", "last", machine, "--csv", "-")
	if !strings.HasPrefix(out, "pass,stroke,x_mm,y_mm,dwell_s,given_s\n1,1,0,0,0.5,0.") || strings.Count(out, "\n") != 1+len(s.job.Program) {
		t.Errorf("the export is\n%s", out)
	}
}

func TestServeAsAService(t *testing.T) {
	o := newOperator(quickShop(t, configs.Jet))
	socket := filepath.Join(t.TempDir(), "notify")
	systemd, err := net.ListenPacket("unixgram", socket)
	o.must(err)
	defer systemd.Close()
	o.serve("NOTIFY_SOCKET="+socket, "WATCHDOG_USEC=400000")
	o.must(systemd.SetReadDeadline(time.Now().Add(patience)))
	for heard := ""; !strings.Contains(heard, "READY=1") || !strings.Contains(heard, "WATCHDOG=1"); {
		message := make([]byte, 64)
		n, _, err := systemd.ReadFrom(message)
		o.must(err)
		heard += string(message[:n])
	}

	response, err := http.Get("http://" + o.profile.HTTP.Listen + "/metrics")
	o.must(err)
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	o.must(err)
	mustContain(t, string(metrics), "queue", "lateness", "timing_error")

	// A second daemon is refused, also from another folder, and its safe-stop leaves the first alone.
	twin := filepath.Join(t.TempDir(), "machine.yaml")
	o.must(os.WriteFile(twin, o.profile.Text, 0o644))
	o.carryOn(0.1)
	for _, profile := range []string{o.profilePath, twin} {
		for _, command := range []string{"serve", "safe-stop"} {
			_, errs := invoke(t, exitFailed, command, "--machine", profile)
			mustContain(t, errs, "another polishd")
		}
	}
	if state := o.awaitStanding(); state.Phase != api.Complete {
		t.Errorf("the first daemon's run ended as %+v", state)
	}
}

func TestLogNeverBlocks(t *testing.T) {
	reader, stuck := io.Pipe()
	log, flush := newLog(stuck, slog.LevelInfo, true)
	for range 5000 {
		log.Info("line")
	}
	go func() {
		flush()
		_ = stuck.Close()
	}()
	text, _ := io.ReadAll(reader)
	mustContain(t, string(text), `"msg":"line"`, "log lines were dropped")
}

func TestTerminalCannotKillADaemonInMidCut(t *testing.T) {
	s := quickShop(t, configs.Jet)
	// A child inherits an ignored SIGHUP, from nohup or an earlier ctl abort, but not a handled one.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	machine := "--machine=" + s.profilePath
	run := program("run", s.jobPath, machine)
	progress, err := run.StderrPipe()
	s.must(err)
	s.must(run.Start())
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		if strings.Contains(lines.Text(), "running") {
			break
		}
	}
	s.must(errors.Join(progress.Close(), run.Process.Signal(syscall.SIGTSTP), run.Process.Signal(syscall.SIGHUP)))
	defer time.AfterFunc(patience, func() { _ = run.Process.Kill() }).Stop()
	if err := run.Wait(); !run.ProcessState.Exited() && !diedOf(run, syscall.SIGPIPE) || !s.quiet() {
		t.Fatalf("%v, and the machine is quiet: %v", err, s.quiet())
	}
	out, _ := invoke(t, 0, "history", "last", machine)
	mustContain(t, out, "the daemon is shutting down")
}

// diedOf is for SIGPIPE, which may end a command as it prints its last words.
func diedOf(cmd *exec.Cmd, cause syscall.Signal) bool {
	status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus)
	return ok && status.Signal() == cause
}

func TestRunDoesNotPretendToHomeAStageWithoutSwitches(t *testing.T) {
	s := quickShop(t, configs.IBF)
	s.must(os.WriteFile(s.profilePath, bytes.Replace(s.profile.Text, []byte("homing: true"), []byte("homing: false"), 1), 0o644))
	_, errs := invoke(t, exitFailed, "run", s.jobPath, "--machine", s.profilePath, "--home")
	mustContain(t, errs, "no switches", "--home-here")
}

// The goroutine that would close the daemon may be stuck, printing to a paused terminal.
func TestSignalAbortsBeforeTheDaemonIsClosed(t *testing.T) {
	s := quickShop(t, configs.Jet)
	ctx, signalled := context.WithCancel(t.Context())
	defer signalled()
	d, err := startDaemon(ctx, s.profile, slog.New(slog.DiscardHandler))
	s.must(err)
	defer d.Close()
	reach := func(phase api.Phase) {
		newOperator(s).until(string(phase), func() bool { return d.states.latest().Phase == phase })
	}
	reach(api.Idle)
	s.must(d.command(ctx, api.Command{Verb: api.Load, Job: "part"}, ""))
	s.must(d.command(ctx, api.Command{Verb: api.Start}, ""))
	reach(api.Running)
	signalled()
	reach(api.Aborted)
}
