package trajectory

import "polishd/dwell"

// Route is a job laid on a machine. It is read-only, and safe from any goroutine.
type Route struct {
	job *dwell.Job
}

// Job is the job that the route cuts.
func (r *Route) Job() *dwell.Job { return r.job }
