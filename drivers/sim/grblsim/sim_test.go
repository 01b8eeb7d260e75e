package grblsim

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"polishd/drivers/trace"
	"polishd/trajectory"
)

func testOptions() Options {
	l := trajectory.Limits{Min: -200, Max: 200, Speed: 50, Accel: 200, Jerk: 5000}
	return Options{Limits: [trajectory.Axes]trajectory.Limits{l, l}, StepsPerMM: 800, JunctionDeviationMM: 0.01}
}

// ask sends text, lets time pass, and returns what the board said.
func (b *board) ask(text string, seconds float64) string {
	b.hear([]byte(text))
	b.advance(seconds)
	defer b.said.Reset()
	return b.said.String()
}

func TestDialogues(t *testing.T) {
	type turn struct {
		send    string
		seconds float64
		want    string
		beam    bool
	}
	const cut = "G1M3S1000X100F600\n"
	for name, c := range map[string]struct {
		settings map[int]float64
		hal      bool
		turns    []turn
	}{
		"CRLF earns two answers":      {turns: []turn{{"G21\r\n", 1, "ok\r\nok\r\n", false}}},
		"no exponents or checksums":   {turns: []turn{{"X1e-3\nX1*55\n", 1, "error:20\r\nerror:1\r\n", false}}},
		"a long line":                 {turns: []turn{{"G0X" + strings.Repeat("0", 77) + "\n", 1, "error:11", false}}},
		"inverse time needs its feed": {turns: []turn{{"G93G1X1F60\nX2\nG94X3\n", 1, "ok\r\nerror:22\r\nerror:22", false}}},
		"Grbl goes on after an error": {turns: []turn{{"G5\nG0X1\n", 1, "error:20\r\nok", false}, {"?", 0, "MPos:1.000", false}}},
		"grblHAL repeats an error":    {hal: true, turns: []turn{{"G5\nG0X1\n\r\nG21\n", 1, "error:20\r\nerror:20\r\nok\r\nok\r\n", false}}},
		"settings wait for rest":      {turns: []turn{{cut + "$$\n", 1, "error:8", true}}},
		"a hold in a comment":         {turns: []turn{{cut, 1, "ok", true}, {"(!)\n", 1, "", false}, {"?", 0, "<Hold:0", false}, {"~", 1, "ok", true}}},
		"a hold leaves a spindle on":  {settings: map[int]float64{32: 0}, turns: []turn{{cut, 1, "", true}, {"!", 1, "", true}, {"\x84", 1, "Door", false}}},
		"M3 outlives its host":        {turns: []turn{{cut, 20, "ok", true}, {"?", 0, "<Idle|MPos:100.000", true}}},
		"M4 does not":                 {turns: []turn{{"G1M4S1000X10F600\n", 0.5, "ok", true}, {"", 2, "", false}}},
		"a reset in motion":           {turns: []turn{{cut, 1, "", true}, {"\x18", 1, "ALARM:3", false}, {"X1\n", 1, "error:9", false}}},
		"a reset in a hold":           {turns: []turn{{cut, 1, "", true}, {"!", 1, "", false}, {"\x18?", 1, "help]\r\n<Idle|MPos:10.", false}}},
		"a soft limit":                {settings: map[int]float64{20: 1}, turns: []turn{{"X1\n", 1, "ALARM:2", false}, {"?\x18", 1, "unlock", false}}},
		"inches have no mark":         {settings: map[int]float64{13: 1}, turns: []turn{{"X25.4\n", 2, "", false}, {"?", 0, "MPos:1.0000,", false}}},
		"an override scales G93":      {turns: []turn{{"\x92G93G1X10F6\n", 5, "", false}, {"?", 0, "MPos:4.49", false}}},
		"the slowest step rate":       {turns: []turn{{"G1X1F1\n", 26.3, "", false}, {"?", 0, "<Idle", false}}},
		"no steps, no time":           {turns: []turn{{"G93G1X0.0001F1\nG4P0\n", 0.01, "ok\r\nok", false}}},
		"a dwell rounds up":           {turns: []turn{{"G1F1M3S1G4P0.0335\nM5\n", 0.05, "", true}, {"", 0.005, "ok\r\nok", false}}},
	} {
		t.Run(name, func(t *testing.T) {
			o := testOptions()
			o.Settings, o.HAL = c.settings, c.hal
			b := newBoard(o)
			for _, turn := range c.turns {
				if got := b.ask(turn.send, turn.seconds); !strings.Contains(got, turn.want) || b.beam() != turn.beam {
					t.Fatalf("%q got %q with the beam %t", turn.send, got, b.beam())
				}
			}
		})
	}
}

func TestAnOverrunLosesBytes(t *testing.T) {
	b := newBoard(testOptions())
	said := b.ask("G91G1F600\n"+strings.Repeat("X1.00000\n", 60), 60)
	if oks := strings.Count(said, "ok"); oks < 25 || oks > 35 || b.overruns == 0 {
		t.Errorf("%d answers, %d bytes lost", oks, b.overruns)
	}
}

