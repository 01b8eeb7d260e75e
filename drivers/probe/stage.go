package probe

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"polishd/drivers"
	"polishd/safety"
	"polishd/trajectory"
)

const (
	// nudge is the length of a test move, in mm or degrees.
	nudge = 1
	// arrival allows for the step of a stepper motor.
	arrival = 0.02
)

// Connecting is the first steps of a stage whose driver has none of its own.
func Connecting(stage drivers.Stage, homes bool) []Step {
	link := func(ctx context.Context) (string, error) {
		if err := stage.Connect(ctx); err != nil {
			return "", err
		}
		s := stage.Status()
		if s.Moving || s.Cutting {
			return "", errors.New("the stage is still at work")
		}
		return fmt.Sprintf("its settings fit the profile; at rest at %.6g, position known: %t", s.Pos, s.Homed), nil
	}
	home := func(ctx context.Context) (string, error) {
		if err := stage.Clear(ctx); err != nil {
			return "", err
		}
		if !homes {
			return "", Skip("motion.homing is false")
		}
		err := stage.Home(ctx)
		return fmt.Sprintf("homed at %.6g", stage.Status().Pos), err
	}
	return []Step{{Name: "motion.link", Needed: true, Run: link}, {Name: "motion.home", Effect: Moves, Needed: true, Run: home}}
}

// Moving is the steps that move any stage a little, with the process off.
func Moving(stage drivers.Stage, setup trajectory.Setup, rules safety.Rules) []Step {
	m := mover{stage, setup, rules}
	return []Step{{Name: "motion.travel", Effect: Moves, Run: m.travel}, {Name: "motion.stop", Effect: Moves, Run: m.stop}}
}

type mover struct {
	stage drivers.Stage
	setup trajectory.Setup
	rules safety.Rules
}

func (m mover) travel(ctx context.Context) (string, error) {
	home, moved := m.stage.Status().Pos, ""
	for a := range trajectory.Axes {
		if !m.setup.Limits[a].Present() {
			continue
		}
		for _, to := range []trajectory.Vector{m.nudged(home, a), home} {
			if err := m.move(ctx, to, 2*nudge); err != nil {
				return "", fmt.Errorf("axis %s: %w", a, err)
			}
		}
		moved += fmt.Sprintf("%s %+g %s, ", a, math.Round(m.nudged(home, a)[a]-home[a]), a.Unit())
	}
	return moved + "each there and back; check the directions by eye", nil
}

func (m mover) stop(ctx context.Context) (string, error) {
	home := m.stage.Status().Pos
	brief, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		defer cancel()
		for brief.Err() == nil && m.stage.Status().Pos == home {
			time.Sleep(time.Millisecond)
		}
	}()
	err := m.move(brief, m.nudged(home, trajectory.X), nudge/20.0)
	s := m.stage.Status()
	switch {
	case err == nil || s.Moving:
		return "", errors.New("the stage did not stop when told to")
	case ctx.Err() != nil || !errors.Is(err, context.Canceled):
		return "", err
	}
	return fmt.Sprintf("stopped %.3f mm into a move of %d mm", math.Abs(s.Pos[trajectory.X]-home[trajectory.X]), nudge), m.move(ctx, home, 2*nudge)
}

func (m mover) nudged(from trajectory.Vector, a trajectory.Axis) trajectory.Vector {
	if from[a] += nudge; from[a] > m.setup.Limits[a].Max {
		from[a] -= 2 * nudge
	}
	return from
}

func (m mover) move(ctx context.Context, to trajectory.Vector, speed float64) error {
	status, slow := m.stage.Status(), m.setup
	if !status.Homed {
		return errors.New("the stage's position is not known")
	}
	for a := range slow.Limits {
		slow.Limits[a].Speed = min(slow.Limits[a].Speed, speed)
	}
	checker, motion := safety.NewChecker(m.setup, nil, m.rules, status.Pos), trajectory.Travel(slow, status.Pos, to)
	for piece := new(trajectory.Piece); motion.Next(piece) == nil; {
		if err := checker.Check(piece); err != nil {
			return err
		}
	}
	err := m.stage.Follow(ctx, drivers.Run{
		Motion: trajectory.Travel(slow, status.Pos, to), Vet: safety.NewRecordChecker(m.setup, nil, m.rules, status.Pos).Check,
		Permit: func(trajectory.Place) bool { return true }, Gave: func(int, float64) {},
	})
	for a, at := range m.stage.Status().Pos {
		if err == nil && math.Abs(at-to[a]) > arrival {
			err = fmt.Errorf("it reports %.6g after a move to %.6g", at, to[a])
		}
	}
	return err
}
