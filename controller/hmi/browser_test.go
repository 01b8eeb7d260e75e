package hmi

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"polishd/controller/api"
	"polishd/controller/hmi/pagetest"
)

// midRun puts the puppet half-way through lens.csv.
func (r *rig) midRun() {
	table, cells := lensTable()
	r.writeJob("lens.csv", table)
	r.set(func(s *api.State) {
		s.Phase, s.Job, s.Cutting = api.Running, "lens.csv", true
		s.Pass, s.Passes, s.Cell, s.Cells = 2, 3, cells/2+1, cells
		s.Progress, s.ElapsedS, s.RemainingS, s.FeedMMS = 0.5, 4000, 4000, 1.25
		s.Interlocks = []api.Interlock{{Name: "door", OK: true}, {Name: "vacuum", OK: true}, {Name: "coolant", OK: true}}
		s.Blocked = map[api.Verb]string{api.Start: "a run is on", api.Reset: "there is no fault", api.Discard: "stop the run first"}
	})
}

// mapIsDrawn is true once the middle of a map has been painted.
func mapIsDrawn(figure string) string {
	return fmt.Sprintf(`((c) => c.getContext("2d").getImageData(c.width / 2, c.height / 2, 1, 1).data[3])(document.querySelector("%s canvas"))`, figure)
}

func TestBrowserShowsARunAndItsFault(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.midRun()
	r.set(func(s *api.State) { s.PressureBar = new(12.0) })
	tab := pagetest.Open(t, r.server.URL())
	for selector, text := range map[string]string{
		"#phase": "Running", "#pass": "Pass 2 of 3", "#percent": "50 %", "#left": "1 h 07 min", "#finish": ":",
		".trend": "Pressure12.00bar", "#interlocks": "vacuum", "#go": "A run is on",
	} {
		tab.See(selector, text)
	}
	tab.Await(mapIsDrawn("#live-map"))
	tab.Photograph("running")
	r.await(t, api.Ping)

	r.set(func(s *api.State) {
		s.Phase, s.Fault, s.Remedy, s.UncertainS = api.Fault, "the vacuum interlock tripped", "restore the vacuum, then reset", 0.4
		s.Cutting, s.FeedMMS = false, 0
		s.Interlocks = []api.Interlock{{Name: "door", OK: true}, {Name: "vacuum", Cause: "0.02 is above 0.001"}}
		s.Blocked = map[api.Verb]string{api.Resume: "reset the fault first", api.Hold: "nothing is running", api.Discard: "reset the fault first"}
	})
	tab.See("#alert", "The vacuum interlock tripped")
	tab.See("#alert", "restore the vacuum, then reset")
	tab.See("#alert", "0.4 s of dwell")
	tab.See("#interlocks", "vacuum: 0.02 is above 0.001")
	tab.Photograph("fault")
	tab.Touch("#go")
	tab.See("#toast", "Reset the fault first")
	tab.Press("#reset")
	r.await(t, api.Reset)
}

func TestBrowserConfirmsAStartButNeverAnAbort(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.midRun()
	r.set(func(s *api.State) { s.Phase, s.Blocked = api.Ready, nil })
	tab := pagetest.Open(t, r.server.URL())
	for i, size := range [][2]int64{{320, 568}, {740, 340}, {1280, 800}} {
		tab.Resize(size[0], size[1])
		tab.Press("#go")
		tab.See("#dialog", "Start lens.csv?")
		tab.Await(`document.body.scrollWidth <= innerWidth && abort.getBoundingClientRect().bottom <= innerHeight`)
		tab.Touch("#abort")
		eventually(t, "an abort over the dialog", func() bool { return len(r.heard(api.Abort)) > i })
		tab.Await("dialog.hidden")
	}
	tab.Press("#go")
	tab.See("#dialog", "Start lens.csv?")
	tab.Photograph("confirm")
	r.set(func(s *api.State) { s.Job = "other.csv" })
	tab.See("#toast", "Start was not sent")
	if starts := r.heard(api.Start); len(starts) > 0 {
		t.Fatalf("started unconfirmed: %+v", starts)
	}
	tab.Press("#go")
	tab.Fill("#dialog-pass", "3")
	tab.Press("#dialog-confirm")
	if start := r.await(t, api.Start); start.FromPass != 3 || start.ExpiresUnixS == 0 {
		t.Errorf("got %+v", start)
	}
}

