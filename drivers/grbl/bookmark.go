package grbl

import (
	"math"

	"polishd/trajectory"
)

// A bookmark is a value of the S word that also says where in the job its line ends.
//
// Any S far above $30 opens the shutter fully, so its digits are free. The firmware
// keeps the last S that it parsed until it is reset, and $G shows it. Once a queue
// has run out, that is the last line executed.
type bookmark int

const (
	// markNone is what a reset or a reboot leaves.
	markNone bookmark = 0
	// markLost says that the position is not to be trusted, and markBlank only that it is.
	markLost  bookmark = 999_998
	markBlank bookmark = 999_999
	firstMark bookmark = 1_000_000

	// A bookmark holds the cell and its exposure, each modulo a period. The largest
	// stays below 2²³, where the firmware still rounds a float to a whole number rightly.
	markCells = 200
	markTicks = 35_000
	markTickS = 0.005
)

func markOf(p trajectory.Place) bookmark {
	return firstMark + bookmark(p.Cell%markCells*markTicks+int(math.Round(p.SpentS/markTickS))%markTicks)
}

func (b bookmark) hasPlace() bool { return b >= firstMark && b < firstMark+markCells*markTicks }

// places lists the cells and exposures, from from to to, that the bookmark may stand for.
// Their Along is left 0.
func (b bookmark) places(route *trajectory.Route, from, to trajectory.Place) []trajectory.Place {
	// A driver's modelled exposure differs a little from the plan's, which the bookmark has.
	const slackS = 0.2
	if !b.hasPlace() {
		return nil
	}
	program := route.Job().Program
	var found []trajectory.Place
	code := int(b - firstMark)
	first := from.Cell + (code/markTicks-from.Cell%markCells+markCells)%markCells
	for cell := first; cell <= min(to.Cell, len(program)-1); cell += markCells {
		spentS := float64(code%markTicks) * markTickS
		for mostS := max(spentS, program[cell].DwellS+slackS); spentS <= mostS; spentS += markTicks * markTickS {
			early := cell == from.Cell && spentS < from.SpentS-slackS
			late := cell == to.Cell && spentS > to.SpentS+slackS
			if !early && !late {
				found = append(found, trajectory.Place{Cell: cell, SpentS: spentS})
			}
		}
	}
	return found
}
