package sketch

import (
	"iter"
	"math"

	"polishd/dwell"
)

// smallestMM is the least distance that a sketch tells from none.
const smallestMM = 1e-4

// passes yields each pass with the index of its first cell.
func passes(program dwell.Program) iter.Seq2[int, dwell.Program] {
	return func(yield func(int, dwell.Program) bool) {
		first := 0
		for i := range program {
			if i+1 < len(program) && program[i+1].Pass == program[i].Pass {
				continue
			}
			if !yield(first, program[first:i+1]) {
				return
			}
			first = i + 1
		}
	}
}

type bounds struct{ left, right, bottom, top float64 }

func boundsOf(cells dwell.Program) bounds {
	b := bounds{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)}
	for _, c := range cells {
		b = bounds{min(b.left, c.XMM), max(b.right, c.XMM), min(b.bottom, c.YMM), max(b.top, c.YMM)}
	}
	return b
}

// extentMM is the longer side, and a millimetre for a single spot.
func (b bounds) extentMM() float64 { return max(b.right-b.left, b.top-b.bottom, 1) }