func TestBrowserShowsALostDaemonAndRecovers(t *testing.T) {
	t.Parallel()
	r := newRig(t, testAccounts())
	r.midRun()
	tab := pagetest.Open(t, r.server.URL())
	signIn(tab, "day-shift")
	tab.See("#phase", "Running")
	r.silence(true)
	tab.See("#phase", "No data")
	tab.See("#alert", "The daemon is silent")
	tab.See("#go", "No live data")
	tab.Photograph("stale")
	tab.Press("#abort")
	r.await(t, api.Abort)
	r.silence(false)
	tab.See("#phase", "Running")

	r.server.Close()
	tab.See("#alert", "lost its server")
	tab.Press("#abort")
	tab.See("#toast", "emergency stop")
	r.serve(r.address())
	tab.See("#phase", "Running")
	tab.Await(`document.getElementById("alert").hidden`)

	// With the page's clock in hand: two seconds of silence are stale, and so is a frame that took as long.
	tab.Await(`import("./js/machines.js").then(({ takeFrame, isLive, machines }) => {
		const start = performance.now();
		const liveAt = (ms) => ((performance.now = () => start + ms), isLive(machines.get("m")));
		const hear = (clock_ms) => takeFrame({ stream: 1, clock_ms, machines: [{ name: "m", online: true, age_ms: 0, state: {} }] });
		hear(0);
		const held = [liveAt(1000), !liveAt(1800), !liveAt(3000), (hear(1000), !liveAt(3000)), (hear(3000), liveAt(3000))];
		delete performance.now;
		return held.every(Boolean);
	})`)
}

func signIn(tab *pagetest.Tab, name string) {
	tab.Fill("#login [name=name]", name)
	tab.Fill("#login [name=password]", password)
	tab.Press("#sign-in")
	tab.See("#user", name)
}

func TestBrowserRefusesAViewer(t *testing.T) {
	t.Parallel()
	r := newRig(t, testAccounts())
	r.midRun()
	tab := pagetest.Open(t, r.server.URL())
	tab.Fill("#login [name=name]", "office")
	tab.Fill("#login [name=password]", "mistyped")
	tab.Press("#sign-in")
	tab.See("#login-error", "wrong")
	tab.Photograph("login")
	signIn(tab, "office")
	tab.See("#phase", "Running")
	tab.Touch("#abort")
	tab.See("#toast", "Viewers can only watch")
	tab.Press("#sign-out")
	tab.See("#login", "Sign in")
	if heard := append(r.heard(api.Abort), r.heard(api.Ping)...); len(heard) > 0 {
		t.Errorf("the daemon heard %+v", heard)
	}
}

func TestBrowserKeepsMarkupAsText(t *testing.T) {
	t.Parallel()
	const name = `<img src=x onerror=alert(1)> & 50% #1?.csv`
	r := newRig(t, nil)
	r.writeJob(name, lineTable)
	r.set(func(s *api.State) {
		s.Phase, s.Job, s.Notice, s.Remedy, s.Cells, s.Passes = api.Ready, name, name, name, 3, 1
		s.Interlocks, s.Blocked = []api.Interlock{{Name: name, Cause: name}}, map[api.Verb]string{api.Hold: name}
	})
	r.recordRun(name)
	tab := pagetest.Open(t, r.server.URL())
	for _, selector := range []string{"#job", "#alert", "#interlocks", "#hold"} {
		tab.See(selector, name)
	}
	tab.Await(mapIsDrawn("#live-map"))
	tab.Press("#go")
	tab.See("#dialog", name)
	tab.Press("[data-view=history]")
	tab.See("#runs", name)
	tab.Photograph("history")
	tab.Press("[data-view=jobs]")
	tab.See("#job-list", name)
	tab.Press("#load")
	if load := r.await(t, api.Load); load.Job != name {
		t.Errorf("loaded %q", load.Job)
	}
	tab.Await(`document.images.length === 0`)
}

