package controller

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"polishd/controller/api"
	"polishd/controller/job"
	"polishd/controller/journal"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

// moveOrigin places the part. A job that is ready must still fit there.
func (c *Controller) moveOrigin(r request) {
	setup, status := c.setup(), c.machine.Stage.Status()
	var err error
	if r.Here && !c.homed(status) {
		err = c.errNotHomed()
	} else {
		setup.Placement, err = placement(r.Command, setup, status.Pos)
	}
	var next *loaded
	if c.origin == api.Ready {
		next = new(*c.job)
	}
	stored := journal.Origin{Profile: c.profilePlacement, Chosen: setup.Placement}
	c.vet(r, func(ctx context.Context) error {
		if err == nil && next != nil {
			next.Prepared, err = job.Plan(ctx, next.Job, setup, c.machine.Rules, status.Pos)
		}
		return err
	}, func() {
		c.begin(nil, func(context.Context) error { return stored.Write(c.machine.StateDir) }, func(err error) {
			if err == nil {
				c.machine.Jobs.Place(setup.Placement)
			}
			if err == nil && c.in(braking) {
				// The stop came too late: the part has its new place.
				c.answer(r, nil)
				c.settle()
				return
			}
			c.vetted(r, err, func() { c.take(r, next) })
		})
	})
}

func placement(cmd api.Command, setup trajectory.Setup, at trajectory.Vector) (kinematics.Placement, error) {
	p := setup.Placement
	switch {
	case cmd.Here && (cmd.XMM != nil || cmd.YMM != nil):
		return p, errors.New("give here, or x_mm and y_mm, not both")
	case cmd.Here:
		tool := p.ToStage(setup.ToolPoint(at))
		p.XMM, p.YMM = tool.XMM, tool.YMM
	case cmd.XMM == nil && cmd.YMM == nil && cmd.RotationDeg == nil:
		return p, errors.New("origin needs x_mm, y_mm, rotation_deg or here")
	}
	for field, given := range map[*float64]*float64{&p.XMM: cmd.XMM, &p.YMM: cmd.YMM, &p.RotationDeg: cmd.RotationDeg} {
		if given != nil {
			*field = *given
		}
	}
	const farthestMM = 10_000
	if !(math.Hypot(p.XMM, p.YMM) <= farthestMM && math.Abs(p.RotationDeg) <= 360) {
		return p, fmt.Errorf("the origin must lie within %d mm, and the rotation within 360°", farthestMM)
	}
	return p, nil
}

// geometry is every value that decides where on the part a job's coordinates fall.
// Journals keep it, so its keys must not change.
func (c *Controller) geometry() map[string]string {
	setup := c.setup()
	values := map[string]string{"process": c.machine.Process}
	for axis := range trajectory.Axes {
		if setup.Limits[axis].Present() {
			values["axes"] += axis.String()
		}
	}
	part, table := setup.Placement, setup.Table
	for key, value := range map[string]float64{
		"part.x_mm": part.XMM, "part.y_mm": part.YMM, "part.rotation_deg": part.RotationDeg,
		"kinematics.pivot_x_mm": table.PivotXMM, "kinematics.pivot_y_mm": table.PivotYMM,
		"kinematics.pivot_z_mm": table.PivotZMM, "kinematics.c_offset_mm": table.COffsetMM,
		"kinematics.vertex_height_mm": table.VertexHeightMM, "kinematics.tool_length_mm": table.ToolLengthMM,
	} {
		values[key] = strconv.FormatFloat(value, 'f', -1, 64)
	}
	for key, value := range c.machine.Scales {
		values[key] = value
	}
	return values
}
