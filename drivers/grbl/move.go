package grbl

import "math"

// move is the firmware's trapezoid along a straight line. Speeds are in mm/s.
// With no length it stands for a position.
type move struct {
	from, to, direction point
	lengthMM, accel     float64
	// slowest and fastest bound the feed.
	slowest, fastest float64
	// Neither entry nor exit is ever above the feed.
	entry, feed, exit float64
}

func standAt(p point) move { return move{from: p, to: p} }

// reach is the speed at one end after speeding up all the way from v at the other.
func (m *move) reach(v float64) float64 { return math.Sqrt(v*v + 2*m.accel*m.lengthMM) }

// peak is the top of the trapezoid, which is a triangle if the feed is out of reach.
func (m *move) peak() float64 {
	return min(m.feed, math.Sqrt(m.accel*m.lengthMM+(m.entry*m.entry+m.exit*m.exit)/2))
}

func (m *move) durationS() float64 {
	v := m.peak()
	up, down := v-m.entry, v-m.exit
	return (m.lengthMM + (up*up+down*down)/(2*m.accel)) / v
}

// speedAt is the speed mm from the start.
func (m *move) speedAt(mm float64) float64 {
	rising := m.entry*m.entry + 2*m.accel*mm
	falling := m.exit*m.exit + 2*m.accel*(m.lengthMM-mm)
	return min(m.feed, math.Sqrt(max(0, min(rising, falling))))
}

// timeAt is the time taken over the first mm.
func (m *move) timeAt(mm float64) float64 {
	top, v := m.peak(), m.speedAt(mm)
	switch {
	case mm <= (top*top-m.entry*m.entry)/(2*m.accel):
		return max(0, v-m.entry) / m.accel
	case m.lengthMM-mm <= (top*top-m.exit*m.exit)/(2*m.accel):
		return m.durationS() - (v-m.exit)/m.accel
	}
	up := top - m.entry
	return (mm + up*up/(2*m.accel)) / top
}

// feedFor is the feed at which the move takes wantS, when its neighbours hold the
// speeds at its ends to at most a and b. It is the highest useful feed if none does.
//
// Each end that is held below the feed v costs a ramp, (v − end)² / (2·accel·v),
// on top of length / v. With k such ends that is a quadratic in v.
func (m *move) feedFor(wantS, a, b float64) float64 {
	low, high := min(a, b), max(a, b)
	linear, constant := m.accel*wantS, 2*m.accel*m.lengthMM
	v := m.lengthMM / wantS
	for k, end := range [...]float64{low, high} {
		if v <= end {
			break
		}
		linear, constant = linear+end, constant+end*end
		ramps := float64(k + 1)
		v = math.Sqrt(constant / ramps)
		if d := linear*linear - ramps*constant; d > 0 {
			v = constant / (linear + math.Sqrt(d))
		}
	}
	return max(min(v, m.fastest), m.slowest)
}
