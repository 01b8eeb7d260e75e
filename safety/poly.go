package safety

import "math"

// maxTerms fits a cubic of a cubic.
const maxTerms = 10

// poly is a polynomial on 0 ≤ x ≤ 1, with n coefficients from the constant up.
type poly struct {
	n int
	c [maxTerms]float64
}

// toBernstein[n][i][k] is the weight of x^k in control point i of a poly with n terms.
var toBernstein = func() (w [maxTerms + 1][maxTerms][maxTerms]float64) {
	for n := range w {
		for i := range n {
			w[n][i][0] = 1
			for k := 1; k <= i; k++ {
				w[n][i][k] = w[n][i][k-1] * float64(i-k+1) / float64(n-k)
			}
		}
	}
	return w
}()

// compose sets p to outer(inner(x)), where inner is a cubic.
func (p *poly) compose(outer, inner *[4]float64) {
	if slope := outer[1]; slope != 0 && outer[2] == 0 && outer[3] == 0 {
		p.n, p.c[0], p.c[1], p.c[2], p.c[3] = 4, outer[0]+slope*inner[0], slope*inner[1], slope*inner[2], slope*inner[3]
		return
	}
	top := 3
	for top > 0 && outer[top] == 0 {
		top--
	}
	*p = poly{n: 1}
	p.c[0] = outer[top]
	for k := top - 1; k >= 0; k-- {
		for i := p.n - 1; i >= 0; i-- {
			c := p.c[i]
			p.c[i] = c * inner[0]
			p.c[i+1] += c * inner[1]
			p.c[i+2] += c * inner[2]
			p.c[i+3] += c * inner[3]
		}
		p.n += 3
		p.c[0] += outer[k]
	}
}

// derive replaces p with its derivative times scale.
func (p *poly) derive(scale float64) {
	if p.n == 1 {
		p.c[0] = 0
		return
	}
	p.n--
	for k := range p.n {
		p.c[k] = p.c[k+1] * float64(k+1) * scale
	}
}

// stray bounds how far p gets from its value at 0.
func (p *poly) stray() (sum float64) {
	for _, c := range p.c[1:p.n] {
		sum += math.Abs(c)
	}
	return sum
}

// escapes finds a value of p outside lo to hi. It bounds p by its Bernstein
// control points and halves the range where they leave doubt, so no peak can
// hide between samples. NaN is outside.
func (p *poly) escapes(lo, hi float64) (value float64, found bool) {
	hull := poly{n: p.n}
	for i := range p.n {
		for k := 0; k <= i; k++ {
			hull.c[i] += toBernstein[p.n][i][k] * p.c[k]
		}
	}
	const deepest = 24
	return hull.hullEscapes(lo, hi, deepest)
}

func (p *poly) hullEscapes(lo, hi float64, depth int) (float64, bool) {
	doubt := false
	for i, c := range p.c[:p.n] {
		if !(c >= lo && c <= hi) {
			if i == 0 || i == p.n-1 || depth == 0 {
				return c, true
			}
			doubt = true
		}
	}
	if !doubt {
		return 0, false
	}
	left, right := poly{n: p.n}, *p
	for i := range p.n {
		left.c[i] = right.c[0]
		for k := range p.n - 1 - i {
			right.c[k] = (right.c[k] + right.c[k+1]) / 2
		}
	}
	if value, found := left.hullEscapes(lo, hi, depth-1); found {
		return value, true
	}
	return right.hullEscapes(lo, hi, depth-1)
}

func horner(c *[4]float64, x float64) float64 { return ((c[3]*x+c[2])*x+c[1])*x + c[0] }
