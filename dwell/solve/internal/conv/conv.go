// Package conv convolves a real grid with a fixed kernel, many times over.
//
// The solver spends most of its time here, so the transform is our own: it needs
// no reordering, works on strips that fit the cache, and carries half of the grid
// in each of the real and imaginary parts. BenchmarkConvolve sets it beside gonum's.
//
// The race detector is kept out of the inner loops, which it would slow many times over. It still
// sees each strip as it is loaded and stored, and so any that two workers share.
package conv

import "math/cmplx"

// Kernel is sampled at the offsets -ReachX..ReachX and -ReachY..ReachY, row by row.
type Kernel struct {
	ReachX, ReachY int
	Values         []float64
}

// Convolver works on grids of one size, row by row. The outer ReachY rows at top and
// bottom are a border: Convolve reads it and leaves it undefined, and Correlate needs it 0.
// It is not safe for concurrent use.
type Convolver struct {
	columns, rows int
	// Columns from half on, with an overlap of reach, go in the imaginary part.
	half, reach int
	alongX      *fft
	alongY      *fft
	// strips holds the grid as strips of lanes columns, each alongY.n long.
	strips []row
	// spectrum is laid out as bands of lanes rows, each alongX.n long.
	spectrum []row
	scratch  [workers][]row
}

// New prepares to convolve grids of the given size with k.
func New(columns, rows int, k Kernel) *Convolver {
	c := &Convolver{columns: columns, rows: rows, half: (columns + 1) / 2, reach: k.ReachX}
	c.alongX = newFFT(goodSize(c.half + 2*k.ReachX))
	c.alongY = newFFT(goodSize(max(rows, 2*k.ReachY+1)))
	nx, ny := c.alongX.n, c.alongY.n
	c.strips = make([]row, blocks(nx)*ny)
	c.spectrum = make([]row, blocks(ny)*nx)
	for w := range c.scratch {
		c.scratch[w] = make([]row, nx)
	}
	for i, value := range k.Values {
		x, y := (i%(2*k.ReachX+1)-k.ReachX+nx)%nx, (i/(2*k.ReachX+1)-k.ReachY+ny)%ny
		c.strips[x/lanes*ny+y][x%lanes] = complex(value/float64(nx*ny), 0)
	}
	for s := range blocks(nx) {
		c.alongY.forward(c.strip(s))
	}
	for b := range blocks(ny) {
		band := c.spectrum[b*nx:][:nx]
		c.loadBand(band, b)
		c.alongX.forward(band)
	}
	return c
}

func blocks(n int) int { return (n + lanes - 1) / lanes }

func (c *Convolver) strip(s int) []row { return c.strips[s*c.alongY.n:][:c.alongY.n] }

// Convolve replaces grid with its convolution by the kernel.
func (c *Convolver) Convolve(grid []float64) { c.apply(grid, false) }

// Correlate is the adjoint of Convolve.
func (c *Convolver) Correlate(grid []float64) { c.apply(grid, true) }

func (c *Convolver) apply(grid []float64, adjoint bool) {
	nx, ny := c.alongX.n, c.alongY.n
	Split(blocks(nx), nx*ny, func(_, from, to int) {
		for s := from; s < to; s++ {
			c.loadStrip(grid, s)
			c.alongY.forward(c.strip(s))
		}
	})
	Split(blocks(ny), nx*ny, func(worker, from, to int) {
		band := c.scratch[worker]
		for b := from; b < to; b++ {
			c.loadBand(band, b)
			c.alongX.forward(band)
			multiply(band, c.spectrum[b*nx:][:nx], adjoint)
			c.alongX.inverse(band)
			c.storeBand(band, b)
		}
	})
	// The overlaps at either end hold nothing that is wanted.
	first := c.reach / lanes
	Split(blocks(c.reach+c.half)-first, nx*ny, func(_, from, to int) {
		for s := first + from; s < first+to; s++ {
			c.alongY.inverse(c.strip(s))
			c.storeStrip(grid, s)
		}
	})
}

//go:norace
func multiply(band, spectrum []row, conjugate bool) {
	for x := range band {
		b, s := &band[x], &spectrum[x]
		if conjugate {
			for i := range lanes {
				b[i] *= cmplx.Conj(s[i])
			}
			continue
		}
		for i := range lanes {
			b[i] *= s[i]
		}
	}
}

func (c *Convolver) loadStrip(grid []float64, s int) {
	strip, left := c.strip(s), s*lanes-c.reach
	clear(strip[c.rows:])
	for y := range c.rows {
		line, out := grid[y*c.columns:][:c.columns], &strip[y]
		if left >= 0 && left+c.half+lanes <= c.columns {
			re, im := (*[lanes]float64)(line[left:]), (*[lanes]float64)(line[left+c.half:])
			for i := range lanes {
				out[i] = complex(re[i], im[i])
			}
			continue
		}
		for i := range lanes {
			out[i] = complex(valueAt(line, left+i), valueAt(line, left+c.half+i))
		}
	}
}

func valueAt(line []float64, x int) float64 {
	if x < 0 || x >= len(line) {
		return 0
	}
	return line[x]
}

func (c *Convolver) storeStrip(grid []float64, s int) {
	strip, left := c.strip(s), s*lanes-c.reach
	from, to := max(-left, 0), min(c.half-left, lanes)
	for y := range c.rows {
		line, in := grid[y*c.columns:][:c.columns], &strip[y]
		for i := from; i < to; i++ {
			line[left+i] = real(in[i])
			if x := left + c.half + i; x < len(line) {
				line[x] = imag(in[i])
			}
		}
	}
}

// loadBand transposes the rows of band b out of the strips.
//
//go:norace
func (c *Convolver) loadBand(band []row, b int) {
	for left := 0; left < len(band); left += lanes {
		tile := c.strip(left / lanes)[b*lanes:]
		tile = tile[:min(len(tile), lanes)]
		for x := range min(len(band)-left, lanes) {
			out := &band[left+x]
			for y := range tile {
				out[y%lanes] = tile[y][x%lanes]
			}
			clear(out[len(tile):])
		}
	}
}

func (c *Convolver) storeBand(band []row, b int) {
	for left := 0; left < len(band); left += lanes {
		tile := c.strip(left / lanes)[b*lanes:]
		tile = tile[:min(len(tile), lanes)]
		for x := range min(len(band)-left, lanes) {
			in := &band[left+x]
			for y := range tile {
				tile[y][x%lanes] = in[y%lanes]
			}
		}
	}
}
