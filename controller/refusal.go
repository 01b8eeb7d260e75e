package controller

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"polishd/controller/api"
)

// refusal says why a command cannot be given now.
func (c *Controller) refusal(cmd api.Command, now time.Time) error {
	verb := cmd.Verb
	if _, ok := c.next(trigger(verb)); !ok {
		return errors.New(c.outOfPlace(verb))
	}
	if c.closing && !verb.Stops() {
		return errClosing
	}
	switch verb {
	case api.Start, api.Resume, api.DryRun, api.Jog, api.Home:
		return c.motionRefusal(cmd, now)
	case api.Reset:
		// An input that comes through a lost stage cannot be read until reset reconnects it.
		if c.faultedBy != nil && c.machine.Stage.Status().Fault == nil {
			return c.faultedBy.check(now)
		}
	default:
	}
	return nil
}

func (c *Controller) motionRefusal(cmd api.Command, now time.Time) error {
	verb, status := cmd.Verb, c.machine.Stage.Status()
	switch {
	case c.obstacle != nil:
		return fmt.Errorf("%w; %s", c.obstacle.cause, c.obstacle.remedy)
	case len(c.machine.Unwritten) > 0 && (!status.Simulated || c.machine.Source != nil && c.machine.Source.Reading().Real):
		return fmt.Errorf("this device is not the simulator, and the profile leaves %s at the simulator's defaults; write them out",
			strings.Join(c.machine.Unwritten, ", "))
	case verb == api.Home:
		if err := c.homeRefusal(cmd.Here, status); err != nil {
			return err
		}
	case !c.homed(status):
		return c.errNotHomed()
	}
	_, err := c.tripped(verb == api.Start || verb == api.Resume, now)
	return err
}

// outOfPlace words why the table has no row for a command. It stands under the command's button.
func (c *Controller) outOfPlace(verb api.Verb) string {
	switch {
	case !slices.Contains(api.Verbs(), verb):
		return fmt.Sprintf("%q is not a command", verb)
	case verb == api.Hold:
		return "nothing is moving"
	case verb == api.Reset && c.phase != api.Faulting:
		return "there is no fault"
	case c.phase == api.Fault:
		return "reset the fault first"
	case c.phase == api.Running:
		return "a run is under way"
	case !c.phase.Stands():
		return "the machine is busy"
	case verb == api.Resume:
		return "there is no stopped run"
	case c.in(inRun):
		return "resume or discard the run first"
	}
	return "load a job first"
}
