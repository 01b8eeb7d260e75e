package hmi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/trajectory/kinematics"
)

func (r *rig) recordRun(job string) {
	record := &journal.Record{Program: dwell.Program{{XMM: 1, YMM: 2, DwellS: 3, Pass: 1, Stroke: 1}}}
	record.Job, record.Started, record.Outcome, record.Progress = job, time.Now(), journal.Complete, 1
	defer must(journal.Lock(r.options.Daemon.StateDir)).Close()
	must(journal.Begin(r.options.Daemon.StateDir, record)).Close()
}

// form takes name, content, name, content.
func form(files ...string) (body, contentType string) {
	var b strings.Builder
	w := multipart.NewWriter(&b)
	must(0, w.SetBoundary("boundary"))
	for file := range slices.Chunk(files, 2) {
		must(fmt.Fprint(must(w.CreateFormFile(file[0], "file")), file[1]))
	}
	w.Close()
	return b.String(), w.FormDataContentType()
}

func (r *rig) uploadForm(files ...string) reply {
	body, contentType := form(files...)
	return r.ask("PUT /api/jobs/a", body, "Content-Type", contentType)
}

func TestAnUploadedJobIsListedPicturedAndVetted(t *testing.T) {
	r := newRig(t, nil)
	r.ask("GET /api/jobs", "").expect(t, 200, `"jobs":[]`)
	r.ask("PUT /api/jobs/line.csv", lineTable).expect(t, 201, "line.csv")
	r.ask("GET /api/jobs", "").expect(t, 200, `"name":"line.csv"`)
	r.ask("GET /api/jobs/line.csv/picture", "").expect(t, 200, `"cells":3`)
	r.ask("GET /api/jobs/line.csv/passes/1", "").expect(t, 200, `[[0,0,1,1],[2,0,3,0]]`)
	r.ask("GET /api/jobs/line.csv/passes/2", "").expect(t, 404, "no pass")
	r.ask("GET /api/jobs/absent.csv/preflight", "").expect(t, 404, "absent.csv")
	p := decode[preflight](t, r.ask("GET /api/jobs/line.csv/preflight", "").body)
	if p.Refusal != "" || p.DurationS < 2.9 || p.DurationS > 4 || len(p.Travel) != 2 || p.Travel[0].Max < 1.99 {
		t.Errorf("got %+v", p)
	}
	r.options.Daemon.Jobs.Place(kinematics.Placement{XMM: 149})
	r.ask("GET /api/jobs/line.csv/preflight", "").expect(t, 200, "outside its travel")
	r.options.Daemon.Jobs.Place(kinematics.Placement{})
	r.writeJob("line.csv", lineTable+"140,0,0.01\n")
	r.ask("GET /api/jobs/line.csv/picture", "").expect(t, 200, `"cells":4`)
	if p = decode[preflight](t, r.ask("GET /api/jobs/line.csv/preflight", "").body); p.Refusal == "" || p.DwellErrorPct < 2 {
		t.Errorf("the changed job got %+v", p)
	}
}

func TestABadUploadLeavesNothing(t *testing.T) {
	r := newRig(t, nil)
	r.ask("PUT /api/jobs/a.csv", lineTable+"3,0,-1\n").expect(t, 422, "a.csv:5")
	r.ask("PUT /api/jobs/..%2Fa.csv", lineTable).expect(t, 422, "")
	r.uploadForm("job", "part: {diametre_mm: 5}", "dwell", lineTable).expect(t, 422, "diameter_mm")
	r.uploadForm("dwell", lineTable, "job", "spin_rpm: 5").expect(t, 400, "and then")
	r.uploadForm("job", strings.Repeat("#", maxJobYAMLBytes+1), "dwell", lineTable).expect(t, 400, "too large")
	r.uploadForm().expect(t, 400, "dwell")
	body, contentType := form("dwell", lineTable+"3,0,1\n")
	if cut := r.ask("PUT /api/jobs/a", body[:strings.LastIndex(body, "3,0,1")], "Content-Type", contentType); cut.StatusCode < 400 {
		t.Errorf("a form cut short was taken: %s", cut.body)
	}
	huge, answer := httptest.NewRequest(http.MethodPut, "http://localhost/api/jobs/a.csv", nil), httptest.NewRecorder()
	huge.ContentLength = maxUploadBytes + 1
	if r.server.http.Handler.ServeHTTP(answer, huge); answer.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a huge upload got %d", answer.Code)
	}
	if left := must(os.ReadDir(r.jobsDir)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestAnUploadNeverReplacesAJob(t *testing.T) {
	r := newRig(t, nil)
	r.writeJob("a.csv", lineTable)
	r.ask("PUT /api/jobs/a.csv", lineTable+"3,0,1\n").expect(t, 409, "a.csv")
	if text := must(os.ReadFile(filepath.Join(r.jobsDir, "a.csv"))); string(text) != lineTable {
		t.Errorf("the job is now %q", text)
	}
}

func FuzzReadForm(f *testing.F) {
	body, _ := form("job", "spin_rpm: 5", "dwell", lineTable)
	f.Add(body)
	f.Fuzz(func(t *testing.T, body string) {
		table, _, err := readForm(multipart.NewReader(strings.NewReader(body), "boundary"))
		if err != nil {
			return
		}
		if text, err := io.ReadAll(table); err == nil && len(text) >= len(body) {
			t.Errorf("%d bytes of table from %d of form", len(text), len(body))
		}
	})
}

func TestPastRunsAreListedAndExported(t *testing.T) {
	r := newRig(t, nil)
	r.ask("GET /api/runs", "").expect(t, 200, `"runs":[]`)
	r.recordRun("lens")
	r.ask("GET /api/runs", "").expect(t, 200, `"id":"1","job":"lens"`)
	r.ask("GET /api/runs/1/csv", "").expect(t, 200, "dwell_s,given_s\n1,1,1,2,3,0.0")
	r.ask("GET /api/runs/..%2F1/csv", "").expect(t, 404, "")
	r.ask("GET /api/runs/1/passes/1", "").expect(t, 200, "[[1,2,1,1]]")
	r.ask("GET /api/runs/2/picture", "").expect(t, 404, "")
}

func TestTheDeskWorksOnOneThingAtATimeAndOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := newDesk(), time.Now()
		ask := func(ctx context.Context, key string) error {
			_, err := answerOnce(ctx, d, key, func() (string, error) { time.Sleep(time.Second); return key, nil })
			return err
		}
		var all sync.WaitGroup
		for i := range maxWaiting {
			all.Go(func() { must(0, ask(t.Context(), fmt.Sprint(i%4))) })
		}
		synctest.Wait()
		if refused, _ := errors.AsType[refusal](ask(t.Context(), "more")); refused.status != http.StatusServiceUnavailable {
			t.Errorf("one too many got %v", refused)
		}
		if all.Wait(); time.Since(start) != 4*time.Second {
			t.Errorf("four pieces of work took %v", time.Since(start))
		}
		for i := range 2 * maxKept {
			must(0, ask(t.Context(), fmt.Sprint(i)))
		}
		if len(d.kept) != maxKept {
			t.Errorf("%d answers are kept", len(d.kept))
		}
	})
}
