package sketch

import "math"

// canvas gives each pixel, in each pass, the dwell of the nearest cell whose tile covers it.
type canvas struct {
	columns, rows int
	// tile is in pixels.
	tile   tile
	pixels []pixel
	// touched lists the pixels that this pass has reached.
	touched []int
}

type pixel struct {
	// inPass says that passS and its squared distance are set.
	inPass, covered bool
	squared, passS  float64
	totalS          float64
}

func newCanvas(columns, rows int, t tile) *canvas {
	return &canvas{columns: columns, rows: rows, tile: t, pixels: make([]pixel, columns*rows)}
}

// stamp adds a cell at x, y, in pixels.
func (c *canvas) stamp(x, y, dwellS float64) {
	left, right := max(0, int(math.Ceil(x-c.tile.halfX))), min(c.columns-1, int(x+c.tile.halfX))
	top, bottom := max(0, int(math.Ceil(y-c.tile.halfY))), min(c.rows-1, int(y+c.tile.halfY))
	for row := top; row <= bottom; row++ {
		for column := left; column <= right; column++ {
			dx, dy := float64(column)-x, float64(row)-y
			squared, p := dx*dx+dy*dy, &c.pixels[row*c.columns+column]
			if c.tile.round && squared > c.tile.halfX*c.tile.halfX || p.inPass && squared >= p.squared {
				continue
			}
			if !p.inPass {
				c.touched = append(c.touched, row*c.columns+column)
			}
			p.inPass, p.squared, p.passS = true, squared, dwellS
		}
	}
}

func (c *canvas) endPass() {
	for _, i := range c.touched {
		c.pixels[i] = pixel{covered: true, totalS: c.pixels[i].totalS + c.pixels[i].passS}
	}
	c.touched = c.touched[:0]
}

// levels spreads the totals over 1 to 255. An even dwell is the middle level.
func (c *canvas) levels() (levels []byte, minS, maxS float64) {
	minS = math.Inf(1)
	for _, p := range c.pixels {
		if p.covered {
			minS, maxS = min(minS, p.totalS), max(maxS, p.totalS)
		}
	}
	levels = make([]byte, len(c.pixels))
	for i, p := range c.pixels {
		switch {
		case p.covered && maxS > minS:
			levels[i] = byte(1 + math.Round(254*(p.totalS-minS)/(maxS-minS)))
		case p.covered:
			levels[i] = 128
		}
	}
	return levels, min(minS, maxS), maxS
}
