// Package probe runs named checks of a machine's devices, for commissioning. Each
// driver supplies the steps for its own device.
package probe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Effect is the most that a step does to a machine.
type Effect int

// The effects. Each needs more leave than the one before.
const (
	// Looks moves nothing and starts nothing.
	Looks Effect = iota
	// Moves may move the axes, with the process off.
	Moves
	// Processes may start a pump or a spindle, or switch the process on.
	Processes
)

// Step is one check.
type Step struct {
	// Name is the device, a dot, and the check.
	Name   string
	Effect Effect
	// Needed is set on a step that the device's later steps rely on.
	Needed bool
	// Run returns what it found.
	Run func(context.Context) (string, error)
}

func (s Step) device() string {
	device, _, _ := strings.Cut(s.Name, ".")
	return device
}

// Device is a driver that has steps of its own.
type Device interface {
	Probe() []Step
}

// Outcome is how a step ended.
type Outcome string

// The outcomes.
const (
	Passed  Outcome = "passed"
	Failed  Outcome = "failed"
	Skipped Outcome = "skipped"
)

// Result is one step's outcome, and what it found or why it failed.
type Result struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
}

// Choose keeps the named steps or devices, with the steps that they depend on. No names keep all.
func Choose(steps []Step, names []string) ([]Step, error) {
	if len(names) == 0 {
		return steps, nil
	}
	keep := make([]bool, len(steps))
	for _, name := range names {
		found := false
		for i, s := range steps {
			if strings.EqualFold(name, s.Name) || strings.EqualFold(name, s.device()) {
				found = true
				markWithNeeds(steps, i, keep)
			}
		}
		if !found {
			return nil, fmt.Errorf("this machine has no step %q", name)
		}
	}
	var chosen []Step
	for i, s := range steps {
		if keep[i] {
			chosen = append(chosen, s)
		}
	}
	return chosen, nil
}

// markWithNeeds counts every step that only looks among the needs of one that does more.
func markWithNeeds(steps []Step, wanted int, keep []bool) {
	w := steps[wanted]
	for i, s := range steps {
		reliedOn := s.Needed && i < wanted && s.device() == w.device() && s.Effect <= w.Effect
		keep[i] = keep[i] || i == wanted || reliedOn || s.Effect == Looks && w.Effect > Looks
	}
}

// Run runs steps in order of their effect, as far as allowed, and tells each of every result.
// After any failure, nothing moves or starts.
func Run(ctx context.Context, steps []Step, allowed Effect, each func(Result)) error {
	steps = slices.Clone(steps)
	slices.SortStableFunc(steps, func(a, b Step) int { return int(a.Effect - b.Effect) })
	var failed []string
	broken := map[string]string{}
	for _, s := range steps {
		result := Result{Name: s.Name, Outcome: Skipped}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case s.Effect > allowed:
			result.Detail = [...]string{Moves: "needs --move", Processes: "needs --process"}[s.Effect]
		case broken[s.device()] != "":
			result.Detail = "needs " + broken[s.device()]
		case s.Effect > Looks && failed != nil:
			result.Detail = "needs " + failed[0]
		default:
			result = s.result(ctx)
		}
		if result.Outcome == Failed {
			failed = append(failed, s.Name)
			if s.Needed {
				broken[s.device()] = s.Name
			}
		}
		each(result)
	}
	if failed != nil {
		return errors.New("failed: " + strings.Join(failed, ", "))
	}
	return nil
}

// Skip is the error of a step that does not apply just now, and says why.
type Skip string

func (s Skip) Error() string { return string(s) }

func (s Step) result(ctx context.Context) Result {
	detail, err := s.Run(ctx)
	switch {
	case errors.As(err, new(Skip)):
		return Result{s.Name, Skipped, err.Error()}
	case err != nil:
		return Result{s.Name, Failed, err.Error()}
	}
	return Result{s.Name, Passed, detail}
}
