package pvt

import (
	"fmt"
	"math"

	"polishd/trajectory"
)

const (
	minRecordS, maxRecordS = 0.002, 0.02
	// Smoothing may use the share of the path tolerance that a plan leaves. By default it uses less.
	spareShare, usualShare = 0.2, 0.1
)

// recordLength is in whole microseconds.
func recordLength(s Settings, setup trajectory.Setup) float64 {
	lengthS := s.RecordS
	if lengthS == 0 {
		accel, _ := linearLimits(setup)
		lengthS = min(maxRecordS, longestRecordS(setup), math.Sqrt(6*usualShare*setup.PathToleranceMM/accel))
		for _, l := range setup.Limits {
			if l.Present() {
				lengthS = min(lengthS, 0.99*math.MaxInt32/countsPerUnit/l.Speed)
			}
		}
	}
	return math.Round(max(minRecordS, lengthS)*microsPerS) / microsPerS
}

// checkLength refuses records that could stray past the path tolerance. They are made
// only as they are sent, so such a record would otherwise fault a run half-way.
func checkLength(setup trajectory.Setup, recordS float64) error {
	longestS := longestRecordS(setup)
	if recordS <= longestS+1/microsPerS {
		return nil
	}
	remedy := "raise that, or lower the axes' acceleration"
	if longestS >= minRecordS {
		remedy = fmt.Sprintf("raise that, or lower motion.record_s to %g", math.Floor(longestS*1e4)/1e4)
	}
	return fmt.Errorf("records of %g s could stray past path_tolerance_mm (%g); %s", recordS, setup.PathToleranceMM, remedy)
}

// longestRecordS keeps the stray, acceleration × recordS² / 6, within the spare tolerance.
func longestRecordS(setup trajectory.Setup) float64 {
	accel, jerk := linearLimits(setup)
	if setup.Rotary() {
		// The table adds its own at a corner, where the jerk bounds what a blend can reach.
		tilt, turn := setup.Limits[trajectory.A], setup.Limits[trajectory.C]
		mmPerDeg := leverMM(setup) * math.Pi / 180
		jerk += mmPerDeg * max(tilt.Jerk, turn.Jerk)
		blended := math.Cbrt(6 * (1 - spareShare) * setup.PathToleranceMM * jerk * jerk)
		accel = max(accel, min(blended, accel+mmPerDeg*max(tilt.Accel, turn.Accel)))
	}
	return math.Sqrt(6 * spareShare * setup.PathToleranceMM / accel)
}

// linearLimits are those of X, Y and Z together.
func linearLimits(setup trajectory.Setup) (accel, jerk float64) {
	for _, l := range setup.Limits[:trajectory.A] {
		accel, jerk = math.Hypot(accel, l.Accel), math.Hypot(jerk, l.Jerk)
	}
	return accel, jerk
}

// leverMM is how far the tool can go from the table's pivot, across the table.
func leverMM(setup trajectory.Setup) (mm float64) {
	for a, pivotMM := range [...]float64{trajectory.X: setup.Table.PivotXMM, trajectory.Y: setup.Table.PivotYMM} {
		mm = max(mm, setup.Limits[a].Max-pivotMM, pivotMM-setup.Limits[a].Min)
	}
	return mm
}