func TestBrowserUploadsAJobAndShowsItsPreflight(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.writeJob("too-wide.csv", lineTable+"900,0,100\n")
	table, _ := lensTable()
	dir := t.TempDir()
	files := fstest.MapFS{}
	for name, text := range map[string]string{
		"lens.csv": table, "lens.job.yaml": "part: {diameter_mm: 50}", "broken.csv": lineTable + "3,0,-1\n",
		"mirror/dwell.csv": lineTable, "mirror/job.yml": "part: {diameter_mm: 80}", "mirror/residual.csv": "not a job",
	} {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	tab := pagetest.Open(t, r.server.URL()+"#view=jobs")
	tab.Press("#job-list button")
	tab.See("#preflight-verdict", "too-wide.csv:5")
	tab.See("#load", "refuses")
	tab.Photograph("refused")
	tab.Choose("#pick-files", filepath.Join(dir, "broken.csv"))
	tab.See("#toast", "broken.csv:5")
	tab.Touch("#toast")
	tab.Choose("#pick-files", filepath.Join(dir, "lens.csv"), filepath.Join(dir, "lens.job.yaml"))
	tab.See("#preflight-verdict", "Within")
	tab.See("#preflight-facts", "Dwell error")
	tab.See("#preflight-travel", "Y, mm-19.0019.00")
	tab.Await(mapIsDrawn("#preflight-map"))
	tab.Photograph("preflight")
	tab.Press("#load")
	tab.Press("#pick-job")
	tab.Choose("#pick-folder", filepath.Join(dir, "mirror"))
	tab.See("#preflight-job", "mirror")
	for name, wantMM := range map[string]float64{r.await(t, api.Load).Job: 50, "mirror": 80} {
		if job := must(r.options.Daemon.Jobs.Open(name)); job.Part.DiameterMM != wantMM {
			t.Errorf("%s has lost its part: %+v", name, job.Part)
		}
	}
}

func TestBrowserKeepsAPreflightThroughALapse(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.writeJob("line.csv", lineTable)
	tab := pagetest.Open(t, r.server.URL()+"#view=jobs")
	tab.See("#job-list", "line.csv")
	// The pre-flight's answer is held back until the link has gone and come again.
	tab.Await(`((real) => {
		Object.assign(window, { asked: 0, gate: Promise.withResolvers() });
		return (window.fetch = async (url, options) => (String(url).endsWith("preflight") && (asked++, await gate.promise), real(url, options)));
	})(fetch.bind(window))`)
	tab.Press("#job-list button")
	tab.Await("asked > 0")
	r.silence(true)
	tab.See("#brief", "No data")
	r.writeJob("other.csv", lineTable)
	r.silence(false)
	tab.See("#job-list", "other.csv")
	tab.Await("(window.askedBefore ??= asked, gate.resolve(), true)")
	tab.See("#preflight-verdict", "Within")
	tab.Await("askedBefore === 1")
}

func TestBrowserSetsUp(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.set(func(s *api.State) {
		s.Phase, s.Job, s.Axes = api.Ready, "lens.csv", map[string]float64{"x": 12.5, "y": 0, "z": -3, "a": 0, "c": 270}
	})
	tab := pagetest.Open(t, r.server.URL()+"#view=setup")
	tab.See("#jog-axes", "12.500 mm")
	tab.Photograph("setup")
	tab.Touch(`label:has([value="0.1"])`)
	tab.Press("#jog-z-minus")
	tab.Fill("[name=y_mm]", " −2,5")
	for _, button := range []string{"#origin", "#home", "#dry-run"} {
		tab.Press(button)
		tab.Press("#dialog-confirm")
	}
	r.await(t, api.Home)
	r.await(t, api.DryRun)
	if jog, origin := r.await(t, api.Jog), r.await(t, api.Origin); jog.Axis != "z" || jog.Distance != -0.1 || *origin.YMM != -2.5 {
		t.Errorf("got %+v and %+v", jog, origin)
	}
}

func TestBrowserShowsAFleet(t *testing.T) {
	t.Parallel()
	site := startSiteBroker(t)
	r := newRigOn(t, site, nil)
	r.midRun()
	jet, afp := startPuppet(t, "jet1", site), startPuppet(t, "afp1", site)
	jet.set(func(s *api.State) { s.Process, s.Phase, s.Fault = "jet", api.Fault, "the pump does not answer" })
	afp.set(func(s *api.State) { s.Process = "afp" })
	r.options.Daemon = nil
	r.serve("127.0.0.1:0")
	tab := pagetest.Open(t, r.server.URL()+"#view=fleet")
	tab.See("#fleet", "Pass 2 of 3")
	tab.See("#fleet", "The pump does not answer")
	tab.See("#fleet", "Idle")
	afp.silence(true)
	tab.See("#fleet .stale", "afp1")
	tab.Photograph("fleet")
	tab.Press(`#fleet a[href*=jet1]`)
	tab.See("#phase", "Fault")
	tab.Photograph("remote")
	tab.Press("[data-view=fleet]")
	tab.See("#bar-target", "only jet1")
	tab.Press("[data-view=jobs]")
	tab.Fill("#load-name", "flat.csv")
	tab.Press("#load-named")
	if load := jet.await(t, api.Load); load.Job != "flat.csv" || len(r.heard(api.Load)) > 0 {
		t.Errorf("got %+v", load)
	}
}

func TestBrowserAbortsFromItsSeventhTab(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	tab := pagetest.Open(t, r.server.URL())
	for range 6 {
		tab.See("#phase", "Idle")
		tab = tab.Another(r.server.URL())
	}
	tab.See("#phase", "Idle")
	tab.Press("#abort")
	r.await(t, api.Abort)
}
