package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"polishd/dwell/surface"
)

// pose places the predicted removal on the measured one.
type pose [4]float64

const (
	byFactor = iota
	byX
	byY
	byTurnRad
)

// depthAt is the predicted removal, scaled, moved and then turned about the origin.
func (q pose) depthAt(predicted *surface.Map) func(xMM, yMM float64) float64 {
	sin, cos := math.Sincos(q[byTurnRad])
	b := predicted.Bounds()
	return func(x, y float64) float64 {
		x, y = x*cos+y*sin-q[byX], y*cos-x*sin-q[byY]
		return q[byFactor] * predicted.Sample(min(max(x, b.MinXMM), b.MaxXMM), min(max(y, b.MinYMM), b.MaxYMM))
	}
}

// matcher fits a pose to points of the measured removal, blind to the free terms.
type matcher struct {
	predicted *surface.Map
	free      surface.Terms
	x, y      []float64
	measured  []float64
	basis     surface.Basis
}

// newMatcher takes about n evenly spread points of the measured removal.
func newMatcher(predicted, measured *surface.Map, free surface.Terms, n int) *matcher {
	m := &matcher{predicted: predicted, free: free}
	share := float64(n) / float64(measured.Stats().Points)
	for k, z := range measured.NM {
		// Multiples of the golden ratio pick points that line up with no row or column.
		if _, turn := math.Modf(float64(k) * math.Phi); !math.IsNaN(z) && turn < share {
			x, y := measured.XY(k)
			m.x, m.y, m.measured = append(m.x, x), append(m.y, y), append(m.measured, z)
		}
	}
	m.level()
	return m
}

func (m *matcher) level() {
	m.basis = m.free.Basis(m.x, m.y)
	m.basis.Remove(m.measured)
}

func (m *matcher) model(q pose) []float64 {
	depth := q.depthAt(m.predicted)
	v := column(len(m.x), func(k int) float64 { return depth(m.x[k], m.y[k]) })
	m.basis.Remove(v)
	return v
}

func (m *matcher) residual(q pose) []float64 {
	v := m.model(q)
	return floats.SubTo(v, m.measured, v)
}

func squares(v []float64) float64 { return floats.Dot(v, v) }

// search tries offsets on a coarse grid, since a pattern of ripples has false
// minima. Of offsets that fit about as well, the smaller wins. The factor may be
// negative, or swapped maps would pass for an offset of half a ripple.
func (m *matcher) search(rangeMM float64) pose {
	const steps = 8
	best, bestCost := pose{byFactor: 1}, math.Inf(1)
	for j := -steps; j <= steps; j++ {
		for i := -steps; i <= steps; i++ {
			q := pose{1, rangeMM * float64(i) / steps, rangeMM * float64(j) / steps}
			v := m.model(q)
			q[byFactor] = floats.Dot(v, m.measured) / squares(v)
			cost := squares(m.measured) - q[byFactor]*floats.Dot(v, m.measured)
			cost += 0.1 * squares(m.measured) * math.Hypot(float64(i), float64(j)) / steps
			if cost < bestCost {
				best, bestCost = q, cost
			}
		}
	}
	return best
}

// refine moves the given unknowns by Gauss-Newton steps. It also gives each one's
// standard error, were the points' errors independent; infinite if it is not fixed.
func (m *matcher) refine(q pose, unknowns []int) (best, sigma pose) {
	left := m.residual(q)
	var inverse mat.Dense
	for range 30 {
		slopes := m.slopes(q, unknowns)
		var normal mat.Dense
		normal.Mul(slopes, slopes.T())
		// A faint ridge leaves an unknown that changes nothing where it is.
		for k := range unknowns {
			normal.Set(k, k, normal.At(k, k)+1e-12*mat.Trace(&normal)+1e-30)
		}
		if inverse.Inverse(&normal) != nil {
			return q, pose{math.Inf(1), math.Inf(1), math.Inf(1), math.Inf(1)}
		}
		var gradient, step mat.VecDense
		gradient.MulVec(slopes, mat.NewVecDense(len(left), left))
		step.MulVec(&inverse, &gradient)
		next, nextLeft := m.descend(q, unknowns, step.RawVector().Data, squares(left))
		if nextLeft == nil {
			break
		}
		q, left = next, nextLeft
	}
	// No measurement is better than this, however well the numbers agree.
	const leastNoiseNM = 0.01
	variance := max(squares(left)/float64(len(left)), leastNoiseNM*leastNoiseNM)
	for k, u := range unknowns {
		sigma[u] = math.Sqrt(variance * inverse.At(k, k))
	}
	return q, sigma
}

