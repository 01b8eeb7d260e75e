package hmi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"time"

	"polishd/controller/job"
	"polishd/trajectory"
)

type jobList struct {
	Jobs []job.Entry `json:"jobs"`
	// More counts the older ones left out.
	More int `json:"more"`
}

func (s *site) listJobs(w http.ResponseWriter, _ *http.Request, _ user) error {
	entries, err := s.Daemon.Jobs.List()
	if err != nil {
		return err
	}
	slices.SortStableFunc(entries, func(a, b job.Entry) int { return b.Modified.Compare(a.Modified) })
	listed := min(len(entries), maxListed)
	return writeJSON(w, http.StatusOK, jobList{entries[:listed], len(entries) - listed})
}

// jobKey changes whenever a job's files do.
func (s *site) jobKey(name string) string {
	// Nothing says that a job is unchanged if it is not listed, as in a subfolder.
	entry := job.Entry{Modified: time.Now()}
	entries, _ := s.Daemon.Jobs.List() // opening the job will meet the same error
	if i := slices.IndexFunc(entries, func(e job.Entry) bool { return e.Name == name }); i >= 0 {
		entry = entries[i]
	}
	return fmt.Sprintf("job %q %d %d", name, entry.Modified.UnixNano(), entry.Bytes)
}

type preflight struct {
	// Refusal is why the job may not run. The figures are 0 if it could not be planned.
	Refusal       string   `json:"refusal,omitempty"`
	Cells         int      `json:"cells"`
	Passes        int      `json:"passes"`
	DurationS     float64  `json:"duration_s"`
	DwellErrorPct float64  `json:"dwell_error_pct"`
	Travel        []travel `json:"travel"`
}

// travel is the span of one joint, in its own unit.
type travel struct {
	Axis string  `json:"axis"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

func (s *site) getPreflight(w http.ResponseWriter, r *http.Request, _ user) error {
	name := r.PathValue("job")
	key := fmt.Sprint("preflight at ", s.Daemon.Jobs.Setup().Placement, " of ", s.jobKey(name))
	return serveOnce(w, r, s.desk, key, func() (preflight, error) { return s.preflight(r.Context(), name) })
}

func (s *site) preflight(ctx context.Context, name string) (preflight, error) {
	prepared, err := s.Daemon.Jobs.Prepare(ctx, name)
	if ctx.Err() != nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrInvalid) {
		return preflight{}, cmp.Or(ctx.Err(), err)
	}
	answer := preflight{Travel: []travel{}}
	if err != nil {
		answer.Refusal = err.Error()
	}
	if prepared == nil {
		return answer, nil
	}
	report := prepared.Report
	answer.Cells, answer.Passes = report.Cells, report.Passes
	answer.DurationS, answer.DwellErrorPct = report.DurationS, report.DwellErrorPct
	for axis, limits := range prepared.Route.Setup().Limits {
		if limits.Present() {
			answer.Travel = append(answer.Travel, travel{trajectory.Axis(axis).String(), report.Min[axis], report.Max[axis]})
		}
	}
	return answer, nil
}
