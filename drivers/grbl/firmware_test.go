package grbl

import (
	"bytes"
	"fmt"
	"os"
	"testing"
	"time"

	"polishd/drivers/trace"
	"polishd/dwell"
	"polishd/trajectory"
)

// These tests drive real firmware, on the port in POLISHD_GRBL_PORT. They move the stage
// and open the shutter. If POLISHD_GRBL_STEPS names a growing log of the board's pins,
// with a row "seconds,x steps,y steps,beam" for each change, they judge the timing too.

func onFirmware(t *testing.T, program dwell.Program) *rig {
	port := os.Getenv("POLISHD_GRBL_PORT")
	if port == "" {
		t.Skip("set POLISHD_GRBL_PORT to a Grbl board with no machine on it")
	}
	r := &rig{TB: t, settings: testSettings(port), setup: testSetup()}
	r.load(program)
	r.newHost()
	r.must(r.stage.Connect(t.Context()))
	r.must(r.stage.Clear(t.Context()))
	r.must(r.stage.Home(t.Context()))
	return r
}

// logPins returns a function that loads what the pins have done since this call.
func (r *rig) logPins() (load func()) {
	name := os.Getenv("POLISHD_GRBL_STEPS")
	read := func() []byte {
		time.Sleep(time.Second) // for the logger to flush
		data, _ := os.ReadFile(name)
		return data
	}
	old := read()
	return func() {
		if name == "" {
			r.Skip("the run went well; set POLISHD_GRBL_STEPS to judge its timing")
		}
		lastOld := bytes.LastIndexByte(bytes.TrimSpace(old), '\n') + 1
		var first, last trace.Row
		r.rows = nil
		for line := range bytes.Lines(read()[lastOld:]) {
			var row trace.Row
			_, err := fmt.Sscanf(string(line), "%g,%g,%g,%g", &row.TimeS, &row.Joints[0], &row.Joints[1], &row.Rate)
			r.must(err)
			if r.rows == nil && len(old) > 0 {
				first = row
			}
			for a := range 2 {
				row.Joints[a] = (row.Joints[a] - first.Joints[a]) / r.settings.StepsPerMM
			}
			// The beam keeps its state until the next row.
			last.TimeS, last.Joints = row.TimeS, row.Joints
			r.rows, last = append(r.rows, last, row), row
		}
	}
}

func TestFirmwareRaster(t *testing.T) {
	program := raster(1, 16, 4, 0.14, 0.6)
	r := onFirmware(t, program)
	load := r.logPins()
	r.must(r.cut(t.Context(), trajectory.Place{}))
	load()
	rms, worst := errorPct(r.exposureS(), program)
	t.Logf("cell time: %.3f %% RMS, at worst %.2f %%", rms, worst)
	if rms > 0.2 {
		t.Error("that is above 0.2 % RMS")
	}
	r.checkPart(0.015)
}

func TestFirmwareHoldAbortAndCrash(t *testing.T) {
	r := onFirmware(t, passes(raster(2, 10, 3, 0.14, 0.6), 2))
	load := r.logPins()
	done := r.holdAt(trajectory.Place{}, trajectory.Place{Cell: 7, SpentS: 0.05})
	done = r.holdAt(done, trajectory.Place{Cell: 22, SpentS: 0.1})
	r.must(r.stage.Clear(t.Context()))
	found := r.recoverFrom(r.crashAt(done, trajectory.Place{Cell: 33}))
	if found.Least != found.Most {
		t.Errorf("found %+v", found)
	}
	r.must(r.cut(t.Context(), found.Most))
	load()
	r.checkPart(0.05)
}

func TestFirmwareStandingAndCreeping(t *testing.T) {
	program := spots(0.0335, 0.42, 0.051, 5.03, 0.1)
	for i, dwellS := range []float64{0.5, 1.26, 1.4, 4, 0.5} {
		program = append(program, dwell.Cell{XMM: 8 + 0.05*float64(i), YMM: 1, DwellS: dwellS})
	}
	r := onFirmware(t, program)
	load := r.logPins()
	done := r.holdAt(trajectory.Place{}, trajectory.Place{Cell: 3, SpentS: 2})
	r.must(r.cut(t.Context(), done))
	load()
	r.checkPart(0.06)
}
