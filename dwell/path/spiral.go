package path

import (
	"cmp"
	"math"
)

// widestArcRad keeps the first turn round, where the chord error alone would not.
const widestArcRad = math.Pi / 18

// polar is a spiral from the centre outwards: linear in the angle out to innerMM,
// and from there linear in the area that it has covered.
type polar struct {
	mmPerRad, innerMM float64
}

func (s Settings) polar() polar {
	if s.Kind == KindSpiral {
		return polar{s.PitchMM / (2 * math.Pi), math.Inf(1)}
	}
	// The radial speed is eta/rho, and constant inside the inner radius.
	return polar{s.EtaMM2Min / s.InnerRadiusMM / (2 * math.Pi * s.RevolutionRPM), s.InnerRadiusMM}
}

// at gives the radius and its derivative by the angle.
func (c polar) at(rad float64) (rhoMM, slope float64) {
	rhoMM = c.mmPerRad * rad
	if rhoMM <= c.innerMM {
		return rhoMM, c.mmPerRad
	}
	rhoMM = math.Sqrt(c.innerMM * (2*rhoMM - c.innerMM))
	return rhoMM, c.mmPerRad * c.innerMM / rhoMM
}

func (c polar) angleAt(rhoMM float64) float64 {
	if rhoMM <= c.innerMM {
		return rhoMM / c.mmPerRad
	}
	return (rhoMM*rhoMM/c.innerMM + c.innerMM) / (2 * c.mmPerRad)
}

// arc is the angle of the arc from rad that is stepMM long, or shorter if its
// chord would stray more than chordMM from it.
func (c polar) arc(rad, stepMM, chordMM float64) float64 {
	turn := 0.0
	for range 3 {
		rho, slope := c.at(rad + turn/2)
		speed := math.Hypot(rho, slope)
		bend := rho*rho + 2*slope*slope
		if rho > c.innerMM {
			bend += slope * slope
		}
		radius := speed * speed * speed / bend
		turn = min(min(stepMM, math.Sqrt(8*radius*chordMM))/speed, widestArcRad)
	}
	return turn
}

// spiral cuts the curve into arcs, and times them at the nominal angular speed.
func spiral(s Settings) (*Path, error) {
	curve := s.polar()
	end := curve.angleAt(s.OuterRadiusMM)
	angles := []float64{0}
	for rad := 0.0; rad < end; {
		if len(angles) == maxCells {
			return nil, tooManyCells()
		}
		turn := curve.arc(rad, s.StepMM, cmp.Or(s.ChordErrorMM, defaultChordErrorMM))
		switch left := end - rad; {
		case left <= turn:
			rad = end
		case left < 2*turn: // two even arcs, and no sliver at the end
			rad += left / 2
		default:
			rad += turn
		}
		angles = append(angles, rad)
	}
	p := &Path{}
	for i, rad := range angles {
		from, to := (angles[max(i-1, 0)]+rad)/2, (rad+angles[min(i+1, len(angles)-1)])/2
		inner, _ := curve.at(from)
		outer, _ := curve.at(to)
		rho, _ := curve.at(rad)
		sin, cos := math.Sincos(rad)
		p.add(rho*cos, rho*sin, math.Pi*(outer*outer-inner*inner), false)
		p.Cells[i].DwellS = (to - from) / radPerS(s.RevolutionRPM)
	}
	return p, nil
}

func radPerS(rpm float64) float64 { return rpm * math.Pi / 30 }
