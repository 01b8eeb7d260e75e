package controller

import (
	"slices"
	"time"

	"polishd/controller/api"
	"polishd/drivers"
	"polishd/trajectory"
)

// A state is due a little early, so that a tick's jitter does not make it late.
const (
	publishMovingEvery = 100*time.Millisecond - tickEvery/2
	publishAtRestEvery = 400 * time.Millisecond
)

func (c *Controller) publishIfDue(now time.Time) {
	every := publishAtRestEvery
	if c.step != nil {
		every = publishMovingEvery
	}
	if now.Sub(c.publishedAt) >= every || !slices.Equal(c.interlockStates(now), c.publishedInterlocks) {
		c.publish(now)
	}
}

func (c *Controller) publish(now time.Time) {
	if c.publisher != nil {
		s := c.state(now)
		c.publishedAt, c.publishedInterlocks = now, s.Interlocks
		c.publisher.PublishState(s)
	}
}

func (c *Controller) state(now time.Time) api.State {
	status, setup := c.machine.Stage.Status(), c.setup()
	tool := setup.ToolPoint(status.Pos)
	c.seq++
	s := api.State{
		Phase: c.phase, Process: c.machine.Process, Seq: c.seq, UnixS: float64(now.UnixMilli()) / 1000,
		XMM: tool.XMM, YMM: tool.YMM, FeedMMS: status.FeedMMS,
		Fault: c.message.fault, Notice: c.message.notice, Remedy: c.message.remedy,
		Cutting: status.Cutting, Homed: c.homed(status), Simulated: status.Simulated,
		Origin: api.Placement(setup.Placement), Interlocks: c.interlockStates(now),
		Axes: map[string]float64{}, Blocked: map[api.Verb]string{},
	}
	if setup.Park != nil && c.in(settingUp) {
		s.Notice, s.Remedy = "the beam has no shutter, so this motion cuts, and is in no record", "keep the beam's supply off"
	}
	for axis := range trajectory.Axes {
		if setup.Limits[axis].Present() {
			s.Axes[axis.String()] = status.Pos[axis]
		}
	}
	if source := c.machine.Source; source != nil {
		reading := source.Reading()
		s.PressureBar, s.SpinRPM = reading.PressureBar, reading.SpinRPM
	}
	for _, verb := range api.Verbs() {
		if err := c.refusal(api.Command{Verb: verb}, now); err != nil {
			s.Blocked[verb] = err.Error()
		}
	}
	c.describeWork(&s, status)
	return s
}

func (c *Controller) describeWork(s *api.State, status drivers.Status) {
	var place trajectory.Place
	if r := c.run; r != nil {
		cp := r.checkpoint
		place = cp.Done
		s.Run, s.Job, s.Cells, s.Passes = r.id, r.header.Job, r.header.Cells, r.header.Passes
		s.Pass, s.Progress, s.ElapsedS, s.UncertainS = cp.PassesFinished+1, cp.Progress, cp.ElapsedS, cp.UncertainS
	}
	if j := c.job; j != nil {
		if c.phase == api.DryRunning && c.leg != nil && c.leg.began.Load() {
			place = status.Done
		}
		s.Job, s.Cells, s.Passes = j.name, j.Report.Cells, j.Report.Passes
		s.Pass, s.Progress, s.RemainingS = j.PassesBefore(place.Cell)+1, j.progress(place), j.Report.DurationS-j.TimeS(place)
	}
	s.Cell, s.Pass = min(place.Cell+1, s.Cells), min(s.Pass, s.Passes)
}
