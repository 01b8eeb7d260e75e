package conv

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

func noise(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func direct(grid []float64, columns, rows int, k Kernel, sense int) []float64 {
	out := make([]float64, len(grid))
	for i, value := range k.Values {
		dx, dy := sense*(i%(2*k.ReachX+1)-k.ReachX), sense*(i/(2*k.ReachX+1)-k.ReachY)
		for y := max(-dy, 0); y < min(rows, rows-dy); y++ {
			for x := max(-dx, 0); x < min(columns, columns-dx); x++ {
				out[(y+dy)*columns+x+dx] += value * grid[y*columns+x]
			}
		}
	}
	return out
}

func TestAgreesWithTheDirectSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	sizes := [][2]int{{1, 1}, {2, 3}, {500, 300}}
	for range 60 {
		sizes = append(sizes, [2]int{1 + rng.IntN(150), 1 + rng.IntN(70)})
	}
	for _, size := range sizes {
		k := Kernel{ReachX: rng.IntN(20), ReachY: rng.IntN(5)}
		columns, rows := size[0], size[1]+2*k.ReachY
		k.Values = noise(rng, (2*k.ReachX+1)*(2*k.ReachY+1))
		grid, c := noise(rng, columns*rows), New(columns, rows, k)
		for sense, apply := range map[int]func([]float64){1: c.Convolve, -1: c.Correlate} {
			got, border := slices.Clone(grid), k.ReachY*columns
			if sense < 0 {
				clear(got[:border])
				clear(got[len(got)-border:])
				border = 0
			}
			want := direct(got, columns, rows, k, sense)
			apply(got)
			if !floats.EqualApprox(got[border:len(got)-border], want[border:len(got)-border], 1e-10) {
				t.Fatalf("%d × %d, reach %d × %d, sense %d: differs", columns, rows, k.ReachX, k.ReachY, sense)
			}
		}
	}
}

func BenchmarkConvolve(b *testing.B) {
	const side, reach = 480, 16
	rng := rand.New(rand.NewPCG(1, 2))
	grid := noise(rng, side*(side+2*reach))
	b.Run("ours", func(b *testing.B) {
		k := Kernel{reach, reach, make([]float64, (2*reach+1)*(2*reach+1))}
		k.Values[len(k.Values)/2] = 1
		c := New(side, side+2*reach, k)
		for b.Loop() {
			c.Convolve(grid)
		}
	})
	// Only the transforms of the same convolution, without its transposes.
	b.Run("gonum", func(b *testing.B) {
		const n = side + 2*reach
		f, in, out := fourier.NewCmplxFFT(n), make([]complex128, n), make([]complex128, n)
		for b.Loop() {
			for range n {
				f.Coefficients(out, in)
				f.Sequence(in, out)
			}
		}
	})
}