// descend halves a step until it lowers the cost; the residual is nil if none does.
func (m *matcher) descend(q pose, unknowns []int, step []float64, cost float64) (pose, []float64) {
	for share := 1.0; share > 0.01; share /= 2 {
		next := q
		for k, u := range unknowns {
			next[u] += share * step[k]
		}
		if left := m.residual(next); squares(left) < cost*(1-1e-7) {
			return next, left
		}
	}
	return q, nil
}

// slopes has a row of derivatives for each unknown, by differences about a grid pitch wide.
func (m *matcher) slopes(q pose, unknowns []int) *mat.Dense {
	half := m.predicted.PitchXMM / 2
	steps := pose{0.01, half, half, half / max(floats.Norm(m.x, math.Inf(1)), floats.Norm(m.y, math.Inf(1)), half)}
	slopes := mat.NewDense(len(unknowns), len(m.x), nil)
	for k, u := range unknowns {
		above, below := q, q
		above[u] += steps[u]
		below[u] -= steps[u]
		floats.Scale(0.5/steps[u], floats.SubTo(slopes.RawRowView(k), m.model(above), m.model(below)))
	}
	return slopes
}

// dropOutliers forgets the points that a pose misses by far: dust, and fringe errors.
func (m *matcher) dropOutliers(q pose) {
	left := m.residual(q)
	sizes := column(len(left), func(k int) float64 { return math.Abs(left[k]) })
	slices.Sort(sizes)
	limit, kept := 4*sizes[len(sizes)*9/10], 0
	for k, e := range left {
		if math.Abs(e) <= limit {
			m.x[kept], m.y[kept], m.measured[kept] = m.x[k], m.y[k], m.measured[k]
			kept++
		}
	}
	m.x, m.y, m.measured = m.x[:kept], m.y[:kept], m.measured[:kept]
	m.level()
}

// match is the pose that best explains a measured removal.
type match struct {
	pose, sigma pose
	// fitted lists the unknowns that the data fixes; the others stay as planned.
	fitted       []int
	explainedPct float64
	// strayed means that the offset is beyond the range searched, where a better one may lie.
	strayed bool
}

// bestMatch looks for offsets up to about rangeMM, or for the factor alone if that
// is 0. Errors of measurement are taken to be alike over areas of patchMM2.
func bestMatch(predicted, measured *surface.Map, free surface.Terms, rangeMM, patchMM2 float64) match {
	const coarsePoints, finePoints = 2000, 30000
	q, unknowns := pose{byFactor: 1}, []int{byFactor}
	if rangeMM > 0 {
		q, unknowns = newMatcher(predicted, measured, free, coarsePoints).search(rangeMM), []int{byFactor, byX, byY, byTurnRad}
	}
	m := newMatcher(predicted, measured, free, finePoints)
	q, _ = m.refine(q, unknowns)
	m.dropOutliers(q)
	patches := max(float64(measured.Stats().Points)*measured.PitchXMM*measured.PitchYMM/patchMM2, 1)
	for {
		var sigma pose
		q, sigma = m.refine(q, unknowns)
		floats.Scale(math.Sqrt(max(float64(len(m.x))/patches, 1)), sigma[:])
		const leastTurnRad = 0.02 * math.Pi / 180
		loose := -1
		for k, u := range unknowns {
			if u == byTurnRad && !(math.Abs(q[u]) > max(3*sigma[u], leastTurnRad)) || (u == byX || u == byY) && !(sigma[u] < rangeMM/10) {
				loose = k
			}
		}
		if loose < 0 {
			explained := max(1-squares(m.residual(q))/max(squares(m.measured), 1e-30), 0)
			return match{q, sigma, unknowns, 100 * explained, max(math.Abs(q[byX]), math.Abs(q[byY])) > rangeMM}
		}
		q[unknowns[loose]] = 0
		unknowns = slices.Delete(unknowns, loose, loose+1)
	}
}
