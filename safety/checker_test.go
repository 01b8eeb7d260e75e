package safety

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"polishd/dwell"
	"polishd/trajectory"
)

type (
	piece  = trajectory.Piece
	vector = trajectory.Vector
)

const (
	axisX = trajectory.X
	axisY = trajectory.Y
)

var (
	slide   = trajectory.Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}
	rotary  = trajectory.Limits{Min: math.Inf(-1), Max: math.Inf(1), Speed: 360, Accel: 720, Jerk: 10000}
	xyStage = trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{slide, slide}, PathToleranceMM: 0.02}
)

// routeOf numbers the cells' lines from 2, as under a header.
func routeOf(t *testing.T, s trajectory.Setup, cells ...dwell.Cell) *trajectory.Route {
	t.Helper()
	for i := range cells {
		cells[i].Line = int32(i + 2)
	}
	r, err := trajectory.NewRoute(s, &dwell.Job{File: "a.csv", Program: cells})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantRefusal(t *testing.T, err error, want ...string) {
	t.Helper()
	for _, words := range want {
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want a refusal with %q", err, words)
		}
	}
}

func checkAll(c *Checker, m trajectory.Motion) error {
	for p := new(piece); !errors.Is(m.Next(p), io.EOF); {
		if err := c.Check(p); err != nil {
			return err
		}
	}
	return nil
}

func TestCheckerCatchesEachKindOfBadPiece(t *testing.T) {
	route := routeOf(t, xyStage, dwell.Cell{}, dwell.Cell{XMM: 100}, dwell.Cell{XMM: 150})
	// From rest along X: a jerk of 600 for 0.1 s, up to 3 mm/s.
	good := piece{DurationS: 0.1, Cutting: true, Feed: [4]float64{3: 100}}
	good.Path[axisX][1] = 1
	if err := NewChecker(xyStage, route, Rules{}, vector{}).Check(&good); err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(p *piece){
		"axes.x.jerk_mm_s3":             func(p *piece) { p.DurationS, p.Feed[3] = 0.01, 5001.0/6 },
		"axes.x.accel_mm_s2":            func(p *piece) { p.DurationS = 0.334 },
		"axes.x.speed_mm_s":             func(p *piece) { p.DurationS, p.Feed[3] = 4.1, 1 },
		"outside its travel":            func(p *piece) { p.DurationS, p.Feed[3] = 60, 0.001 },
		"position of axis x jumps":      func(p *piece) { p.Path[axisX][0] = 1e-5 },
		"speed of axis x jumps":         func(p *piece) { p.Feed[1] = 1e-3 },
		"acceleration of axis x jumps":  func(p *piece) { p.Feed[2] = 0.1 },
		"path_tolerance_mm":             func(p *piece) { p.Path[axisY][1] = 0.21 },
		"axes.y.jerk_mm_s3":             func(p *piece) { p.Path[axisY][2] = 5 },
		"axis z, which the machine":     func(p *piece) { p.Path[trajectory.Z][1] = 1 },
		"lasts NaN":                     func(p *piece) { p.DurationS = math.NaN() },
		"lasts -1":                      func(p *piece) { p.DurationS = -1 },
		"NaN":                           func(p *piece) { p.Path[axisY][3] = math.NaN() },
		"spans two cells":               func(p *piece) { p.To.Cell = 1 },
		"outside any cell":              func(p *piece) { p.From.Cell, p.To.Cell = 3, 3 },
		"a.csv:4: the tool would cut 1": func(p *piece) { p.From.Cell, p.To.Cell = 2, 2 },
	} {
		c, bad := NewChecker(xyStage, route, Rules{}, vector{}), good
		spoil(&bad)
		wantRefusal(t, c.Check(&bad), want)
		wantRefusal(t, c.Check(&good), want)
	}
	wantRefusal(t, NewChecker(xyStage, nil, Rules{}, vector{}).Check(&good), "outside any cell")

	c, stand := NewChecker(xyStage, route, Rules{}, vector{}), piece{DurationS: 1, Cutting: true}
	later := stand
	later.From.Cell, later.To.Cell = 1, 1
	wantRefusal(t, errors.Join(c.Check(&later), c.Check(&stand)), "finished cell again")
}

func TestNoPeakHidesInsideAPiece(t *testing.T) {
	// This parabola peaks at 1, a third of the way along.
	p := poly{n: 3, c: [maxTerms]float64{8.0 / 9, 2.0 / 3, -1}}
	if _, found := p.escapes(0, 1-1e-9); !found {
		t.Error("the peak was missed")
	}
	if value, found := p.escapes(0, 1+1e-9); found {
		t.Errorf("found %v, above the peak", value)
	}
}

func TestCheckerHoldsAPadToTheSurfaceAndItsNormal(t *testing.T) {
	setup := xyStage
	setup.Limits = [trajectory.Axes]trajectory.Limits{slide, slide, slide, rotary, rotary}
	route := routeOf(t, setup, dwell.Cell{})
	for want, at := range map[string]vector{"from its path": {trajectory.Z: -0.03}, "off the surface's normal": {trajectory.A: 0.3}} {
		p := trajectory.Cubic(1, trajectory.State{Pos: at}, trajectory.State{Pos: at})
		p.Cutting = true
		wantRefusal(t, NewChecker(setup, route, Rules{}, at).Check(&p), want)
	}
}

