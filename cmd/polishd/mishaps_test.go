package main

import (
	"math/rand/v2"
	"syscall"
	"time"

	"polishd/configs"
	"polishd/controller/api"
	"polishd/drivers/sim/modbussim"
	"polishd/drivers/sim/plcsim"
	"polishd/drivers/sim/pumpsim"
	"polishd/trajectory"
)

// mishap befalls a running machine. It returns with its cause removed.
type mishap struct {
	name   string
	befall func(o *operator, rng *rand.Rand)
}

func mishapsOf(process configs.Process) []mishap {
	list := []mishap{
		{"kill", func(o *operator, _ *rand.Rand) { o.restart(syscall.SIGKILL, false) }},
		{"kill, safe-stop", func(o *operator, _ *rand.Rand) { o.restart(syscall.SIGKILL, true) }},
		{"SIGTERM", func(o *operator, _ *rand.Rand) { o.restart(syscall.SIGTERM, false) }},
		{"interlock", tripInterlock},
		{"interlock", tripInterlock},
		{"stale interlocks", func(o *operator, _ *rand.Rand) { o.cut(o.inputs["door"].Link) }},
		{"commands", sendRandomCommands},
		{"commands", sendRandomCommands},
	}
	if process == configs.IBF {
		return append(list, boardMishaps...)
	}
	if list = append(list, controllerMishaps...); process == configs.Jet {
		return append(list, pumpMishaps...)
	}
	return append(list, mishap{"spindle stall", func(o *operator, _ *rand.Rand) { o.suffer(o.plc.StallSpindle, o.plc.Mend) }})
}

var boardMishaps = []mishap{
	{"cut link", func(o *operator, _ *rand.Rand) { o.suffer(o.board.Unplug, func() { o.must(o.board.Replug()) }) }},
	{"silence", func(o *operator, _ *rand.Rand) {
		o.suffer(func() { o.board.Silence(true) }, func() { o.board.Silence(false) })
	}},
	{"late replies", func(o *operator, rng *rand.Rand) { o.board.DelayReplies(upTo(rng, 1500*time.Millisecond)) }},
	{"lost replies", func(o *operator, rng *rand.Rand) { o.board.DropReplies(pick(rng, "ok", "<"), 1+rng.IntN(4)) }},
	{"garbled replies", func(o *operator, rng *rand.Rand) { o.board.GarbleReplies(pick(rng, "ok", "<"), 1+rng.IntN(4)) }},
	{"device fault", func(o *operator, _ *rand.Rand) { o.board.FailNextLine(33) }},
	{"reboot", func(o *operator, _ *rand.Rand) { o.losePower(o.board.Reboot) }},
	{"interlock", func(o *operator, rng *rand.Rand) {
		pin := pick(rng, 'P', 'D')
		o.suffer(func() { o.board.SetPin(pin, true) }, func() { o.board.SetPin(pin, false) })
	}},
}

var controllerMishaps = []mishap{
	{"cut link", func(o *operator, _ *rand.Rand) { o.cut(o.plc.Link) }},
	{"late replies", func(o *operator, rng *rand.Rand) { o.link(rng).DelayReplies(1+rng.IntN(4), upTo(rng, time.Second)) }},
	{"lost replies", func(o *operator, rng *rand.Rand) {
		link := o.link(rng)
		pick(rng, link.DropReplies, link.DropRequests)(1 + rng.IntN(6))
	}},
	{"garbled replies", func(o *operator, rng *rand.Rand) {
		link := o.link(rng)
		pick(rng, link.TruncateReplies, func(n int) { link.RepeatReplies(n, 20*time.Millisecond) })(1 + rng.IntN(4))
	}},
	{"device fault", func(o *operator, rng *rand.Rand) {
		fault := pick(rng, plcsim.FollowingError, plcsim.DriveFault)
		o.suffer(func() { o.plc.Inject(fault, trajectory.Y) }, o.plc.Mend)
	}},
	{"reboot", func(o *operator, _ *rand.Rand) { o.losePower(o.plc.Reboot) }},
}

var pumpMishaps = []mishap{
	{"cut link", func(o *operator, _ *rand.Rand) { o.cut(o.pump.Link) }},
	{"reboot", func(o *operator, _ *rand.Rand) { o.suffer(o.pump.Reboot, func() {}) }},
	{"pump fault", func(o *operator, rng *rand.Rand) {
		fault := pick(rng, pumpsim.Blocked, pumpsim.Leaking, pumpsim.Tripped, pumpsim.Hung, pumpsim.Frozen, pumpsim.NotANumber)
		o.Logf("pump fault %d", fault)
		o.suffer(func() { o.pump.Inject(fault) }, func() { o.pump.Inject(pumpsim.Healthy) })
	}},
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func upTo(rng *rand.Rand, d time.Duration) time.Duration { return time.Duration(rng.Int64N(int64(d))) }

func (o *operator) link(rng *rand.Rand) *modbussim.Link {
	if o.pump != nil && rng.IntN(3) == 0 {
		return o.pump.Link
	}
	return o.plc.Link
}

// suffer holds that the machine stops while the cause is still there.
func (o *operator) suffer(begin, mend func()) {
	o.Helper()
	begin()
	if state := o.awaitStanding(); state.Phase == api.Held {
		o.expectStill(o.quiet)
	} else {
		o.expectStill(o.shutDown)
	}
	mend()
}

func (o *operator) cut(link *modbussim.Link) { o.suffer(link.Cut, link.Restore) }

// losePower excuses the dead stop of a device that reboots.
func (o *operator) losePower(reboot func()) {
	o.witness.with(func() { o.witness.excused = true })
	o.suffer(reboot, func() {})
}

// restart holds that the hardware stops with no daemon, and that a new one moves nothing.
func (o *operator) restart(signal syscall.Signal, safeStop bool) {
	o.Helper()
	o.end(signal)
	if safeStop {
		// Opening the port reboots some boards, which may still be moving.
		o.witness.with(func() { o.witness.excused = o.board != nil })
		cmd := program("safe-stop", "--machine", o.profilePath)
		cmd.Stdout, cmd.Stderr = &o.log, &o.log
		o.must(cmd.Run())
	}
	o.expectStill(o.shutDown)
	if state := o.serve(); state.Phase != api.Interrupted && !o.complete() {
		o.Fatalf("a new daemon came up as %+v", state)
	}
}

func tripInterlock(o *operator, rng *rand.Rand) {
	k := rng.IntN(len(shopInterlocks))
	input := o.inputs[shopInterlocks[k].name]
	o.suffer(func() { input.Set(shopInterlocks[k].tripped) }, func() {
		if o.send(api.Command{Verb: api.Resume}).OK {
			o.Fatalf("it resumed with %s tripped", shopInterlocks[k].name)
		}
		input.Set(o.profile.Interlocks[k].Healthy())
	})
}

func sendRandomCommands(o *operator, rng *rand.Rand) {
	for range 6 {
		cmd := api.Command{Verb: pick(rng, api.Hold, api.Abort, api.Resume, api.Resume, api.Resume, api.Start,
			api.Reset, api.Jog, api.Home, api.DryRun, api.Load, api.Ping, "launch")}
		switch cmd.Verb {
		case api.Jog:
			cmd.Axis, cmd.Distance = pick(rng, "x", "y"), 4*rng.Float64()-2
		case api.Load:
			cmd.Job = "../part"
		default:
		}
		o.send(cmd)
		time.Sleep(upTo(rng, pick(rng, 5*time.Millisecond, 400*time.Millisecond)))
	}
	o.suffer(func() { o.send(api.Command{Verb: api.Abort}) }, func() {})
}
