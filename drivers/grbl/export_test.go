package grbl

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"polishd/dwell"
	"polishd/trajectory"
)

func routeOf(t interface{ Fatal(...any) }, setup trajectory.Setup, program dwell.Program) *trajectory.Route {
	route, err := trajectory.NewRoute(setup, &dwell.Job{Program: program})
	if err != nil {
		t.Fatal(err)
	}
	return route
}

func wholePlan(route *trajectory.Route) trajectory.Motion {
	return route.Plan(trajectory.Place{}, trajectory.Vector{})
}

func TestLinuxCNCReadsTheExport(t *testing.T) {
	rs274, err := exec.LookPath("rs274")
	if err != nil {
		t.Skip("rs274, of Debian's linuxcnc-uspace, is not installed")
	}
	program := append(raster(20, 6, 3, 0.14, 0.6), spots(0.42, 0, 3)...)
	var text bytes.Buffer
	if err := Export(&text, testSettings(""), testSetup(), wholePlan(routeOf(t, testSetup(), program)), trajectory.Vector{}); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "job.nc"), text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(rs274, "-g", "job.nc")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "HOME="+dir)
	calls, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, calls[max(0, len(calls)-500):])
	}
	moves := len(regexp.MustCompile(`(?m)^[XY]`).FindAll(text.Bytes(), -1))
	// The opening G1 names no axis, and counts as a move to where the tool is.
	feeds := regexp.MustCompile(`STRAIGHT_FEED\(([^,]*, [^,]*),`).FindAllSubmatch(calls, -1)
	if len(feeds) != moves+1 || string(feeds[moves][1]) != "3.0000, 1.0000" || !bytes.Contains(calls, []byte("PROGRAM_END")) {
		t.Errorf("%d moves were read as\n%s", moves, calls)
	}
}

func randomProgram(t *rapid.T) (p dwell.Program) {
	var c dwell.Cell
	for range rapid.IntRange(1, 40).Draw(t, "cells") {
		stepMM := rapid.SampledFrom([]float64{0, 0.0004, 0.003, 0.05, 1, 4}).Draw(t, "step")
		sin, cos := math.Sincos(rapid.Float64Range(0, 2*math.Pi).Draw(t, "heading"))
		c.XMM, c.YMM = c.XMM+stepMM*cos, c.YMM+stepMM*sin
		c.DwellS = rapid.SampledFrom([]float64{0, 0.001, 0.0335, 0.2, 0.61, 5}).Draw(t, "dwell")
		c.Stroke += int32(rapid.IntRange(0, 5).Draw(t, "stroke") / 5)
		p = append(p, c)
	}
	return p
}

// encode plays a route's lines through the model, with no board.
func encode(route *trajectory.Route, gave func(int, float64), each func([]line)) {
	m := newMachine(testSettings(""), testSetup())
	e, track := newEncoder(&m, wholePlan(route), point{}), newTracker(&m, point{}, gave)
	for group, err := e.peek(); err == nil; group, err = e.peek() {
		each(group)
		track.sent(group)
		track.reach(len(track.lines), 0)
		e.take(len(group))
	}
}

func TestALongCellTradesNoTimeWithItsNeighbour(t *testing.T) {
	program := raster(1, 30, 10, 0.1, 8)
	for i := 1; i < len(program); i += 2 {
		program[i].DwellS = longestSpanS + 0.0005*float64(i)
	}
	gaveS := make([]float64, len(program))
	encode(routeOf(t, testSetup(), program), func(cell int, s float64) { gaveS[cell] += s }, func([]line) {})
	for i, c := range program {
		if math.Abs(gaveS[i]-c.DwellS) > 0.003 {
			t.Errorf("cell %d asks %.4f s and gets %.4f s", i, c.DwellS, gaveS[i])
		}
	}
}

// Whatever the program, the lines are ones that the firmware takes, M3 never travels
// without its M5, and the model gives the plan's time.
func TestEveryProgramEncodesSoundly(t *testing.T) {
	form := regexp.MustCompile(`^(|(G21G90G94G54G1F1M5|G93(S\d+)?|M[45]|M3(S\d{7})?|G4P0(\.05)?|([XY]-?\d+(\.\d{1,4})?){1,2}F\d+(\.\d+)?(S\d{7})?)\n)$`)
	rapid.Check(t, func(t *rapid.T) {
		program := randomProgram(t)
		route := routeOf(t, testSetup(), program)
		modelledS := 0.0
		encode(route, func(_ int, s float64) { modelledS += s }, func(group []line) {
			text := ""
			for _, l := range group {
				if text += l.text; !form.MatchString(l.text) || !(l.timeS >= 0) {
					t.Fatalf("bad line %+v", l)
				}
			}
			if len(text) > smallestBuffer-spareBytes || strings.Contains(text, "M3") && !strings.HasSuffix(text, "M5\n") {
				t.Fatalf("bad group %q", text)
			}
		})
		plannedS := 0.0
		var p trajectory.Piece
		for motion := wholePlan(route); motion.Next(&p) == nil; {
			if p.Cutting {
				plannedS += p.DurationS
			}
		}
		if math.Abs(modelledS-plannedS) > 0.012*float64(len(program)) {
			t.Fatalf("%.4f s were planned, and the model gives %.4f s", plannedS, modelledS)
		}
	})
}
