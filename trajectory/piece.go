package trajectory

// Place is a point in a job's work: all before it is cut, all after it is not.
// The zero value is the start, and Place{Cell: len(program)} the end.
type Place struct {
	// Cell counts from 0.
	Cell int
	// Along is 0 where the cell begins, 0.5 at its own point and 1 where it ends,
	// and is linear in each half.
	Along float64
	// SpentS is the exposure that the cell has had so far.
	SpentS float64
}

// Before reports whether p comes earlier in the work than q.
func (p Place) Before(q Place) bool {
	if p.Cell != q.Cell {
		return p.Cell < q.Cell
	}
	if p.Along != q.Along {
		return p.Along < q.Along
	}
	return p.SpentS < q.SpentS
}

// State is the joints' motion at one instant.
type State struct {
	Pos, Vel, Acc Vector
}

// Motion is a stream of pieces that runs from rest to rest.
type Motion interface {
	// Next overwrites p with the next piece. It returns io.EOF after the last.
	Next(p *Piece) error
}

// Piece is a stretch of motion that is one polynomial in time on each joint:
// a cubic path, followed at constant jerk. It never spans two cells.
type Piece struct {
	DurationS float64
	// Cutting is whether the process is on.
	Cutting bool
	// From and To are the work done at its ends, in the same cell. While the tool
	// travels both are the place where it will cut next.
	From, To Place
	// Binds is the limit that keeps the cell from its time, where one does.
	Binds Binding
	// Path[axis][k] is the coefficient of s^k in the joint's position, and Feed[k]
	// that of t^k in s, with t in seconds from the piece's start.
	Path [Axes][4]float64
	Feed [4]float64
	// skipFrom and skipTo are the parts of Along that have no length, as at a stroke's ends.
	skipFrom, skipTo float64
}

// Cubic is the piece that a position-velocity-time device interpolates between
// two states. Their accelerations are ignored.
func Cubic(durationS float64, from, to State) Piece {
	p := Piece{DurationS: durationS, Feed: [4]float64{1: 1}}
	for a := range Axes {
		v0, v1, mean := from.Vel[a], to.Vel[a], (to.Pos[a]-from.Pos[a])/durationS
		p.Path[a] = [4]float64{from.Pos[a], v0, (3*mean - 2*v0 - v1) / durationS, (v0 + v1 - 2*mean) / (durationS * durationS)}
	}
	return p
}

// At is the state tS seconds into the piece.
func (p *Piece) At(tS float64) State {
	var out State
	s, v, acc := cubicAt(&p.Feed, tS)
	for a := range p.Path {
		q, dq, ddq := cubicAt(&p.Path[a], s)
		out.Pos[a], out.Vel[a], out.Acc[a] = q, dq*v, ddq*v*v+dq*acc
	}
	return out
}

// PlaceAt is the work done tS seconds into the piece.
func (p *Piece) PlaceAt(tS float64) Place {
	if tS <= 0 {
		return p.From
	}
	if tS >= p.DurationS {
		return p.To
	}
	s, _, _ := cubicAt(&p.Feed, tS)
	end, _, _ := cubicAt(&p.Feed, p.DurationS)
	share := 0.0
	if end > 0 {
		share = min(max(s/end, 0), 1)
	}
	return Place{
		Cell:   p.From.Cell,
		Along:  lerp(p.From.Along+p.skipFrom, p.To.Along-p.skipTo, share),
		SpentS: lerp(p.From.SpentS, p.To.SpentS, tS/p.DurationS),
	}
}

// cubicAt is a cubic's value and first two derivatives.
func cubicAt(c *[4]float64, x float64) (y, dy, ddy float64) {
	return c[0] + x*(c[1]+x*(c[2]+x*c[3])), c[1] + x*(2*c[2]+x*3*c[3]), 2*c[2] + x*6*c[3]
}

func lerp(a, b, share float64) float64 { return a + (b-a)*share }
