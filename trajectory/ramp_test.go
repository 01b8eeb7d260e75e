package trajectory

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// The reference table gives the shortest durations of one axis, as Ruckig computes them.
func TestShortestDurations(t *testing.T) {
	file, err := os.Open(filepath.Join("..", "..", "shared", "data", "s-curve-durations.csv"))
	if err != nil {
		t.Skipf("no reference durations: %v", err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		var n [7]float64
		for i := range n {
			if n[i], err = strconv.ParseFloat(row[i], 64); err != nil {
				t.Fatal(err)
			}
		}
		if got := shortestS(n[0], n[1], n[2], caps{n[3], n[4], n[5]}); math.Abs(got-n[6]) > 1e-6 {
			t.Errorf("%v: got %.9f s", row, got)
		}
	}
}

// shortestS runs the planner's own chase over one zone, into another of the speed wanted.
func shortestS(distance, v0, v1 float64, limits caps) float64 {
	c := new(course)
	*c.cells.push() = cell{u1: distance}
	*c.zones.push() = zone{u1: distance, caps: limits}
	if v1 > 0 {
		*c.zones.push() = zone{u0: distance, u1: 1e3, caps: caps{v1, 1e-9, limits.j}, entry: v1}
	}
	c.v = v0
	c.backup, _ = c.escape(c.feed, 0)
	c.chase(limits.v, distance)
	return c.takenS
}

func TestTravelIsTheShortestMove(t *testing.T) {
	s := Setup{Limits: [Axes]Limits{X: {Speed: 50, Accel: 200, Jerk: 5000}}}
	l := s.Usable()[X]
	for _, mm := range []float64{0.01, 1, 10, 100} {
		gotS := 0.0
		for m, p := Travel(s, Vector{}, Vector{X: mm}), new(Piece); m.Next(p) == nil; {
			gotS += p.DurationS
		}
		if wantS := shortestS(mm, 0, 0, caps{l.Speed, l.Accel, l.Jerk}); math.Abs(gotS-wantS) > 1e-6 {
			t.Errorf("%g mm take %g s, and can be done in %g s", mm, gotS, wantS)
		}
	}
}

// The backward pass relies on this: no later, higher exit speed can break an entry speed.
func TestEntrySpeedHoldsForEveryHigherExit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	scale := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	for range 20000 {
		c, distance, exit := caps{scale(0.1, 100), scale(10, 1000), scale(100, 1e5)}, scale(1e-6, 30), scale(1e-4, 50)
		entry := entrySpeed(exit, distance, c)
		if higher := lerp(exit, entry, random.Float64()); exit < entry && rampLength(entry, higher, c) > distance+overU {
			t.Fatalf("under %v, %g does not become %g within %g", c, entry, higher, distance)
		}
	}
}
