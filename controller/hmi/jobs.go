package hmi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"time"

	"polishd/controller/hmi/internal/sketch"
	"polishd/controller/job"
	"polishd/dwell/input"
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

// jobRefusal gives the job store's errors their status.
func jobRefusal(err error) error {
	switch {
	case errors.As(err, new(refusal)):
		return err
	case errors.Is(err, fs.ErrNotExist):
		return refusal{http.StatusNotFound, err}
	case errors.Is(err, fs.ErrExist):
		return refusal{http.StatusConflict, err}
	case errors.Is(err, fs.ErrInvalid), errors.As(err, new(*input.Error)):
		return refusal{http.StatusUnprocessableEntity, err}
	}
	return err
}

// answerAboutJob answers with what work makes of the request's job. It is done again only
// when the job's files change, or topic does.
func answerAboutJob[T any](s *site, w http.ResponseWriter, r *http.Request, topic string, work func(name string) (T, error)) error {
	name := r.PathValue("job")
	entries, err := s.Daemon.Jobs.List()
	if err != nil {
		return err
	}
	// A job in a subfolder is not listed, so nothing says that it is unchanged.
	entry := job.Entry{Modified: time.Now()}
	if i := slices.IndexFunc(entries, func(e job.Entry) bool { return e.Name == name }); i >= 0 {
		entry = entries[i]
	}
	key := fmt.Sprintf("%q %d %d %s", name, entry.Modified.UnixNano(), entry.Bytes, topic)
	allowWriting(w, transferTimeout)
	body, err := answerOnce(r.Context(), s.desk, key, func() (T, error) { return work(name) })
	if err != nil {
		return jobRefusal(err)
	}
	return writeJSON(w, http.StatusOK, body)
}

func (s *site) getPicture(w http.ResponseWriter, r *http.Request, _ user) error {
	return answerAboutJob(s, w, r, "picture", func(name string) (sketch.Picture, error) {
		opened, err := s.Daemon.Jobs.Open(name)
		if err != nil {
			return sketch.Picture{}, err
		}
		return sketch.Draw(opened.Program), nil
	})
}

type passPath struct {
	Points []sketch.Point `json:"points"`
}

func (s *site) getPass(w http.ResponseWriter, r *http.Request, _ user) error {
	missing := refuse(http.StatusNotFound, "the job has no pass %.20q", r.PathValue("pass"))
	number, err := strconv.Atoi(r.PathValue("pass"))
	if err != nil {
		return missing
	}
	return answerAboutJob(s, w, r, fmt.Sprint("pass ", number), func(name string) (passPath, error) {
		opened, err := s.Daemon.Jobs.Open(name)
		if err != nil {
			return passPath{}, err
		}
		if points := sketch.Path(opened.Program, number); points != nil {
			return passPath{points}, nil
		}
		return passPath{}, missing
	})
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
	topic := fmt.Sprint("preflight ", s.Daemon.Jobs.Setup().Placement)
	return answerAboutJob(s, w, r, topic, func(name string) (preflight, error) { return s.preflight(r.Context(), name) })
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
