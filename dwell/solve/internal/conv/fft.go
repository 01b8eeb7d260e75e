package conv

import (
	"math"
	"math/cmplx"
)

// goodSize is the least length from n up that has only the factors 2 and 3, and at most three 3s.
func goodSize(n int) int {
	best := math.MaxInt
	for _, size := range []int{1, 3, 9, 27} {
		for size < n {
			size *= 2
		}
		best = min(best, size)
	}
	return best
}

// fft transforms many columns at once, so that the inner loops run along memory
// with their twiddles in registers. The spectrum stays in digit-reversed order,
// which a convolution does not mind.
type fft struct {
	n       int
	twiddle []complex128
}

func newFFT(n int) *fft {
	f := &fft{n: n, twiddle: make([]complex128, n)}
	for k := range f.twiddle {
		f.twiddle[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
	}
	return f
}

// lanes is how many columns are transformed together.
const lanes = 16

// row is one sample of each of those columns.
type row [lanes]complex128

// forward transforms d in place, by decimation in frequency.
func (f *fft) forward(d []row) {
	n, stride := len(d), f.n/len(d)
	radix := radixOf(n)
	m := n / radix
	for k := range m {
		switch w := f.twiddle; {
		case n == 4:
			plain4(&d[0], &d[1], &d[2], &d[3], &d[1], &d[3])
		case radix == 4:
			split4(&d[k], &d[k+m], &d[k+2*m], &d[k+3*m], w[k*stride], w[2*k*stride], w[3*k*stride])
		case radix == 3:
			split3(&d[k], &d[k+m], &d[k+2*m], w[k*stride], w[2*k*stride])
		case radix == 2:
			split2(&d[k], &d[k+m], w[k*stride])
		}
	}
	for part := 0; part < n && m > 1; part += m {
		f.forward(d[part : part+m])
	}
}

// inverse undoes forward, but for a factor of the length.
func (f *fft) inverse(d []row) {
	n, stride := len(d), f.n/len(d)
	radix := radixOf(n)
	m := n / radix
	for part := 0; part < n && m > 1; part += m {
		f.inverse(d[part : part+m])
	}
	w := func(k int) complex128 { return cmplx.Conj(f.twiddle[k*stride]) }
	for k := range m {
		switch {
		case n == 4:
			plain4(&d[0], &d[1], &d[2], &d[3], &d[3], &d[1])
		case radix == 4:
			join4(&d[k], &d[k+m], &d[k+2*m], &d[k+3*m], w(k), w(2*k), w(3*k))
		case radix == 3:
			join3(&d[k], &d[k+m], &d[k+2*m], w(k), w(2*k))
		case radix == 2:
			join2(&d[k], &d[k+m], w(k))
		}
	}
}

// radixOf leaves a 4 for the last stage, which then needs no twiddles.
func radixOf(n int) int {
	switch {
	case n%3 == 0:
		return 3
	case n&0x55555554 != 0:
		return 4
	}
	return min(n, 2)
}

const sin60 = 0.8660254037844386

func timesI(z complex128) complex128 { return complex(-imag(z), real(z)) }

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// plain4 is a four-point transform. Which of b and d is lag sets its sense.
//
//go:norace
func plain4(a, b, c, d, lag, lead *row) {
	for i := range lanes {
		s, t, u, v := a[i]+c[i], a[i]-c[i], b[i]+d[i], timesI(b[i]-d[i])
		a[i], c[i], lag[i], lead[i] = s+u, s-u, t-v, t+v
	}
}

//go:norace
func split4(a, b, c, d *row, w1, w2, w3 complex128) {
	for i := range lanes {
		s, t, u, v := a[i]+c[i], a[i]-c[i], b[i]+d[i], timesI(b[i]-d[i])
		a[i] = s + u
		c[i] = (s - u) * w2
		b[i] = (t - v) * w1
		d[i] = (t + v) * w3
	}
}

//go:norace
func join4(a, b, c, d *row, w1, w2, w3 complex128) {
	for i := range lanes {
		p, q, r := b[i]*w1, c[i]*w2, d[i]*w3
		s, t, u, v := a[i]+q, a[i]-q, p+r, timesI(p-r)
		a[i], b[i], c[i], d[i] = s+u, t+v, s-u, t-v
	}
}

//go:norace
func split3(a, b, c *row, w1, w2 complex128) {
	for i := range lanes {
		s, v := b[i]+c[i], scaled(timesI(b[i]-c[i]), sin60)
		t := a[i] - scaled(s, 0.5)
		a[i] += s
		b[i], c[i] = (t-v)*w1, (t+v)*w2
	}
}

//go:norace
func join3(a, b, c *row, w1, w2 complex128) {
	for i := range lanes {
		p, q := b[i]*w1, c[i]*w2
		s, v := p+q, scaled(timesI(p-q), sin60)
		t := a[i] - scaled(s, 0.5)
		a[i] += s
		b[i], c[i] = t+v, t-v
	}
}

//go:norace
func split2(a, b *row, w complex128) {
	for i := range lanes {
		a[i], b[i] = a[i]+b[i], (a[i]-b[i])*w
	}
}

//go:norace
func join2(a, b *row, w complex128) {
	for i := range lanes {
		p := b[i] * w
		a[i], b[i] = a[i]+p, a[i]-p
	}
}
