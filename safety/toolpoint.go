package safety

import (
	"math"

	"polishd/dwell"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

const (
	// pathSteps is how many parts a curved piece is cut into to be held against the path.
	pathSteps = 4
	// tiltDeg is how far a rotary table may hold the tool off the normal.
	tiltDeg = 0.25
	// zoneStepMM is the finest step of the walk past a zone, and so the deepest graze that it can miss.
	zoneStepMM = 0.01
)

// joints is a piece's position at a share of its duration.
func joints(p *trajectory.Piece, feed *[4]float64, share float64) (q trajectory.Vector) {
	s := horner(feed, share)
	for a := range q {
		q[a] = horner(&p.Path[a], s)
	}
	return q
}

// checkPath holds the tool to the segments on either side of its cell's row, and to
// the surface. The start of a piece that goes on from the last has been checked.
func (c *Checker) checkPath(p *trajectory.Piece, feed *[4]float64, goesOn bool) error {
	rotary, steps, first := c.rotary, 1, 0
	for a := range p.Path {
		if rotary || p.Path[a][2] != 0 || p.Path[a][3] != 0 {
			steps = pathSteps
		}
	}
	if goesOn {
		first = 1
	}
	limit := c.setup.PathToleranceMM
	for i := first; i <= steps; i++ {
		q := joints(p, feed, float64(i)/float64(steps))
		tool, height := c.setup.ToolPoint(q), 0.0
		if c.setup.Limits[trajectory.Z].Present() {
			rho := math.Sqrt(tool.XMM*tool.XMM + tool.YMM*tool.YMM)
			slope := c.job.Part.Slope(rho)
			height = (tool.ZMM - c.job.Part.SagMM(rho)) / math.Sqrt(1+slope*slope)
		}
		off2 := height*height + offPath2(c.job.Program, p.From.Cell, tool, rotary, limit*limit-height*height)
		if !(off2 <= limit*limit) {
			return refuse("", "the tool would cut %.4g mm from its path, past path_tolerance_mm", math.Sqrt(off2))
		}
		if rotary && i == steps {
			return c.checkNormal(q, tool)
		}
	}
	return nil
}

// checkNormal holds the tool's axis to the surface's normal.
func (c *Checker) checkNormal(q trajectory.Vector, tool kinematics.Point) error {
	q[trajectory.Z]++
	up, part := c.setup.ToolPoint(q), c.job.Part
	rho := math.Sqrt(tool.XMM*tool.XMM + tool.YMM*tool.YMM)
	slope, outward := part.Slope(rho), 0.0
	if rho > 0 {
		outward = ((up.XMM-tool.XMM)*tool.XMM + (up.YMM-tool.YMM)*tool.YMM) / rho
	}
	cos := (up.ZMM - tool.ZMM - slope*outward) / math.Sqrt(1+slope*slope)
	limitRad := tiltDeg * math.Pi / 180
	if part.RadiusMM != 0 {
		limitRad += c.setup.PathToleranceMM / math.Abs(part.RadiusMM)
	}
	if !(cos >= 1-limitRad*limitRad/2) {
		return refuse("", "the tool would cut %.3g° off the surface's normal", math.Acos(cos)*180/math.Pi)
	}
	return nil
}

// offPath2 is the squared distance from the segments at a row, or the first one found within enough2.
// On a rotary table a segment may also be an arc, linear in radius and angle.
func offPath2(prog dwell.Program, row int, tool kinematics.Point, rotary bool, enough2 float64) float64 {
	here, best := &prog[row], math.Inf(1)
	ends := [2]*dwell.Cell{here, here}
	if !prog.StartsStroke(row) {
		ends[0] = &prog[row-1]
	}
	if !prog.EndsStroke(row) {
		ends[1] = &prog[row+1]
	}
	for _, end := range ends {
		if best = min(best, offSegment2(tool.XMM-here.XMM, tool.YMM-here.YMM, end.XMM-here.XMM, end.YMM-here.YMM)); best <= enough2 {
			return best
		}
	}
	if rotary {
		best = min(best, offArc2(tool, here, ends[0]), offArc2(tool, here, ends[1]))
	}
	return best
}

// offSegment2 is the squared distance of (x, y) from the segment between the origin and (dx, dy).
func offSegment2(x, y, dx, dy float64) float64 {
	if along, length2 := x*dx+y*dy, dx*dx+dy*dy; along >= length2 {
		x, y = x-dx, y-dy
	} else if along > 0 {
		x, y = x-dx*along/length2, y-dy*along/length2
	}
	return x*x + y*y
}

// offArc2 measures in radius and in length round the centre, where the arc is straight.
func offArc2(tool kinematics.Point, from, to *dwell.Cell) float64 {
	rho, start := math.Hypot(tool.XMM, tool.YMM), math.Hypot(from.XMM, from.YMM)
	round := func(x, y float64) float64 { return rho * math.Atan2(from.XMM*y-from.YMM*x, from.XMM*x+from.YMM*y) }
	return offSegment2(rho-start, round(tool.XMM, tool.YMM), math.Hypot(to.XMM, to.YMM)-start, round(to.XMM, to.YMM))
}

// checkZones walks the piece in steps too short to reach the nearest zone.
func (c *Checker) checkZones(p *trajectory.Piece, feed *[4]float64) error {
	if len(c.rules.KeepOut) == 0 {
		return nil
	}
	sweepMM := c.sweepMM(p, feed)
	for share := 0.0; ; {
		tool := c.setup.Placement.ToStage(c.setup.ToolPoint(joints(p, feed, share)))
		nearest := math.Inf(1)
		for i := range c.rules.KeepOut {
			zone := &c.rules.KeepOut[i]
			clearance := zone.clearanceMM(tool)
			if clearance < -c.depthMM[i]-c.leeway.step[0] || p.Cutting && clearance < -c.leeway.step[0] {
				return refuse("change the path, or move the part or the fixture",
					"the tool would be inside the keep-out zone %q, at x %.5g, y %.5g mm on the stage", zone.Name, tool.XMM, tool.YMM)
			}
			c.depthMM[i] = min(c.depthMM[i], max(-clearance, 0))
			nearest = min(nearest, clearance)
		}
		if !(share < 1) {
			return nil
		}
		share = min(share+max(nearest, zoneStepMM)/sweepMM, 1)
	}
}

// sweepMM bounds the tool point's speed over the stage, times the piece's duration.
func (c *Checker) sweepMM(p *trajectory.Piece, feed *[4]float64) float64 {
	var moved trajectory.Vector
	for a := range moved {
		var q poly
		q.compose(&p.Path[a], feed)
		q.derive(1)
		moved[a] = math.Abs(q.c[0]) + q.stray()
	}
	linear := moved[trajectory.X] + moved[trajectory.Y] + moved[trajectory.Z]
	at, table := joints(p, feed, 0), &c.setup.Table
	lever := linear + math.Abs(table.COffsetMM) + math.Abs(at[trajectory.X]-table.PivotXMM) +
		math.Abs(at[trajectory.Y]-table.PivotYMM) + math.Abs(at[trajectory.Z]-table.PivotZMM-table.ToolLengthMM)
	return linear + lever*(moved[trajectory.A]+moved[trajectory.C])*math.Pi/180
}
