package hmi

import (
	"fmt"
	"net/http"
	"time"

	"polishd/controller/journal"
)

const (
	// maxListed bounds the lists of jobs and of runs.
	maxListed = 1000
	// transferTimeout bounds an upload or an export.
	transferTimeout = 5 * time.Minute
	maxTransfers    = 2
)

type listedRun struct {
	ID         string          `json:"id"`
	Job        string          `json:"job"`
	Started    time.Time       `json:"started"`
	Outcome    journal.Outcome `json:"outcome"`
	Progress   float64         `json:"progress"`
	ElapsedS   float64         `json:"elapsed_s"`
	UncertainS float64         `json:"uncertain_s"`
	Damage     string          `json:"damage,omitempty"`
}

type runList struct {
	Runs []listedRun `json:"runs"`
	// More counts the older ones left out.
	More int `json:"more"`
}

func (s *site) listRuns(w http.ResponseWriter, r *http.Request, _ user) error {
	var runs []journal.Summary
	err := s.desk.do(r.Context(), func() (err error) {
		runs, err = journal.List(s.Daemon.StateDir)
		return err
	})
	if err != nil {
		return err
	}
	list := runList{Runs: []listedRun{}, More: max(0, len(runs)-maxListed)}
	for _, run := range runs[:len(runs)-list.More] {
		list.Runs = append(list.Runs, listedRun{
			ID: run.ID, Job: run.Job, Started: run.Started, Outcome: run.Outcome,
			Progress: run.Progress, ElapsedS: run.ElapsedS, UncertainS: run.UncertainS, Damage: run.Damage,
		})
	}
	return writeJSON(w, http.StatusOK, list)
}

func (s *site) exportRun(w http.ResponseWriter, r *http.Request, _ user) error {
	if err := s.transfers.take("uploads and exports"); err != nil {
		return err
	}
	defer s.transfers.release()
	var record *journal.Record
	err := s.desk.do(r.Context(), func() (err error) {
		record, err = journal.Read(s.Daemon.StateDir, r.PathValue("run"))
		return err
	})
	if err != nil {
		return err
	}
	allowWriting(w, transferTimeout)
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="run-%s.csv"`, record.ID))
	if record.WriteCSV(w) != nil {
		panic(http.ErrAbortHandler) // so that part of a record cannot pass for the whole
	}
	return nil
}
