package pvt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"polishd/drivers/modbus"
	"polishd/drivers/probe"
	"polishd/trajectory"
)

// These steps send only records that stand still, so a faulty queue moves nothing.

const standingUS = 50_000

// probeTag lies outside every job, so that Recover never takes it for work.
var probeTag = trajectory.Place{Cell: 0x7A5B3C1D, Along: 1, SpentS: 0.75}

func standing(n int) []record {
	return slices.Repeat([]record{{durationUS: standingUS, tag: probeTag}}, n)
}

func (s *Stage) open(ctx context.Context) (*sender, error) {
	r, err := s.order(ctx, commandOpen)
	if err == nil && (r.state != stateLoading || r.accepted != 0) {
		err = fmt.Errorf("after the open command it is in state %d with %d records, not in state 1 with none", r.state, r.accepted)
	}
	return &sender{device: s.device, order: s.settings.WordOrder, run: r.run, windows: s.link.windows}, err
}

func (s *Stage) probeQueue(ctx context.Context) (string, error) {
	if r := s.link.last; !r.homed || r.fault.code != faultNone {
		return "", probe.Skip("the controller is not homed, or has a fault; --move homes and clears it")
	}
	out, err := s.open(ctx)
	if err == nil {
		err = s.tryBlocks(ctx, out.run)
	}
	if err := cmp.Or(err, s.halt(context.WithoutCancel(ctx))); err != nil {
		return "", err
	}
	if err := s.command(ctx, commandRun, out.run); err != nil {
		return "", err
	}
	r, err := s.afterAScan(ctx)
	if err == nil && (r.state != stateIdle || r.fault.code != faultNone) {
		err = errors.New("it obeyed a run command that came after the stop")
	}
	return "takes each good block once, ignores damaged and foreign ones, and stays stopped", cmp.Or(err, s.halt(context.WithoutCancel(ctx)))
}

func (s *Stage) tryBlocks(ctx context.Context, run uint32) error {
	order := s.settings.WordOrder
	good, damaged := encodeBlock(order, run, 0, standing(3)), encodeBlock(order, run, 0, standing(3))
	damaged[len(damaged)-1]++
	for _, c := range []struct {
		what     string
		window   int
		words    []uint16
		accepted uint32
	}{
		{"a block with a wrong checksum", 0, damaged, 0},
		{"a block of another run", 0, encodeBlock(order, run-1, 0, standing(3)), 0},
		{"a block out of sequence", 0, encodeBlock(order, run, 1, standing(3)), 0},
		{"the second block, ahead of the first", 1, encodeBlock(order, run, 3, standing(4)), 0},
		{"the first block", 0, good, 7},
		{"the first block again", 0, good, 7},
	} {
		if err := s.device.Write(ctx, windowsAt+c.window*windowWords, c.words); err != nil {
			return err
		}
		r, err := s.afterAScan(ctx)
		if err != nil {
			return err
		}
		if r.accepted != c.accepted {
			return fmt.Errorf("after %s it has accepted %d records, not %d", c.what, r.accepted, c.accepted)
		}
	}
	return nil
}

func (s *Stage) afterAScan(ctx context.Context) (report, error) {
	if err := modbus.Pause(ctx, resendAfter); err != nil {
		return report{}, err
	}
	return s.poll(ctx)
}

// play runs records, with a heartbeat or without, and returns the report at rest.
func (s *Stage) play(ctx context.Context, records []record, heartbeat bool) (report, error) {
	out, err := s.open(ctx)
	if err != nil {
		return report{}, err
	}
	s.link.moving = heartbeat
	defer func() { s.link.moving = false }()
	patienceS := float64(len(records))*standingUS/microsPerS + answerPatienceS
	return s.await(ctx, "the test run", patienceS, func(r report) (bool, error) {
		if r.state == stateLoading && len(records) == 0 && r.accepted == out.sent {
			return false, s.command(ctx, commandRun, out.run)
		}
		err := out.settle(ctx, r.accepted)
		for err == nil && len(records) > 0 && !out.full() {
			n := min(blockRecords, len(records))
			_, err = out.send(ctx, records[:n])
			records = records[n:]
		}
		return r.state == stateIdle, err
	})
}

func (s *Stage) recordsFor(seconds float64) int {
	return int(math.Ceil(seconds * microsPerS / standingUS))
}

func (s *Stage) probeUnderrun(ctx context.Context) (string, error) {
	n := s.recordsFor(s.link.reserveS + 0.5)
	r, err := s.play(ctx, standing(n), true)
	leftS := float64(n-int(r.seq))*standingUS/microsPerS - r.intoS
	switch {
	case err != nil:
		return "", err
	case r.fault.code != faultUnderrun:
		return "", fmt.Errorf("a queue that ran dry gave fault %d, not %d", r.fault.code, faultUnderrun)
	case leftS < s.link.reserveS/2:
		return "", fmt.Errorf("it began to brake with %.3f s queued, and its reserve is %g s", leftS, s.link.reserveS)
	}
	return fmt.Sprintf("braked with %.2f s still queued", leftS), nil
}

func (s *Stage) probeWatchdog(ctx context.Context) (string, error) {
	n := s.recordsFor(s.link.reserveS + (s.link.watchdogS+1)*s.link.clockRate())
	if n > s.link.capacity {
		return "", probe.Skip("its queue runs dry before its heartbeat times out")
	}
	began := time.Now()
	r, err := s.play(ctx, standing(n), false)
	if err == nil && r.fault.code != faultHeartbeat {
		err = fmt.Errorf("a run with no heartbeat gave fault %d, not %d", r.fault.code, faultHeartbeat)
	}
	return fmt.Sprintf("stopped %.1f s after the last heartbeat", time.Since(began).Seconds()), err
}

func (s *Stage) probeProcess(ctx context.Context) (string, error) {
	const onUS, offUS, wantUS = 10_000, 20_000, 4*standingUS - 10_000 + 20_000
	records, before := standing(6), s.link.last.work.totalUS
	for i := range 4 {
		records[i].offUS = standingUS
	}
	records[0].onUS, records[4].offUS, records[5].last = onUS, offUS, true
	records[4].tag.Cell++
	r, err := s.play(ctx, records, true)
	gotUS := float64(r.work.totalUS - before)
	switch {
	case err != nil:
		return "", err
	case !r.finished || r.cutting || r.seq != uint32(len(records)):
		return "", fmt.Errorf("the run did not finish with the process off: fault %d, at record %d of %d", r.fault.code, r.seq, len(records))
	case math.Abs(gotUS-wantUS) > 0.05*wantUS:
		return "", fmt.Errorf("the process was on for %.0f ms by its count, not %d", gotUS/1e3, wantUS/1000)
	case r.work.from != records[3].tag || r.work.to != records[4].tag:
		return "", errors.New("the work latch does not hold the tags of the last record with the process on, and of the one before")
	}
	return fmt.Sprintf("on for %.0f ms, and latched", gotUS/1e3), nil
}
