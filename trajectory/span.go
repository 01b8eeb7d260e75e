package trajectory

import "math"

// The shares of a joint's acceleration and jerk that the path's bending may take.
// What is left is for changes of speed.
const (
	curveShare = 0.6
	sharpShare = 0.85
	// utmostShare is granted where the time asked needs it, and can then be met.
	utmostShare = 0.95
	// straightShare is so little that the margin under the limits covers it.
	straightShare = 0.002
)

// A bend's top speed is at most a few times the speed asked, which leaves more of
// the limits for changes of speed.
const (
	// A curve may reach curvePeak times the speed asked nearby, and at most one ramp more than finePeak times.
	curvePeak, finePeak = 2.5, 1.1
	// The middle of a cell may reach middlePeak times its mean speed, or rushedPeak
	// times if the tool may arrive in a rush and must still be able to take its time.
	middlePeak, rushedPeak = 1.5, 1.01
)

// demand is the speeds that a cell asks for.
type demand struct {
	// mean is its own, nearby the highest of that and its neighbours', and corner the most for a sharp corner.
	mean, nearby, corner float64
}

// span is one cubic of the rounded path, within one cell.
type span struct {
	u0, u1         float64
	along0, along1 float64
	// path[axis][k] is the coefficient of (u − u0)^k.
	path          [Axes][4]float64
	curved, sharp bool
	caps          caps
	// binds is the limit behind caps.v, and lead the joint behind caps.j.
	binds Binding
	lead  Axis
}

// shiftPath sets dst to the span's path measured from s past its start.
func (sp *span) shiftPath(dst *[Axes][4]float64, s float64) {
	for a := range dst {
		c := &sp.path[a]
		if !sp.curved {
			dst[a] = [4]float64{c[0] + s*c[1], c[1]}
			continue
		}
		q, dq, ddq := cubicAt(c, s)
		dst[a] = [4]float64{q, dq, ddq / 2, c[3]}
	}
}

// bending is the largest first, second and third derivative of each joint by u.
type bending [Axes][3]float64

func (sp *span) bending(b *bending) {
	length := sp.u1 - sp.u0
	for a := range b {
		c := &sp.path[a]
		if c[2] == 0 && c[3] == 0 {
			b[a] = [3]float64{math.Abs(c[1])}
			continue
		}
		_, dq, ddq := cubicAt(c, length)
		b[a] = [3]float64{max(math.Abs(c[1]), math.Abs(dq)), max(math.Abs(2*c[2]), math.Abs(ddq)), math.Abs(6 * c[3])}
		if c[2]*ddq < 0 {
			b[a][0] = max(b[a][0], math.Abs(c[1]-c[2]*c[2]/(3*c[3])))
		}
	}
}

// topSpeed lowers v until the bending takes no more than a share of any limit.
func (b *bending) topSpeed(limits *[Axes]Limits, v, share float64, binds Binding) (float64, Binding) {
	for a := range Axes {
		l := &limits[a]
		if b[a][1]*v*v > share*l.Accel {
			v, binds = math.Sqrt(share*l.Accel/b[a][1]), Binding{a, Accel}
		}
		if b[a][2]*v*v*v > share*l.Jerk {
			v, binds = math.Cbrt(share*l.Jerk/b[a][2]), Binding{a, Jerk}
		}
	}
	return v, binds
}

func (b *bending) negligible(limits *[Axes]Limits, c caps) bool {
	for a := range b {
		if b[a][1]*c.v*c.v > straightShare*limits[a].Accel ||
			(b[a][2]*c.v*c.v+3*b[a][1]*c.a)*c.v > straightShare*limits[a].Jerk {
			return false
		}
	}
	return true
}

// setCaps bounds the feed on the span. A joint q(u(t)) has the acceleration
// q″v² + q′a and the jerk q‴v³ + 3q″va + q′j, and every term is taken at its worst.
func (sp *span) setCaps(limits *[Axes]Limits, asked demand) {
	var b bending
	sp.bending(&b)
	c := uncapped
	for a := range Axes {
		if d := b[a][0]; d > 0 {
			l := &limits[a]
			if l.Speed < c.v*d {
				c.v, sp.binds = l.Speed/d, Binding{a, Speed}
			}
			if l.Jerk < c.j*d {
				c.j, sp.lead = l.Jerk/d, a
			}
			c.a = min(c.a, l.Accel/d)
		}
	}
	if sp.curved && (sp.sharp || !b.negligible(limits, c)) {
		c.v, sp.binds = sp.bendSpeed(&b, limits, c, asked)
		b.share(limits, &c)
	}
	sp.caps = c
}

func (sp *span) bendSpeed(b *bending, limits *[Axes]Limits, line caps, asked demand) (float64, Binding) {
	top := line.v
	if sp.sharp {
		return b.topSpeed(limits, min(top, asked.corner), sharpShare, sp.binds)
	}
	v, binds := b.topSpeed(limits, min(top, curvePeak*asked.nearby, finePeak*asked.nearby+line.a*line.a/line.j), curveShare, sp.binds)
	const spare = 1.1
	if want := min(top, spare*asked.mean); want > v {
		if utmost, why := b.topSpeed(limits, want, utmostShare, sp.binds); utmost*spare >= asked.mean {
			return utmost, why
		}
	}
	return v, binds
}

// share gives c.a and c.j what the bending leaves of the limits at speed c.v.
func (b *bending) share(limits *[Axes]Limits, c *caps) {
	var jerkLeft Vector
	for a := range b {
		if b[a][0] > 0 {
			jerkLeft[a] = limits[a].Jerk - b[a][2]*c.v*c.v*c.v
			c.a = min(c.a, (limits[a].Accel-b[a][1]*c.v*c.v)/b[a][0], jerkLeft[a]/(6*b[a][1]*c.v))
		}
	}
	for a := range b {
		if b[a][0] > 0 {
			c.j = min(c.j, (jerkLeft[a]-3*b[a][1]*c.v*c.a)/b[a][0])
		}
	}
}
