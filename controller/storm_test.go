package controller

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"polishd/controller/api"
	"polishd/safety"
	"polishd/trajectory/kinematics"
)

// A storm is commands and mishaps, so close together that they fall between any two steps.
func TestStormsLeaveTheMachineSafeAndCutNothingTwice(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			withRig(t, func(r *rig) {
				switch seed % 3 {
				case 1:
					r.usePad()
				case 2:
					r.setup.Park, r.machine.Source = &kinematics.Point{XMM: -10, YMM: 10}, nil
				}
				rng := rand.New(rand.NewPCG(seed, 0))
				doors := []*fakeInput{r.addInterlock(safety.ActionHold), r.addInterlock(safety.ActionFault)}
				r.begin(1)
				for range 15 {
					r.storm(rng, doors)
					s := r.await("rest", func(s api.State) bool { return s.Phase.Stands() || s.Phase == api.Running })
					if s.Phase != api.Running && s.Phase != api.Held && r.source.isOn() {
						t.Fatalf("the source is on in %s", s.Phase)
					}
				}
				if r.ask(api.Command{Verb: api.Abort}); r.await("rest", standing).Phase == api.Fault {
					r.ask(api.Command{Verb: api.Reset})
				}
				for _, verb := range []api.Verb{api.Home, api.Resume} {
					r.await("rest", standing)
					r.ask(api.Command{Verb: verb})
				}
				r.await("rest", standing)
				if r.checkCells(0); r.passEvents() != bothPasses {
					t.Errorf("passes: %s", r.passEvents())
				}
			})
		})
	}
}

func standing(s api.State) bool { return s.Phase.Stands() }

func (r *rig) storm(rng *rand.Rand, doors []*fakeInput) {
	verbs := []api.Verb{api.Resume, api.Resume, api.Resume, api.Reset, api.Reset, api.Hold, api.Abort, api.Jog, api.Home}
	for range 8 {
		switch n := rng.IntN(30); n {
		case 0, 1:
			doors[n].set(true, time.Time{})
		case 2:
			r.stage.with(func() { r.stage.status.Fault = errCable })
		case 3:
			if r.machine.Source != nil {
				r.must(r.source.set(false, errors.New("over-pressure")))
			}
		default:
			r.control.Submit(api.Command{Verb: verbs[rng.IntN(len(verbs))], Axis: "y", Distance: 0.5}, func(api.Ack) {})
		}
		time.Sleep(time.Duration(rng.IntN(2) * int(math.Pow(2e9, rng.Float64()))))
	}
	for _, door := range doors {
		door.set(false, time.Time{})
	}
	// The next published state is then of after the last mishap.
	time.Sleep(publishAtRestEvery + 2*tickEvery)
}
