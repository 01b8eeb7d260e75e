package surface

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Zernike fills dst with the first len(dst) Zernike polynomials at (x, y) on the
// unit disc, in OSA order, each of unit RMS over the disc. It does not allocate.
func Zernike(dst []float64, x, y float64) {
	if len(dst) == 0 {
		return
	}
	rho := math.Sqrt(x*x + y*y)
	top := radial(dst, rho)
	cos1, sin1 := 1.0, 0.0
	if rho > 0 {
		cos1, sin1 = x/rho, y/rho
	}
	cos, sin := 1.0, 0.0
	for m := 0; m <= top; m++ {
		for n := m; n <= top; n += 2 {
			down, up := (n*(n+2)-m)/2, (n*(n+2)+m)/2
			switch {
			case down >= len(dst):
			case m == 0:
				dst[up] *= math.Sqrt(float64(n + 1))
			default:
				norm := math.Sqrt(float64(2 * (n + 1)))
				dst[down] *= norm * sin
				if up < len(dst) {
					dst[up] *= norm * cos
				}
			}
		}
		cos, sin = cos*cos1-sin*sin1, sin*cos1+cos*sin1
	}
}

// radial fills dst with the radial polynomials and returns the highest order.
// The recurrence R(n,m) = ρ(R(n−1,m−1) + R(n−1,m+1)) − R(n−2,m) stays accurate
// at orders where the factorial sum has lost every digit.
func radial(dst []float64, rho float64) (top int) {
	dst[0] = 1
	for n, start := 1, 1; start < len(dst); n, start = n+1, start+n+1 {
		above := start - n
		for k := 0; k <= n && start+k < len(dst); k++ {
			if k == 0 || k == n {
				dst[start+k] = rho * dst[above]
			} else {
				dst[start+k] = rho*(dst[above+k-1]+dst[above+k]) - dst[above-n+k]
			}
		}
		top = n
	}
	return top
}

// zernikeOrder gives the radial order n and the azimuthal frequency m of an OSA index.
func zernikeOrder(index int) (n, m int) {
	for (n+1)*(n+2)/2 <= index {
		n++
	}
	return n, 2*index - n*(n+2)
}

// ZernikeName is the optician's name for an OSA index.
func ZernikeName(index int) string {
	names := []string{
		"piston", "tilt y", "tilt x", "astigmatism 45°", "power", "astigmatism 0°",
		"trefoil y", "coma y", "coma x", "trefoil x",
		"quadrafoil 22.5°", "secondary astigmatism 45°", "spherical", "secondary astigmatism 0°", "quadrafoil 0°",
	}
	if index < len(names) {
		return names[index]
	}
	n, m := zernikeOrder(index)
	return fmt.Sprintf("Z(%d, %d)", n, m)
}

// ZernikeFit is a map's expansion on the disc around its data.
type ZernikeFit struct {
	XMM, YMM, RadiusMM float64
	// CoefficientsNM are RMS amplitudes over the whole disc, in OSA order.
	CoefficientsNM []float64
	// ResidualRMSNM is what the terms leave unexplained.
	ResidualRMSNM float64
}

// errNotDisc means that the data covers too little of its disc to tell the terms apart.
var errNotDisc = errors.New("the data covers too little of a disc to tell the Zernike terms apart")

// FitZernike expands the map in its first terms by least squares.
func (m *Map) FitZernike(terms int) (ZernikeFit, error) {
	var fit ZernikeFit
	fit.XMM, fit.YMM = m.DataBounds().Centre()
	for k, z := range m.NM {
		if x, y := m.XY(k); valid(z) {
			fit.RadiusMM = max(fit.RadiusMM, math.Hypot(x-fit.XMM, y-fit.YMM))
		}
	}
	if fit.RadiusMM == 0 {
		return ZernikeFit{}, errNotDisc
	}
	gram, points := m.zernikeGram(fit, terms)
	const worstCondition = 1e6
	var chol mat.Cholesky
	if !chol.Factorize(gram.SliceSym(0, terms)) || chol.Cond() > worstCondition {
		return ZernikeFit{}, errNotDisc
	}
	fit.CoefficientsNM = make([]float64, terms)
	c, rhs := mat.NewVecDense(terms, fit.CoefficientsNM), mat.NewVecDense(terms, mat.Col(nil, terms, gram)[:terms])
	if err := chol.SolveVecTo(c, rhs); err != nil {
		return ZernikeFit{}, errNotDisc
	}
	fit.ResidualRMSNM = math.Sqrt(max(gram.At(terms, terms)-mat.Dot(c, rhs), 0) / float64(points))
	return fit, nil
}

// zernikeGram sums the products of the polynomials and, in the last place, the heights.
func (m *Map) zernikeGram(disc ZernikeFit, terms int) (gram *mat.SymDense, points int) {
	const batch = 256
	gram = mat.NewSymDense(terms+1, nil)
	block := mat.NewDense(batch, terms+1, nil)
	for k, z := range m.NM {
		if !valid(z) {
			continue
		}
		x, y := m.XY(k)
		row := block.RawRowView(points % batch)
		Zernike(row[:terms], (x-disc.XMM)/disc.RadiusMM, (y-disc.YMM)/disc.RadiusMM)
		row[terms] = z
		if points++; points%batch == 0 {
			gram.SymRankK(gram, 1, block.T())
			block.Zero()
		}
	}
	gram.SymRankK(gram, 1, block.T())
	return gram, points
}
