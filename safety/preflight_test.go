package safety

import (
	"context"
	"errors"
	"math"
	"testing"

	"polishd/dwell"
	"polishd/trajectory"
)

func preflight(t *testing.T, rules Rules, from trajectory.Place, cells ...dwell.Cell) (Report, error) {
	t.Helper()
	return Preflight(t.Context(), routeOf(t, xyStage, cells...), rules, from, vector{}, nil)
}

func row(xMM, dwellS float64) dwell.Cell { return dwell.Cell{XMM: xMM, DwellS: dwellS} }

func TestReport(t *testing.T) {
	cells := []dwell.Cell{row(-3, 1), row(-2, 2), {XMM: 7, DwellS: 4, Pass: 1}, {XMM: 8, Pass: 2}}
	sumS := 0.0
	r, err := Preflight(t.Context(), routeOf(t, xyStage, cells...), Rules{}, trajectory.Place{}, vector{}, func(p *piece) { sumS += p.DurationS })
	off := math.Abs(r.CuttingS-7) + math.Abs(r.PassS[0]-3) + math.Abs(r.PassS[1]-4) + r.PassS[2] + r.DwellErrorPct +
		math.Abs(r.Min[axisX]+3) + math.Abs(r.Max[axisX]-8) + math.Abs(r.DurationS-sumS)
	if err != nil || r.Cells != 4 || r.Passes != 3 || off > 1e-6 || r.DurationS < 7.5 || len(r.Worst) > 0 {
		t.Errorf("got %+v, %v", r, err)
	}
	r, err = preflight(t, Rules{}, trajectory.Place{Cell: 2, SpentS: 1}, cells...)
	if err != nil || r.PassS[0] != 0 || r.PassS[1] != 3 || r.CuttingS != 3 {
		t.Errorf("resumed: got %+v, %v", r, err)
	}
	if r, err = preflight(t, Rules{}, trajectory.Place{Cell: 4}, cells...); err != nil || r.DurationS != 0 {
		t.Errorf("at the end: got %+v, %v", r, err)
	}
}

func TestRefusalsNameTheLine(t *testing.T) {
	clamp := Rules{KeepOut: []Zone{{Name: "clamp", XMM: 5, RadiusMM: 1}}}
	_, err := preflight(t, Rules{}, trajectory.Place{}, row(0, 1), row(1, 60), row(900, 60))
	wantRefusal(t, err, "a.csv:4: axis x would go to 900 mm")
	_, err = preflight(t, clamp, trajectory.Place{}, row(0, 1), row(1, 1), dwell.Cell{XMM: 9, DwellS: 1, Stroke: 1})
	wantRefusal(t, err, "a.csv:4: ", `"clamp"`)
	_, err = preflight(t, Rules{}, trajectory.Place{}, row(0, 0), row(1, 0))
	wantRefusal(t, err, "no time at all")
}

func TestDwellErrorNamesTheWorstCellsAndTheLimit(t *testing.T) {
	cells := []dwell.Cell{row(0, 2), row(50, 0.5), row(100, 2), row(101, 0.01), row(102, 1)}
	r, err := preflight(t, Rules{MaxDwellErrorPct: 2}, trajectory.Place{}, cells...)
	wantRefusal(t, err, "max_dwell_error_pct (2)", "Worst cells: line 3 asks 0.5 s and gets 1.01 s (axes.x.speed_mm_s binds), line 5")
	if want := 100 * (r.CuttingS - 5.51) / 5.51; math.Abs(r.DwellErrorPct-want) > 1e-6 || len(r.Worst) != 2 {
		t.Errorf("got %+v, want an error of %g %%", r, want)
	}
	if _, err := preflight(t, Rules{MaxDwellErrorPct: 15}, trajectory.Place{}, cells...); err != nil {
		t.Error(err)
	}
}

func TestTheLastSliverOfAJobCanBeResumed(t *testing.T) {
	from := trajectory.Place{Cell: 1, Along: 0.4, SpentS: 9.999}
	if r, err := preflight(t, Rules{MaxDwellErrorPct: 2}, from, row(0, 10), row(1, 10)); err != nil || r.DwellErrorPct < 100 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestCuttingInOnePlace(t *testing.T) {
	rules := Rules{MaxStandS: 30}
	for name, c := range map[string]struct {
		cells   []dwell.Cell
		refused bool
	}{
		"standing at the limit": {[]dwell.Cell{row(1, 30)}, false},
		"standing":              {[]dwell.Cell{row(1, 31)}, true},
		"over strokes":          {[]dwell.Cell{row(1, 20), {XMM: 1.1, DwellS: 20, Stroke: 1}}, true},
		"over fine cells":       {[]dwell.Cell{row(1, 12), row(1.05, 12), row(1.1, 12)}, true},
		"crawling":              {[]dwell.Cell{row(0, 1), row(1, 100), row(2, 1)}, true},
		"long but moving":       {[]dwell.Cell{row(0, 100), row(20, 200), row(40, 100)}, false},
	} {
		_, err := preflight(t, rules, trajectory.Place{}, c.cells...)
		if c.refused {
			wantRefusal(t, err, "30 s in one place")
		} else if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALongDwellIsFoundWhereverItLies(t *testing.T) {
	for long := 1; long < 20; long++ {
		cells := make([]dwell.Cell, 21)
		for i := range cells {
			cells[i] = row(0.11*float64(i), 0.2)
		}
		cells[long].DwellS = 33
		_, err := preflight(t, Rules{MaxStandS: 30}, trajectory.Place{}, cells...)
		wantRefusal(t, err, "30 s in one place")
	}
}

func TestPreflightCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Preflight(ctx, routeOf(t, xyStage, row(1, 1)), Rules{}, trajectory.Place{}, vector{}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