func TestRecordsMayStepInAccelerationOnly(t *testing.T) {
	record := func(accel float64) *piece {
		p := trajectory.Cubic(0.01, trajectory.State{}, trajectory.State{Pos: vector{accel * 5e-5}, Vel: vector{accel * 0.01}})
		return &p
	}
	if err := NewRecordChecker(xyStage, nil, Rules{}, vector{}).Check(record(200.5)); err != nil {
		t.Error(err)
	}
	wantRefusal(t, NewChecker(xyStage, nil, Rules{}, vector{}).Check(record(100)), "acceleration of axis x jumps")
	wantRefusal(t, NewRecordChecker(xyStage, nil, Rules{}, vector{}).Check(record(202)), "axes.x.accel_mm_s2")
	wantRefusal(t, NewRecordChecker(xyStage, nil, Rules{}, vector{0.001}).Check(record(100)), "position of axis x jumps")
}

func TestJogsAgainstZonesAndTravel(t *testing.T) {
	top := 10.0
	setup := xyStage
	setup.Limits[trajectory.Z] = slide
	setup.Placement.XMM = 30 // zones do not follow the part
	rules := Rules{KeepOut: []Zone{
		{Name: "clamp", XMM: 50, RadiusMM: 5},
		{Name: "rail", XMM: -50, SizeXMM: 0.1, SizeYMM: 40, TopMM: &top},
	}}
	for _, c := range []struct {
		name     string
		from, to vector
		refusal  string
	}{
		{"through a circle", vector{}, vector{100}, `"clamp"`},
		{"grazing it", vector{0, 4.95}, vector{100, 4.95}, `"clamp"`},
		{"past it", vector{0, 5.05}, vector{100, 5.05}, ""},
		{"through a thin rectangle", vector{}, vector{-100}, `"rail"`},
		{"over it", vector{0, 0, 11}, vector{-100, 0, 11}, ""},
		{"out of a zone", vector{47}, vector{40}, ""},
		{"deeper into it", vector{47}, vector{48}, `"clamp"`},
		{"past the travel", vector{0, 190}, vector{0, 201}, "outside its travel"},
		{"back toward the travel", vector{0, 205}, vector{0, 203}, ""},
		{"further past it", vector{0, 205}, vector{0, 206}, "outside its travel"},
	} {
		t.Run(c.name, func(t *testing.T) {
			err := checkAll(NewChecker(setup, nil, rules, c.from), trajectory.Travel(setup, c.from, c.to))
			if c.refusal != "" {
				wantRefusal(t, err, c.refusal)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAZoneTurnsWithTheTable(t *testing.T) {
	setup := xyStage
	setup.Limits = [trajectory.Axes]trajectory.Limits{slide, slide, slide, rotary, rotary}
	rules, from := Rules{KeepOut: []Zone{{Name: "clamp", XMM: 100, RadiusMM: 1}}}, vector{0, 100}
	wantRefusal(t, checkAll(NewChecker(setup, nil, rules, from), trajectory.Travel(setup, from, vector{0, 100, 0, 0, 360})), `"clamp"`)
}

func TestZoneNeedsANameAndOneShape(t *testing.T) {
	wantRefusal(t, Zone{RadiusMM: 1}.Validate(), "no name")
	for _, z := range []Zone{{}, {RadiusMM: -1}, {SizeXMM: 1}, {RadiusMM: 1, SizeXMM: 1, SizeYMM: 1}} {
		z.Name = "a"
		wantRefusal(t, z.Validate(), "neither a circle nor a rectangle")
	}
}

// The quick bound may never pass what the exact one refuses.
func TestTheQuickBoundIsCautious(t *testing.T) {
	random, passed := rand.New(rand.NewPCG(5, 6)), 0
	value := func(size float64) float64 {
		return float64(random.IntN(3)-1) * size * math.Pow(0.01, random.Float64())
	}
	for range 20_000 {
		p := piece{DurationS: math.Pow(0.001, random.Float64()), Cutting: true, Feed: [4]float64{value(1), value(80), value(150), value(1500)}}
		p.Path[axisX] = [4]float64{199 * value(1), value(2), value(1), value(1)}
		var along course
		if along.set(&p.Feed, p.DurationS); !along.plainlyWithin(&p.Path[axisX], &slide) {
			continue
		}
		passed++
		d := p.DurationS
		feed := [4]float64{p.Feed[0], p.Feed[1] * d, p.Feed[2] * d * d, p.Feed[3] * d * d * d}
		if err := NewChecker(xyStage, nil, Rules{}, vector{}).checkLimits(axisX, &p, &feed, 0); err != nil {
			t.Fatalf("%+v: %v", p, err)
		}
	}
	if passed < 5000 || passed > 19_000 {
		t.Errorf("%d pieces passed, which tests little", passed)
	}
}
