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

// Piece is a stretch of motion that is one polynomial in time on each joint.
// It never spans two cells.
type Piece struct {
	DurationS float64
	// Cutting is whether the process is on.
	Cutting bool
	// From and To are the work done at its ends, in the same cell. While the tool
	// travels both are the place where it will cut next.
	From, To Place
	// Poly[axis][k] is the coefficient of t^k, with t in seconds from its start.
	Poly [Axes][6]float64
}

// At is the state tS seconds into the piece.
func (p *Piece) At(tS float64) State {
	var s State
	for a := range p.Poly {
		c := &p.Poly[a]
		s.Pos[a] = c[0] + tS*(c[1]+tS*(c[2]+tS*(c[3]+tS*(c[4]+tS*c[5]))))
		s.Vel[a] = c[1] + tS*(2*c[2]+tS*(3*c[3]+tS*(4*c[4]+tS*5*c[5])))
		s.Acc[a] = 2*c[2] + tS*(6*c[3]+tS*(12*c[4]+tS*20*c[5]))
	}
	return s
}
