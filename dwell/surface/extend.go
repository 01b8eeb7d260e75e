package surface

// Extended grows the grid by marginMM and gives a height to every point that has
// none, so that a tool working at the edge sees no cliff. Data is kept as it is.
// The new heights leave the edge with its height and slope, and grow smoother
// with distance; a plane continues exactly. A map with no data becomes flat.
//
// It fits local planes on a pyramid of ever finer cells. Each fit is drawn gently
// towards the coarser one above it, which so prevails wherever no data is near.
func (m *Map) Extended(marginMM float64) *Map {
	out := New(m.Grown(marginMM))
	di, dj := (out.Columns-m.Columns)/2, (out.Rows-m.Rows)/2
	for j := range m.Rows {
		copy(out.Row(j + dj)[di:], m.Row(j))
	}
	// Fitting reads the neighbours, which must not yet be filled.
	data := out.Clone()
	finest := level{columns: out.Columns, rows: out.Rows, size: 1, data: data}
	coarser := finest.halved()
	coarser.fit()
	for k, z := range out.NM {
		if !valid(z) {
			i, j := k%out.Columns, k/out.Columns
			out.NM[k] = finest.fitAt(i, j, coarser).z
		}
	}
	return out
}

// moments are the sums that a least-squares plane needs, in columns and rows.
type moments struct{ n, x, y, xx, xy, yy, z, xz, yz float64 }

func (s *moments) add(o *moments, w float64) {
	s.n += w * o.n
	s.x += w * o.x
	s.y += w * o.y
	s.xx += w * o.xx
	s.xy += w * o.xy
	s.yy += w * o.yy
	s.z += w * o.z
	s.xz += w * o.xz
	s.yz += w * o.yz
}

// plane is a height and its slopes at the centre of a cell.
type plane struct{ z, gx, gy float64 }

// level is one storey of the pyramid, with square cells of size points a side.
type level struct {
	columns, rows int
	size          float64
	// The finest level reads data; the others have sums.
	data   *Map
	sums   []moments
	planes []plane
}

func (l *level) centre(cell int) float64 { return (float64(cell)+0.5)*l.size - 0.5 }

func (l *level) addCell(to *moments, i, j int, weight float64) {
	if i < 0 || j < 0 || i >= l.columns || j >= l.rows {
		return
	}
	if l.data == nil {
		if s := &l.sums[j*l.columns+i]; s.n > 0 {
			to.add(s, weight)
		}
	} else if z := l.data.NM[j*l.columns+i]; valid(z) {
		x, y := float64(i), float64(j)
		to.add(&moments{1, x, y, x * x, x * y, y * y, z, x * z, y * z}, weight)
	}
}

func (l *level) halved() *level {
	up := &level{columns: (l.columns + 1) / 2, rows: (l.rows + 1) / 2, size: 2 * l.size}
	up.sums = make([]moments, up.columns*up.rows)
	for j := range l.rows {
		for i := range l.columns {
			l.addCell(&up.sums[j/2*up.columns+i/2], i, j, 1)
		}
	}
	return up
}

// fit finds the planes of this level, after those of every coarser one.
func (l *level) fit() {
	l.planes = make([]plane, len(l.sums))
	if len(l.sums) == 1 {
		// With nothing above, a faint pull to level only settles what the data leaves open.
		if s := l.sums[0]; s.n > 0 {
			p := s.solve(s.x/s.n, s.y/s.n, plane{z: s.z / s.n}, s.n*1e-9, 1)
			l.planes[0] = p.moved(l.centre(0)-s.x/s.n, l.centre(0)-s.y/s.n)
		}
		return
	}
	coarser := l.halved()
	coarser.fit()
	for k := range l.planes {
		l.planes[k] = l.fitAt(k%l.columns, k/l.columns, coarser)
	}
}

// window weighs a cell and its neighbours, along each axis.
var window = [3]float64{0.125, 0.75, 0.125}

func (l *level) fitAt(i, j int, coarser *level) plane {
	prior := coarser.blend(i, j)
	var s moments
	for dj, wj := range window {
		for di, wi := range window {
			l.addCell(&s, i+di-1, j+dj-1, wi*wj)
		}
	}
	if s.n == 0 {
		return prior
	}
	// The prior weighs this share of a window full of data. More flattens the edge, and less lets its noise grow.
	const pull = 7e-5
	return s.solve(l.centre(i), l.centre(j), prior, pull*l.size*l.size, l.size)
}

// blend interpolates the four nearest planes at cell (i, j) of the level below.
func (l *level) blend(i, j int) plane {
	x, y := (float64(i)+0.5)*l.size/2-0.5, (float64(j)+0.5)*l.size/2-0.5
	weights := [2]float64{0.75, 0.25}
	var sum plane
	for b, cj := range [2]int{j / 2, min(max(j/2+j%2*2-1, 0), l.rows-1)} {
		for a, ci := range [2]int{i / 2, min(max(i/2+i%2*2-1, 0), l.columns-1)} {
			p, w := l.planes[cj*l.columns+ci].moved(x-l.centre(ci), y-l.centre(cj)), weights[a]*weights[b]
			sum = plane{sum.z + w*p.z, sum.gx + w*p.gx, sum.gy + w*p.gy}
		}
	}
	return sum
}

func (p plane) moved(dx, dy float64) plane { return plane{p.z + p.gx*dx + p.gy*dy, p.gx, p.gy} }

// solve fits a plane centred on (cx, cy), with the prior counting as weight
// points spread over a distance of reach.
func (s *moments) solve(cx, cy float64, prior plane, weight, reach float64) plane {
	n, stiff := s.n+weight, weight*reach*reach
	x, y, z := s.x-cx*s.n, s.y-cy*s.n, s.z+weight*prior.z
	xx := s.xx - cx*s.x - cx*x + stiff - x*x/n
	yy := s.yy - cy*s.y - cy*y + stiff - y*y/n
	xy := s.xy - cx*s.y - cy*x - x*y/n
	xz := s.xz - cx*s.z + stiff*prior.gx - x*z/n
	yz := s.yz - cy*s.z + stiff*prior.gy - y*z/n
	det := xx*yy - xy*xy
	if det <= 0 {
		return prior
	}
	gx, gy := (xz*yy-yz*xy)/det, (yz*xx-xz*xy)/det
	return plane{(z - gx*x - gy*y) / n, gx, gy}
}
