package controller

import (
	"context"

	"polishd/controller/job"
	"polishd/dwell"
	"polishd/trajectory"
)

// loaded is the job in hand, and where it came from.
type loaded struct {
	*job.Prepared
	// name is inside jobs_dir, unless there is a path.
	name, path string
	hash       string
}

func (j *loaded) progress(place trajectory.Place) float64 {
	switch {
	case place.Cell >= j.Report.Cells:
		return 1
	case j.Report.DurationS == 0:
		return 0
	}
	return j.TimeS(place) / j.Report.DurationS
}

func (m *Machine) open(name, path string) (*dwell.Job, error) {
	if path != "" {
		return dwell.OpenJob(path)
	}
	return m.Jobs.Open(name)
}

// load leaves the job in hand as it is if the new one is refused.
func (c *Controller) load(r request) {
	setup, at := c.setup(), c.machine.Stage.Status().Pos
	next := &loaded{name: r.Job, path: r.path}
	c.vet(r, func(ctx context.Context) error {
		j, err := c.machine.open(next.name, next.path)
		if err != nil {
			return err
		}
		next.hash = j.Hash()
		next.Prepared, err = job.Plan(ctx, j, setup, c.machine.Rules, at)
		return err
	}, func() { c.take(r, next) })
}

// take ends a loading, with the job that is in hand from now on.
func (c *Controller) take(r request, next *loaded) {
	c.dropRun()
	c.job, c.message = next, message{}
	c.fire(done)
	c.answer(r, nil)
}
