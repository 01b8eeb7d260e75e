package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"polishd/configs"
	"polishd/controller/access"
	"polishd/controller/hmi/pagetest"
)

// startPageMachine starts a simulated ion-beam machine and its daemon, with one job of two passes.
func startPageMachine(t *testing.T) *daemon {
	t.Helper()
	dir := t.TempDir()
	const axis = "{min_mm: -50, max_mm: 50, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}"
	table := "pass,x_mm,y_mm,dwell_s\n"
	for i := range 40 {
		table += fmt.Sprintf("%d,%d,%d,0.5\n", 1+i/20, i%20-10, i/20)
	}
	for name, text := range map[string]string{
		"line.csv": table,
		"m.yaml": fmt.Sprintf("name: m1\nprocess: ibf\naxes: {x: %s, y: %[1]s}\nmotion: {driver: grbl, port: tty, steps_per_mm: 800}\n"+
			"mqtt: {listen: '127.0.0.1:0'}\nhttp: {listen: '127.0.0.1:0'}\njobs_dir: .\n", axis),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	profile, err := configs.LoadProfile(filepath.Join(dir, "m.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	sim, err := startSim(profile, simOptions{Speed: 2})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { sim.Close() })
	d, err := startDaemon(t.Context(), profile, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d
}

func TestBrowserLoadsStartsAbortsResumesAndCompletes(t *testing.T) {
	tab := pagetest.Open(t, startPageMachine(t).pageURL)
	tab.Press("#pick-job")
	tab.Press("#job-list button")
	tab.See("#preflight-verdict", "Within")
	tab.Press("#load")
	tab.See("#phase", "Ready")
	tab.Press("#go")
	tab.Press("#dialog-confirm")
	tab.Await("progress.value > 0.05")
	tab.Press("#abort")
	tab.See("#phase", "Aborted")
	tab.See("#process", "Not removing")
	tab.Photograph("aborted")
	tab.Press("#go")
	tab.See("#dialog", "Resume line.csv?")
	tab.Press("#dialog-confirm")
	tab.See("#phase", "Complete")
	tab.See("#pass", "Pass 2 of 2")
	tab.See("#percent", "100 %")
	tab.See("#live-map", "0.5 s")
	tab.Photograph("complete")
	tab.Press("[data-view=history]")
	tab.See("#runs", "Complete")
	tab.Await(`fetch(document.querySelector("#runs a").href).then((r) => r.text()).then((csv) => {
		const givenS = csv.trim().split("\n").slice(1).reduce((sum, row) => sum + Number(row.split(",")[5]), 0);
		if (Math.abs(givenS - 20) > 0.5) throw new Error("the job asks 20 s, and was given " + givenS);
		return true;
	})`)
}

func TestHMIServesADaemonsTopicsBehindItsOwnAccounts(t *testing.T) {
	d := startPageMachine(t)
	hash, err := access.Hash("figure-of-merit")
	accounts := filepath.Join(t.TempDir(), "accounts.yaml")
	if err != nil || os.WriteFile(accounts, fmt.Appendf(nil, "accounts:\n  - {name: desk, role: operator, password_hash: %q}\n", hash), 0o600) != nil {
		t.Fatal("the accounts were not written", err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	output, printer := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer printer.Close()
		status <- execute(ctx, []string{"hmi", "--broker", d.brokerURL, "--listen", "127.0.0.1:0", "--accounts", accounts}, printer, t.Output())
	}()
	line, _ := bufio.NewReader(output).ReadString('\n')
	_, address, _ := strings.Cut(strings.TrimSpace(line), "http://")
	for login, want := range map[string]string{"": "sign in", "desk:figure-of-merit@": `"ok":true`} {
		response, err := http.Post("http://"+login+address+"api/machines/m1/commands", "application/json", strings.NewReader(`{"command":"ping"}`))
		if err != nil {
			t.Fatal(err)
		}
		if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), want) {
			t.Errorf("with the login %q: %s", login, body)
		}
		response.Body.Close()
	}
	if stop(); <-status != 0 {
		t.Error("an interrupt should be a clean end")
	}
}

func TestHMIUsage(t *testing.T) {
	for line, want := range map[string]string{
		"hmi":                                "[machine broker]",
		"hmi --broker ftp://127.0.0.1":       "broker's URL",
		"hmi --machine m.yaml --listen 8090": "host and a port",
		"hmi --machine m.yaml --host a:80":   "host name",
	} {
		var out strings.Builder
		if status := execute(t.Context(), strings.Fields(line), &out, &out); status != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: %d, %s", line, status, &out)
		}
	}
}
