package kinematics

import (
	"math"
	"math/rand/v2"
	"testing"
)

func apart(p, q Point) float64 {
	return math.Abs(p.XMM-q.XMM) + math.Abs(p.YMM-q.YMM) + math.Abs(p.ZMM-q.ZMM)
}

func TestOffsetsAndToolLength(t *testing.T) {
	table := Table{PivotXMM: 1, PivotYMM: 2, PivotZMM: -100, COffsetMM: 0.5, VertexHeightMM: 40, ToolLengthMM: 30}
	// C takes (10, 0) to (0, 10). A then takes y 10.5, z 40 to y −40, z 10.5.
	if got, want := table.ToMachine(Point{XMM: 10}, 90, 90), (Point{1, -38, -59.5}); apart(got, want) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFacingTurnsTheNormalToTheTool(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	within := func(size float64) float64 { return size * (2*random.Float64() - 1) }
	for range 2000 {
		table := Table{within(9), within(9), within(99), within(1), within(50), within(50)}
		place := Placement{within(9), within(9), within(180)}
		p, bearing, slope, nearC := Point{within(99), within(99), within(30)}, within(180), within(2), within(1e6)
		a, c := Facing(bearing+place.RotationDeg, slope, nearC)
		if math.Abs(c-nearC) > 90+1e-6 {
			t.Fatalf("C goes from %g to %g", nearC, c)
		}
		m := table.ToMachine(place.ToStage(p), a, c)
		if back := place.ToPart(table.ToTable(m, a, c)); apart(back, p) > 1e-9 {
			t.Fatalf("%v comes back as %v", p, back)
		}
		sin, cos := math.Sincos(bearing * radians)
		above := table.ToMachine(place.ToStage(Point{p.XMM - slope*cos, p.YMM - slope*sin, p.ZMM + 1}), a, c)
		if m.ZMM += math.Hypot(1, slope); apart(above, m) > 1e-9 {
			t.Fatalf("the normal leads to %v, and the tool's axis to %v", above, m)
		}
	}
}

func TestTurnIsAsExactAsSincos(t *testing.T) {
	for deg := -800.0; deg < 800; deg += 0.37 {
		for _, at := range []float64{deg, deg + 360e6} {
			sin, cos := math.Sincos(math.Remainder(at, 360) * radians)
			if u, v := turn(1, 0, at); math.Abs(u-cos) > 1e-15 || math.Abs(v-sin) > 1e-15 {
				t.Fatalf("%v° gives (%v, %v), want (%v, %v)", at, u, v, cos, sin)
			}
		}
	}
	if u, _ := turn(1, 0, math.Inf(1)); !math.IsNaN(u) {
		t.Errorf("an infinite angle gives %v", u)
	}
}
