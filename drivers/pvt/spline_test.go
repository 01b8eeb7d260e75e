package pvt

import (
	"math"
	"math/rand/v2"
	"testing"

	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
)

// hardJob is a five-axis job of a kind that strains the table: sharp corners far from
// its centre, lines through that centre, no dwell, and a tight tolerance.
func hardJob(random *rand.Rand) (trajectory.Setup, *dwell.Job) {
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	setup, job := fiveAxes(), &dwell.Job{Part: dwell.Part{RadiusMM: pick(0, 214, -300, 2000)}}
	setup.PathToleranceMM = pick(0.0002, 0.001, 0.003, 0.008, 0.02, 0.1)
	stiffness := pick(1, 10, 100)
	for a := range setup.Limits {
		setup.Limits[a].Jerk *= stiffness
	}
	if random.IntN(3) == 0 {
		// A heavy gantry over a lively table.
		for a := range trajectory.A {
			setup.Limits[a].Accel = 50
		}
	}
	longestS, stepMM := pick(1e-6, 0.02, 0.2), pick(0.05, 0.5, 3)
	add := func(x, y float64) {
		job.Program = append(job.Program, dwell.Cell{XMM: x, YMM: y, DwellS: longestS * random.Float64(), Pass: 1, Stroke: 1})
	}
	if random.IntN(3) == 0 {
		offMM := pick(0, 0.001, 0.1)
		for i := range 15 {
			line, column := i/5-1, i%5-2
			add(stepMM*float64(column*(1-2*line*line)), stepMM*float64(line)+offMM)
		}
		return setup, job
	}
	x, y := pick(2, 30, 120), 0.0
	for heading := 0.0; len(job.Program) < 10; heading += pick(0, 0.3, 1.57, -1.57, 2.5, 3.1) {
		x, y = x+stepMM*math.Cos(heading), y+stepMM*math.Sin(heading)
		add(x, y)
	}
	return setup, job
}

// Records are made only as they are sent, so one that is refused would fault a run half-way.
func TestAJobThatPassesPreflightStreamsToItsEnd(t *testing.T) {
	t.Parallel()
	passed := 0
	for seed := range uint64(*cases) {
		setup, job := hardJob(rand.New(rand.NewPCG(seed, 4)))
		if checkLength(setup, recordLength(Settings{}, setup)) != nil {
			continue
		}
		route, err := trajectory.NewRoute(setup, job)
		must(t, err)
		rules := safety.Rules{MaxDwellErrorPct: math.Inf(1)}
		if _, err := safety.Preflight(t.Context(), route, rules, trajectory.Place{}, trajectory.Vector{}, nil); err != nil {
			continue
		}
		passed++
		for f := offline(t, route); !f.made; f.unsent, f.ledger.pending = f.unsent[:0], f.ledger.pending[:0] {
			if err := f.make(); err != nil {
				t.Errorf("seed %d, jerk %g, tolerance %g mm, records of %g s: %v", seed, setup.Limits[0].Jerk, setup.PathToleranceMM, f.spline.recordS, err)
				break
			}
		}
	}
	if passed < *cases/3 {
		t.Errorf("only %d of %d jobs were accepted", passed, *cases)
	}
}

func TestRecordsTooLongForTheToleranceAreRefused(t *testing.T) {
	t.Parallel()
	settings, setup := testSettings(t), twoAxes()
	settings.RecordS = 0.02
	wantError(t, newStage(t, settings, setup).Connect(t.Context()), "lower motion.record_s to 0.0092")
	settings.RecordS, setup.PathToleranceMM = 0, 0.0002
	wantError(t, newStage(t, settings, setup).Connect(t.Context()), "lower the axes' acceleration")
}
