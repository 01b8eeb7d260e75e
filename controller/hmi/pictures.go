package hmi

import (
	"fmt"
	"net/http"
	"strconv"
	"time"

	"polishd/controller/hmi/internal/sketch"
	"polishd/controller/journal"
	"polishd/dwell"
)

// subject is the job, or the run's copy of one, that a request names.
func (s *site) subject(r *http.Request) (key string, open func() (*dwell.Job, error)) {
	if name := r.PathValue("job"); name != "" {
		return s.jobKey(name), func() (*dwell.Job, error) { return s.Daemon.Jobs.Open(name) }
	}
	run := r.PathValue("run")
	key = "run " + run
	if _, err := strconv.Atoi(run); err != nil {
		key += time.Now().String() // "last" is not always the same run
	}
	return key, func() (*dwell.Job, error) {
		record, err := journal.Read(s.Daemon.StateDir, run)
		if err != nil {
			return nil, err
		}
		return record.AsJob(), nil
	}
}

func (s *site) getPicture(w http.ResponseWriter, r *http.Request, _ user) error {
	key, open := s.subject(r)
	return serveOnce(w, r, s.desk, "picture of "+key, func() (sketch.Picture, error) {
		job, err := open()
		if err != nil {
			return sketch.Picture{}, err
		}
		return sketch.Draw(job.Program), nil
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
	key, open := s.subject(r)
	return serveOnce(w, r, s.desk, fmt.Sprintf("pass %d of %s", number, key), func() (passPath, error) {
		job, err := open()
		if err != nil {
			return passPath{}, err
		}
		if points := sketch.Path(job.Program, number); points != nil {
			return passPath{points}, nil
		}
		return passPath{}, missing
	})
}
