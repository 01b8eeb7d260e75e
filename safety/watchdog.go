package safety

import (
	"errors"
	"fmt"
	"math"
	"time"

	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

const (
	// silenceLimit is longer than any driver's own, so that the driver names the cause.
	silenceLimit = 4 * time.Second
	// travelSlack, in a joint's unit, and pathSlackMM allow for a report's rounding
	// and for following error. The watchdog is there for gross faults.
	travelSlack = 0.1
	pathSlackMM = 0.25
	// strayLimit outlasts a report whose position and progress are not of one instant.
	strayLimit = 300 * time.Millisecond
)

// Sighting is one report from a stage.
type Sighting struct {
	At              time.Time
	Pos             trajectory.Vector
	Moving, Cutting bool
	// Cell is where the work stands.
	Cell int
}

// Watchdog holds a stage's reports against what it was told to do.
type Watchdog struct {
	Setup trajectory.Setup
	// Moves is whether a motion was ordered, and Start where it began.
	Moves bool
	Start trajectory.Vector
	// Cuts is the route being cut; nil if the process is to stay off.
	Cuts *trajectory.Route

	strayedAt time.Time
}

// Check says what is wrong with the latest report.
func (w *Watchdog) Check(s Sighting, now time.Time) error {
	// A beam with no shutter is on wherever it goes.
	cutting := s.Cutting && w.Setup.Park == nil
	switch {
	case now.Sub(s.At) > silenceLimit:
		return fmt.Errorf("the stage has not reported for %v", silenceLimit)
	case cutting && w.Cuts == nil:
		return errors.New("the process is on, and nothing ordered it")
	case s.Moving && !w.Moves:
		return errors.New("the stage is moving, and nothing ordered it")
	case !w.Moves:
		return nil
	}
	if err := w.checkTravel(s.Pos); err != nil {
		return err
	}
	strayMM := 0.0
	if cutting {
		strayMM = w.strayMM(s)
	}
	switch {
	case strayMM <= w.Setup.PathToleranceMM+pathSlackMM:
		w.strayedAt = time.Time{}
	case w.strayedAt.IsZero():
		w.strayedAt = s.At
	case s.At.Sub(w.strayedAt) > strayLimit:
		return fmt.Errorf("the tool is cutting %.2f mm off the path of cell %d", strayMM, s.Cell+1)
	}
	return nil
}

// checkTravel lets a joint that began outside its travel come back.
func (w *Watchdog) checkTravel(pos trajectory.Vector) error {
	for axis := range trajectory.Axes {
		limits, start := w.Setup.Limits[axis], w.Start[axis]
		low, high := min(limits.Min, start)-travelSlack, max(limits.Max, start)+travelSlack
		if limits.Present() && !(pos[axis] >= low && pos[axis] <= high) {
			return fmt.Errorf("axis %v reports %.3f %s, outside its travel", axis, pos[axis], axis.Unit())
		}
	}
	return nil
}

// strayMM is the tool's distance from its cell and that cell's neighbours.
func (w *Watchdog) strayMM(s Sighting) float64 {
	// Eight chords a cell follow a rotary table's arcs closely enough.
	const chords = 8
	tool, nearest := w.Cuts.ToolPoint(s.Pos), math.Inf(1)
	for _, cell := range [...]int{s.Cell, s.Cell - 1, s.Cell + 1} {
		if cell < 0 || cell >= w.Cuts.End().Cell || nearest <= pathSlackMM {
			continue
		}
		var from kinematics.Point
		for k := range chords + 1 {
			to := w.Cuts.ToolPoint(w.Cuts.Joints(trajectory.Place{Cell: cell, Along: float64(k) / chords}, s.Pos))
			if k > 0 {
				nearest = min(nearest, chordDistanceMM(tool, from, to))
			}
			from = to
		}
	}
	return nearest
}

func chordDistanceMM(p, from, to kinematics.Point) float64 {
	dx, dy, dz := to.XMM-from.XMM, to.YMM-from.YMM, to.ZMM-from.ZMM
	x, y, z := p.XMM-from.XMM, p.YMM-from.YMM, p.ZMM-from.ZMM
	share := 0.0
	if square := dx*dx + dy*dy + dz*dz; square > 0 {
		share = min(max((x*dx+y*dy+z*dz)/square, 0), 1)
	}
	return math.Hypot(math.Hypot(x-share*dx, y-share*dy), z-share*dz)
}