// stream sends lines as a host that counts characters does.
func (b *board) stream(lines []string) {
	var sizes []int
	for unread := 0; len(lines)+len(sizes) > 0; {
		for len(lines) > 0 && unread+len(lines[0])+1 < 128 {
			b.hear([]byte(lines[0] + "\n"))
			sizes, unread, lines = append(sizes, len(lines[0])+1), unread+len(lines[0])+1, lines[1:]
		}
		for range strings.Count(b.ask("", 0.005), "ok") {
			unread, sizes = unread-sizes[0], sizes[1:]
		}
	}
}

func TestMovesTakeAsLongAsOnRecordedFirmware(t *testing.T) {
	for _, name := range []string{"smooth", "rough"} {
		base := "../../../../shared/data/firmware/" + name
		code, err := os.ReadFile(base + ".nc")
		table, tableErr := os.ReadFile(base + ".csv")
		if err != nil || tableErr != nil {
			t.Skip("the recordings of real firmware are not there")
		}
		var rows []trace.Row
		o := testOptions()
		o.Observe = func(r trace.Row) { rows = append(rows, r) }
		newBoard(o).stream(append(strings.Fields(string(code)), "G4P0"))
		var endsMM, recordedS []float64
		var x, y, mm float64
		for _, row := range strings.Fields(string(table))[1:] {
			var toX, toY, askedS, tookS float64
			if _, err := fmt.Sscanf(row, "%g,%g,%g,%g", &toX, &toY, &askedS, &tookS); err != nil {
				t.Fatal(err)
			}
			x, y, mm = toX, toY, mm+math.Abs(toX-x)+math.Abs(toY-y)
			endsMM, recordedS = append(endsMM, mm), append(recordedS, tookS)
		}
		squares, endsS := 0.0, crossings(rows, endsMM)
		for i := 1; i < len(endsS); i++ {
			e := (endsS[i]-endsS[i-1])/recordedS[i] - 1
			squares += e * e
		}
		rms := 100 * math.Sqrt(squares/float64(len(endsS)-1))
		t.Logf("%s: %.3f %% RMS over %d moves", name, rms, len(endsS)-1)
		if !(rms < 0.3) {
			t.Fail()
		}
	}
}

// crossings is the time at each of some distances travelled.
func crossings(rows []trace.Row, endsMM []float64) (timesS []float64) {
	mm := 0.0
	for i := 1; i < len(rows) && len(timesS) < len(endsMM); i++ {
		a, b := rows[i-1].Joints, rows[i].Joints
		step := math.Abs(b[0]-a[0]) + math.Abs(b[1]-a[1])
		if mm += step; mm >= endsMM[len(timesS)] {
			timesS = append(timesS, rows[i].TimeS-(mm-endsMM[len(timesS)])/step/sampleHz)
		}
	}
	return timesS
}

func TestAFastClockWaitsForASlowHost(t *testing.T) {
	b := newBoard(testOptions())
	now := time.Unix(0, 0)
	c := clock{speed: 100, last: now}
	pass := func(d time.Duration) {
		for range d / time.Millisecond {
			now = now.Add(time.Millisecond)
			c.drive(b, now)
		}
	}
	b.hear([]byte("G1X1F60\nX2\n"))
	pass(time.Second) // a real board would have another second of work
	if !b.moving || b.speed != 1 {
		t.Fatalf("it starved at %v", b.pos)
	}
	pass(3 * time.Second)
	if b.moving {
		t.Error("it waits for a dead host for ever")
	}
}

func TestAShortSlowQueueIsNotStarving(t *testing.T) {
	b := newBoard(testOptions())
	b.ask("G1X5F1200\nX5.1F3\n", 0.2)
	for b.pos[0] < 5.05 {
		if b.ask("", 0.005); b.starving() {
			t.Fatalf("it waits for the host at %v, with a second of work left", b.pos)
		}
	}
}

func TestTheLink(t *testing.T) {
	o := testOptions()
	o.Link, o.Boot = filepath.Join(t.TempDir(), "tty"), BootOnDTR
	if err := os.Symlink("gone", o.Link); err != nil {
		t.Fatal(err)
	}
	sim, err := Start(o)
	if err != nil {
		t.Fatal(err)
	}
	defer sim.Close()
	if _, err := Start(o); err == nil {
		t.Error("a second simulator took the link")
	}
	port, err := os.OpenFile(o.Link, os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	_ = port.SetReadDeadline(time.Now().Add(time.Minute))
	if banner, err := bufio.NewReader(port).ReadString(']'); err != nil || !strings.Contains(banner, "Grbl 1.1h") {
		t.Errorf("got %q, %v", banner, err)
	}
	o.Link = filepath.Join(t.TempDir(), "device")
	if err := os.Symlink(os.DevNull, o.Link); err != nil {
		t.Fatal(err)
	}
	if _, err := Start(o); err == nil {
		t.Error("a link to a device was replaced")
	}
}

func FuzzBoard(f *testing.F) {
	f.Add("G21G90G93G1X1Y2F60M4S5\nG4P0.1\n?!~\x18$X\n$$\n$G\n$22=1\n$H\n$100=250\nG10L20P1X0\n(a)\x91M2\n")
	f.Fuzz(func(t *testing.T, text string) {
		b := newBoard(testOptions())
		for line := range strings.Lines(text) {
			b.ask(line, 0.1)
		}
		if math.IsNaN(b.pos[0] + b.pos[1] + b.pos[2]) {
			t.Errorf("it is at %v", b.pos)
		}
	})
}
