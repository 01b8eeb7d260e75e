package plcsim

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"polishd/dwell"
	"polishd/trajectory"
)

var cases = flag.Int("cases", 6, "how many random paths to brake on")

// hurried is a crooked path, run as fast as the limits allow, as a host would send it.
func hurried(t *testing.T, setup trajectory.Setup, random *rand.Rand) path {
	const recordS = 0.006
	job, x, y, heading := &dwell.Job{}, 50.0, 0.0, 0.0
	for stepMM := math.Pow(10, 1.5*random.Float64()-0.7); len(job.Program) < 20; heading += 4 * (random.Float64() - 0.5) * random.Float64() {
		x, y = x+stepMM*math.Cos(heading), y+stepMM*math.Sin(heading)
		job.Program = append(job.Program, dwell.Cell{XMM: x, YMM: y, Pass: 1, Stroke: 1})
	}
	route, err := trajectory.NewRoute(setup, job)
	if err != nil {
		t.Fatal(err)
	}
	samples, motion := []trajectory.Vector{{}, {}}, route.Plan(trajectory.Place{}, trajectory.Vector{})
	var piece trajectory.Piece
	for tS := 0.0; motion.Next(&piece) == nil; tS -= piece.DurationS {
		for ; tS < piece.DurationS; tS += recordS {
			samples = append(samples, piece.At(tS).Pos)
		}
	}
	var p path
	for k := 1; k+1 < len(samples); k++ {
		var step [trajectory.Axes]int64
		var vel trajectory.Vector
		for a := range step {
			step[a] = int64(math.Round((samples[k-1][a]+4*samples[k][a]+samples[k+1][a])/6*countsPerUnit)) - p.endCounts[a]
			vel[a] = (samples[k+1][a] - samples[k-1][a]) / (2 * recordS)
		}
		p.add(record{durationUS: recordS * 1e6}, step, vel)
	}
	return p
}

// The hardest stop is an underrun, with only the reserve to brake in, on a path that uses every limit.
func TestTheReserveIsEnoughToBrakeWithinTheLimits(t *testing.T) {
	linear := trajectory.Limits{Min: -300, Max: 300, Speed: 50, Accel: 200, Jerk: 5000}
	rotary := trajectory.Limits{Min: math.Inf(-1), Max: math.Inf(1), Speed: 360, Accel: 720, Jerk: 10000}
	for seed := range uint64(*cases) {
		random := rand.New(rand.NewPCG(seed, 4))
		setup := trajectory.Setup{Limits: [trajectory.Axes]trajectory.Limits{linear, linear}, PathToleranceMM: 0.02}
		if seed%2 == 1 {
			setup.Limits, setup.ClearanceMM = [trajectory.Axes]trajectory.Limits{linear, linear, linear, rotary, rotary}, 2
		}
		reserveUS, worst := brakingReserveS(&setup.Limits)*1e6, 0.0
		for whole := hurried(t, setup, random); whole.queuedUS() > reserveUS; whole.advance(1e5*random.Float64(), nil) {
			short := whole
			for short.queuedUS() >= reserveUS {
				short.dropNewest()
			}
			worst = max(worst, planBrake(&short, &setup.Limits).load(whole, &setup.Limits, math.Inf(1)))
		}
		if worst > 1.01 {
			t.Errorf("seed %d: braking uses %.3f of a limit", seed, worst)
		}
	}
}

// At an axis's full speed, a nanosecond lost between two ticks is 2 % of its jerk.
func TestABrakeBeginsWithNoStepInPathTime(t *testing.T) {
	b := brake{lengthUS: 1.2e6, order: 4}
	if stepUS, _ := b.tick(); math.Abs(stepUS-tickUS) > 1e-9 {
		t.Errorf("the first tick used %.9f µs of the path", stepUS)
	}
}
