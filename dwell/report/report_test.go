package report

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"html"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"polishd/dwell"
	"polishd/dwell/recipe"
	"polishd/dwell/solve"
	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

var (
	beam     = tool.Gaussian{TopNMS: 8, SigmaMM: 2}
	levelled = surface.Terms{surface.Piston, surface.Tilt}
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func lumpy(x, y float64) float64 { return 1.2 + 0.5*math.Sin(x/3+1) + 0.5*math.Cos(y/4+x/7) }

// cut is what a program's cells remove, summed with none of the product's code.
func cut(p dwell.Program) func(x, y float64) float64 {
	return func(x, y float64) (nm float64) {
		for _, c := range p {
			if r2 := (x-c.XMM)*(x-c.XMM) + (y-c.YMM)*(y-c.YMM); r2 < 100 {
				nm += c.DwellS * 8 * math.Exp(-r2/8)
			}
		}
		return nm
	}
}

// onPart samples heights on a disc 30 mm across.
func onPart(heights func(x, y float64) float64) *surface.Map {
	return surface.FromFunc(surface.Centred(61, 61, 0.5, 0.5), func(x, y float64) float64 {
		if math.Hypot(x, y) > 15 {
			return math.NaN()
		}
		return heights(x, y)
	})
}

// bareJob stands at each of its cells in turn.
func bareJob(p dwell.Program) Job {
	return Job{Name: "lens", Machine: "ibf1", Program: p, NoPlan: "It has no plan", Follow: func(each func(solve.Stretch)) error {
		for i, c := range p {
			at := solve.Point{XMM: c.XMM, YMM: c.YMM}
			each(solve.Stretch{Cell: i, DurationS: c.DwellS, Start: at, Middle: at, End: at})
		}
		return nil
	}}
}

// plannedJob is a raster in two passes, on a part whose error is exactly what it removes.
func plannedJob(t *testing.T, dwellS func(x, y float64) float64) Job {
	t.Helper()
	var p dwell.Program
	for k := range 25 * 25 {
		x, y := float64(k%25*2-24), float64(k/25*2-24)
		p = append(p, dwell.Cell{XMM: x, YMM: y, DwellS: dwellS(x, y), Pass: int32(1 + k/400), Stroke: int32(1 + k/25)})
	}
	model, err := solve.NewModel(onPart(cut(p)), levelled, beam)
	if err != nil {
		t.Fatal(err)
	}
	job := bareJob(p)
	job.Plan = &recipe.Result{Model: model}
	job.Plan.Correction, job.Plan.Residual = recipe.Correction{RateFactor: 1}, model.Target.Times(0)
	job.Plan.Curve = []solve.Tradeoff{{TimeS: 100, RMSNM: 9}, {TimeS: 700, RMSNM: 0}}
	return job
}

func asAsked(job Job) Run {
	return Run{ID: "7", Outcome: "complete", EndCell: len(job.Program), GivenS: column(len(job.Program), func(i int) float64 { return job.Program[i].DwellS })}
}

func motionOf(job Job) Motion {
	m := Motion{FeedLimitMMS: 50, DurationS: job.Program.TotalS()}
	for _, c := range job.Program {
		m.Cells = append(m.Cells, CellMotion{PlannedS: c.DwellS, LengthMM: 2, SpeedPct: 4, AccelPct: 30})
	}
	return m
}

var linked = regexp.MustCompile(`(?:src|href)="([^"]*)"`)

// readPage checks that a page holds the very pictures that lie beside it, and
// refers to nothing else but its tables. It returns the page without the pictures.
func readPage(t *testing.T, path string, pictures ...string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	parts := strings.Split(string(data), `src="data:image/png;base64,`)
	text, inPage := parts[0], map[string]bool{}
	for _, part := range parts[1:] {
		encoded, rest, _ := strings.Cut(part, `"`)
		picture, _ := base64.StdEncoding.DecodeString(html.UnescapeString(encoded))
		text, inPage[string(picture)] = text+rest, true
	}
	for _, name := range pictures {
		picture, _ := os.ReadFile(strings.TrimSuffix(path, ".html") + "-" + name + ".png")
		if _, err := png.DecodeConfig(bytes.NewReader(picture)); err != nil || !inPage[string(picture)] {
			t.Errorf("picture %s is not both in the page and beside it (%v)", name, err)
		}
	}
	for _, m := range linked.FindAllStringSubmatch(text, -1) {
		if _, err := os.Stat(filepath.Join(filepath.Dir(path), m[1])); err != nil {
			t.Errorf("the page refers to %s", m[1])
		}
	}
	return text
}

func wantText(t *testing.T, page string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func csvValue(t *testing.T, path string, row int, name string) float64 {
	t.Helper()
	data, _ := os.ReadFile(path)
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil || len(rows) <= row+1 {
		t.Fatalf("%s has %d rows: %v", path, len(rows), err)
	}
	for k, title := range rows[0] {
		if v, err := strconv.ParseFloat(rows[row+1][k], 64); title == name && err == nil {
			return v
		}
	}
	return math.NaN()
}

func TestPlanReport(t *testing.T) {
	t.Parallel()
	dir, job := t.TempDir(), plannedJob(t, lumpy)
	job.Name, job.Plan.Shortfall = `<script>alert(1)</script>`, "the target is out of reach"
	path, err := WritePlan(dir, job, motionOf(job))
	if err != nil {
		t.Fatal(err)
	}
	page := readPage(t, path, "surface", "residual", "tradeoff", "dwell", "path", "passes", "feed", "speed", "acceleration", "psd", "psd-integrated")
	wantText(t, page, "&lt;script&gt;", "625 cells in 2 passes", "out of reach", figures(rmsOf(job.before().Map))+" nm")
	if strings.Contains(page, "<script") {
		t.Error("a job's name became markup")
	}
	near(t, "feed", csvValue(t, dir+"/plan-cells.csv", 30, "feed_mm_s"), 2/job.Program[30].DwellS, 1e-8)
	near(t, "time of pass 2", csvValue(t, dir+"/plan-passes.csv", 1, "planned_s"), job.Program[400:].TotalS(), 1e-6)
	near(t, "residual", csvValue(t, dir+"/plan-heights.csv", 900, "predicted_nm"), 0, 0.05)
}

func TestRunReportPredictsFromTheTimesGiven(t *testing.T) {
	t.Parallel()
	dir, job := t.TempDir(), plannedJob(t, lumpy)
	run := asAsked(job)
	const middle, lateS = 312, 3
	run.GivenS[middle] += lateS
	run.Interruptions = []Interruption{{At: time.Unix(1e9, 0), Cell: middle, Source: "panel", Text: "hold <b>"}}
	summary, err := WriteRun(dir, job, run)
	if err != nil {
		t.Fatal(err)
	}
	scar := onPart(cut(dwell.Program{{DwellS: lateS}})).Without(levelled)
	near(t, "residual", *summary.PredictedRMSNM, rmsOf(scar), 0.01)
	near(t, "timing error", summary.TimingErrorPct, 100*lateS/job.Program.TotalS(), 1e-9)
	wantText(t, readPage(t, summary.Page, "surface", "residual", "timing-map", "timing"), "hold &lt;b&gt;", "<td>313</td><td>0.00</td><td>0.00</td>", "3000.0")
	near(t, "error", csvValue(t, dir+"/run-cells.csv", middle, "error_s"), lateS, 1e-9)
	near(t, "time", csvValue(t, dir+"/run-interruptions.csv", 0, "unix_s"), 1e9, 0)
}

func TestAnUnfinishedRunOfABareJobGetsItsTiming(t *testing.T) {
	t.Parallel()
	job := bareJob(plannedJob(t, lumpy).Program)
	run := asAsked(job)
	clear(run.GivenS[100:])
	run.EndCell, run.UncertainS, run.Modelled = 100, 2, true
	summary, err := WriteRun(t.TempDir(), job, run)
	if err != nil || summary.PredictedRMSNM != nil || summary.TimingErrorPct != 0 {
		t.Fatalf("got %+v, %v", summary, err)
	}
	wantText(t, readPage(t, summary.Page, "timing-map", "timing"), "It has no plan", "cell 101 of 625", "2.00 s of dwell", "modelled")
}

func TestDegenerateProgramsAreDrawn(t *testing.T) {
	t.Parallel()
	for name, program := range map[string]dwell.Program{"no time at one point": {{}}, "a line along y": {{DwellS: 1}, {YMM: 50, DwellS: 1}}} {
		job := bareJob(program)
		path, err := WritePlan(t.TempDir(), job, Motion{Cells: make([]CellMotion, len(program)), Refusal: "out of travel"})
		if err != nil {
			t.Fatal(name, err)
		}
		wantText(t, readPage(t, path, "dwell", "path", "feed"), "ibf1 refuses this job: out of travel")
		summary, err := WriteRun(t.TempDir(), job, asAsked(job))
		if err != nil {
			t.Fatal(name, err)
		}
		if page := readPage(t, summary.Page, "timing"); strings.Contains(page, "NaN") {
			t.Errorf("%s: the page has NaN", name)
		}
	}
}

func TestAFolderThatCannotBeMadeIsAnError(t *testing.T) {
	t.Parallel()
	job := bareJob(dwell.Program{{DwellS: 1}})
	if _, err := WriteRun(os.DevNull+"/report", job, asAsked(job)); err == nil {
		t.Error("no error")
	}
}

func TestNumbersForPeople(t *testing.T) {
	for got, want := range map[string]string{
		figures(0.028449): "0.0284", figures(836.4): "836", figures(-12.34): "-12.3", thousands(1002003): "1,002,003",
		clock(4.2): "4.20 s", clock(59.7): "1 min 00 s", clock(2099): "34 min 59 s", clock(7190): "2 h 00 min",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
