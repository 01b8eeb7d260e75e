package safety

import (
	"math"

	"polishd/dwell"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

// glassSteps is the finest step of the walk over the part, in parts of a pad's clearance.
const glassSteps = 16

// glass is the part as a travelling pad must avoid it. The zero value is no part.
type glass struct {
	part dwell.Part
	// edgeMM is the part's radius, or the job's if that is not known.
	edgeMM float64
	// steepest bounds how fast the height over the surface changes as the tool moves.
	steepest float64
	// touchMM is how deep a pad may lie when it starts or ends a cut.
	touchMM float64
	// buried is set until a pad that started below the surface has left it.
	buried bool
}

func newGlass(job *dwell.Job, toleranceMM float64, tool kinematics.Point) glass {
	g := glass{part: job.Part, edgeMM: job.Part.DiameterMM / 2}
	if g.edgeMM == 0 {
		for _, c := range job.Program {
			g.edgeMM = max(g.edgeMM, math.Sqrt(c.XMM*c.XMM+c.YMM*c.YMM))
		}
	}
	g.steepest = math.Hypot(1, g.part.Slope(g.edgeMM))
	g.touchMM = toleranceMM * g.steepest
	g.buried = g.spareMM(tool, -g.touchMM) < 0
	return g
}

// spareMM is how far the tool can move and still be heightMM over the part, or beside it.
func (g *glass) spareMM(tool kinematics.Point, heightMM float64) float64 {
	rho := math.Sqrt(tool.XMM*tool.XMM + tool.YMM*tool.YMM)
	return max(rho-g.edgeMM, (tool.ZMM-g.part.SagMM(min(rho, g.edgeMM))-heightMM)/g.steepest)
}

// checkClear keeps a pad off the part while the process is off. It may come down
// to the surface along its own axis, and in no other way.
func (c *Checker) checkClear(p *trajectory.Piece, feed *[4]float64) error {
	g, heightMM := &c.glass, -c.glass.touchMM
	if g.edgeMM == 0 {
		return nil
	}
	if c.leeway.lift > 0 && movesAcross(p) {
		heightMM += c.leeway.lift * c.setup.ClearanceMM
	} else if end := joints(p, feed, 1); g.buried && end[trajectory.Z] >= joints(p, feed, 0)[trajectory.Z]-c.leeway.step[0] {
		g.buried = g.spareMM(c.setup.ToolPoint(end), heightMM) < 0
		return nil
	}
	sweepMM := c.sweepMM(p, feed)
	for share := 0.0; ; {
		tool := c.setup.ToolPoint(joints(p, feed, share))
		spareMM := g.spareMM(tool, heightMM)
		if !(spareMM >= 0) {
			return refuse("check the part's shape and the kinematics, or raise part.clearance_mm",
				"the pad would not keep clear of the part while it travels, at x %.5g, y %.5g mm", tool.XMM, tool.YMM)
		}
		if !(share < 1) {
			return nil
		}
		share = min(share+max(spareMM, c.setup.ClearanceMM/glassSteps)/sweepMM, 1)
	}
}

// movesAcross reports whether a piece moves any joint but Z.
func movesAcross(p *trajectory.Piece) bool {
	for a := range trajectory.Axes {
		if a != trajectory.Z && moves(&p.Path[a]) {
			return true
		}
	}
	return false
}
