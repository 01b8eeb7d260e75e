package solve

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"polishd/dwell/surface"
	"polishd/dwell/tool"
)

// rings models a pad on a spiral by the mean removal at each radius. The dwell is
// the spiral's own timing times a factor, which is linear in the radius between knots.
type rings struct {
	pad    tool.Pad
	knotMM float64
	// least and nominalS are each knot's lowest factor, and its time at a factor of 1.
	least, nominalS []float64
	bands           []band

	// These have one value a ring. Weights scale residuals so that their norm is an RMS.
	radiusMM, weight, wanted []float64
	basis                    surface.Basis
	// unevenNM is the RMS of the target about each ring's mean, which no spiral timing removes.
	unevenNM float64
}

// band is the cells in a narrow range of radius.
type band struct{ radiusMM, nominalS, turnRad, floorS float64 }

func (p *pass) newRings(pad tool.Pad) *rings {
	const mostKnots, bandsToAKnot = 240, 4
	outer := p.Path.OuterRadiusMM
	knots := int(min(math.Ceil(outer/(pad.RadiusMM/12)), mostKnots)) + 1
	r := &rings{pad: pad, knotMM: outer / float64(knots-1), least: make([]float64, knots), nominalS: make([]float64, knots)}
	bands := make([]band, (knots-1)*bandsToAKnot)
	for i, seconds := range p.dwellS {
		start, own, end := course(p.cells, i)
		rho := own.distanceMM(Point{})
		b := &bands[min(int(rho/outer*float64(len(bands))), len(bands)-1)]
		*b = band{b.radiusMM + rho*seconds, b.nominalS + seconds, b.turnRad + start.angleRad(end), b.floorS + p.floor[i]}
	}
	for _, b := range bands {
		if b.nominalS == 0 {
			continue
		}
		b.radiusMM /= b.nominalS
		k, share := r.knotAt(b.radiusMM)
		r.least[k], r.least[k+1] = max(r.least[k], b.floorS/b.nominalS), max(r.least[k+1], b.floorS/b.nominalS)
		r.nominalS[k], r.nominalS[k+1] = r.nominalS[k]+(1-share)*b.nominalS, r.nominalS[k+1]+share*b.nominalS
		r.bands = append(r.bands, b)
	}
	r.average(p.Model)
	return r
}

func (r *rings) knotAt(radiusMM float64) (knot int, share float64) {
	knot = min(int(radiusMM/r.knotMM), len(r.least)-2)
	return knot, radiusMM/r.knotMM - float64(knot)
}

func (r *rings) factorAt(factors []float64, radiusMM float64) float64 {
	k, share := r.knotAt(radiusMM)
	return (1-share)*factors[k] + share*factors[k+1]
}

// average reduces the target to its mean on each ring.
func (r *rings) average(m *Model) {
	type ring struct{ points, radius, height float64 }
	box := m.Target.DataBounds()
	farthest := math.Hypot(max(-box.MinXMM, box.MaxXMM), max(-box.MinYMM, box.MaxYMM))
	width := max(r.knotMM/3, farthest/4000)
	sums := make([]ring, int(farthest/width)+2)
	left := m.residual(nil)
	for n, k := range m.points {
		rho := math.Hypot(m.Target.XY(int(k)))
		s := &sums[int(rho/width)]
		*s = ring{s.points + 1, s.radius + rho, s.height + left[n]}
	}
	// The innermost rings have next to no area, but a pit there would still show.
	fewest := 2 * math.Pi * r.pad.RadiusMM * width / (m.Target.PitchXMM * m.Target.PitchYMM)
	uneven := floats.Dot(left, left)
	for _, s := range sums {
		if s.points > 0 {
			weight := math.Sqrt(max(s.points, min(fewest, 30*s.points)) / float64(len(left)))
			r.radiusMM, r.weight = append(r.radiusMM, s.radius/s.points), append(r.weight, weight)
			r.wanted = append(r.wanted, weight*s.height/s.points)
			uneven -= s.height * s.height / s.points
		}
	}
	r.unevenNM = math.Sqrt(max(uneven, 0) / float64(len(left)))
	for power, term := range []surface.Term{surface.Piston, surface.Power} {
		if m.Free.Has(term) {
			r.free(2 * float64(power))
		}
	}
	r.basis.Remove(r.wanted)
}

func (r *rings) free(exponent float64) {
	term := make([]float64, len(r.weight))
	for j, weight := range r.weight {
		term[j] = weight * math.Pow(r.radiusMM[j], exponent)
	}
	r.basis.Remove(term)
	if norm := floats.Norm(term, 2); norm > 1e-9 {
		floats.Scale(1/norm, term)
		r.basis = append(r.basis, term)
	}
}

// linearise gives what the factors leave on each ring, and in each row of slopes the
// removal's derivative by one of them. Dwell slows the part as well, so the
// revolution's share of the sliding stays the same and only the spin's grows.
func (r *rings) linearise(factors []float64) (left []float64, slopes *mat.Dense) {
	left, slopes = make([]float64, len(r.radiusMM)), mat.NewDense(len(factors), len(r.radiusMM), nil)
	for _, b := range r.bands {
		k, share := r.knotAt(b.radiusMM)
		nominalSpin := r.pad.SpinRadS() * b.nominalS
		for j, radius := range r.radiusMM {
			if math.Abs(radius-b.radiusMM) >= r.pad.RadiusMM {
				continue
			}
			slid, bySpin := r.sliding(radius, b, nominalSpin*r.factorAt(factors, b.radiusMM))
			scale := r.pad.PrestonNMMM * r.weight[j]
			left[j] -= scale * slid
			slopes.RawRowView(k)[j] += scale * bySpin * nominalSpin * (1 - share)
			slopes.RawRowView(k + 1)[j] += scale * bySpin * nominalSpin * share
		}
	}
	floats.Add(left, r.wanted)
	r.basis.Remove(left)
	for k := range factors {
		r.basis.Remove(slopes.RawRowView(k))
	}
	return left, slopes
}

// sliding is the mean distance slid on a ring while the pad crosses a band and spins
// through spinRad, and its derivative by spinRad.
func (r *rings) sliding(radiusMM float64, b band, spinRad float64) (slidMM, bySpin float64) {
	const samples = 12
	cosine := (radiusMM*radiusMM + b.radiusMM*b.radiusMM - r.pad.RadiusMM*r.pad.RadiusMM) / max(2*radiusMM*b.radiusMM, 1e-12)
	arc := math.Acos(min(max(cosine, -1), 1))
	halfStep := cmplx.Rect(1, arc/samples/2)
	at := complex(radiusMM, 0) * halfStep
	for range samples {
		dx, dy := real(at)-b.radiusMM, imag(at)
		at *= halfStep * halfStep
		x, y := b.turnRad*b.radiusMM+(b.turnRad+spinRad)*dx, (b.turnRad+spinRad)*dy
		slid := math.Sqrt(x*x + y*y)
		slidMM, bySpin = slidMM+slid, bySpin+(x*dx+y*dy)/max(slid, 1e-12)
	}
	share := arc / math.Pi / samples
	return share * slidMM, share * bySpin
}
