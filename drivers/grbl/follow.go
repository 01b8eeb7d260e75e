package grbl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"polishd/drivers"
	"polishd/trajectory"
)

const (
	// queueS is the most work that the board is given, and so the most that it does after its host dies.
	queueS = 3.0
	// Below lowS of queue, a permit that has been refused for permitLimit stops the stage.
	// A stage that has not begun to cut waits for firstPermitLimit.
	lowS             = 0.3
	permitLimit      = 250 * time.Millisecond
	firstPermitLimit = 5 * time.Second
	// A stage with work to do has stalled after this long, and this many reports, with no progress.
	stallLimit   = 3 * time.Second
	stallReports = 20
	// strayReports in a row must be off the path: a single one may be damaged.
	strayReports = 3
	fastestPoll  = 2 * time.Millisecond
)

var (
	errNotHomed = errors.New("the stage's position is not known; home it first")
	errHeld     = errors.New("the stage was held at the machine, by its feed-hold button or by noise on the line")
	errStalled  = errors.New("the stage has stalled, or an answer of its was lost, with no error")
)

// stream is one Follow.
type stream struct {
	*Stage
	run     drivers.Run
	encoder *encoder
	tracker tracker
	batch   []byte
	// ended is set once the last line has been sent, and reach is the furthest work sent.
	ended bool
	reach trajectory.Place
	// refused is since when the permit has been, or zero.
	refused time.Time

	// reportedS is the tracker's time at the last report, and progressed when it last changed.
	reportedS     float64
	progressed    time.Time
	still, astray int
}

// Follow implements drivers.Stage. It does not call Run.Vet: the firmware's
// trapezoids keep the limits of speed and acceleration, and have none of jerk.
func (s *Stage) Follow(ctx context.Context, run drivers.Run) error {
	return s.use(func() error {
		s.now.Done, s.now.Worked, s.now.ElapsedS, s.now.QueuedS = trajectory.Place{}, false, 0, 0
		if err := s.ready(context.WithoutCancel(ctx)); err != nil {
			s.latch(err)
			return err
		}
		if s.trust != trustKnown {
			return errNotHomed
		}
		f := &stream{
			Stage: s, run: run, encoder: newEncoder(&s.machine, run.Motion, s.position()),
			tracker: newTracker(&s.machine, s.position(), run.Gave), progressed: time.Now(),
		}
		s.following, s.lostRun, s.queuedMark = true, nil, markNone
		s.publish()
		err := f.follow(ctx)
		s.following = false
		s.now.Moving, s.now.Cutting, s.now.FeedMMS, s.now.QueuedS = false, false, 0, 0
		if err != nil && !errors.Is(err, ctx.Err()) && !errors.Is(err, drivers.ErrStarved) {
			s.latch(err)
		}
		return err
	})
}

func (f *stream) follow(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	// The hold has a goroutine of its own, so that nothing this one does can delay it.
	link, held := f.link, make(chan struct{})
	disarm := context.AfterFunc(ctx, func() {
		_ = link.hold() // brake sends it again, and reports a failure
		close(held)
	})
	f.link.pollEvery = usualPoll
	err := f.pump(ctx)
	if !disarm() {
		<-held
		if err == nil {
			err = ctx.Err()
		}
	}
	if err == nil {
		f.noteMark()
		return nil
	}
	return f.brake(ctx, err)
}

// pump streams until the motion ends, ctx is cancelled, or something goes wrong.
func (f *stream) pump(ctx context.Context) error {
	for ctx.Err() == nil {
		// Replies that came together are taken together, so that their lines go in one write.
		if !f.link.hasReply() {
			if err := f.feed(); err != nil {
				return err
			}
			f.show()
		}
		r, err := f.hear()
		if err == nil {
			err = f.take(r)
		}
		if err != nil {
			return err
		}
		if r.kind == replyReport && f.ended && f.tracker.idle() && f.tracker.unread == 0 && f.astray == 0 {
			f.show()
			return nil
		}
	}
	return ctx.Err()
}

// feed sends all that the board has room for, in bytes and in seconds, and that is permitted.
func (f *stream) feed() error {
	f.batch = f.batch[:0]
	for !f.ended && f.tracker.queuedS() < queueS {
		group, err := f.encoder.peek()
		if f.ended = errors.Is(err, io.EOF); f.ended {
			break
		} else if err != nil {
			return err
		}
		size := 0
		for i := range group {
			size += len(group[i].text)
		}
		if f.tracker.unread+size > f.firmware.bufferBytes-spareBytes || !f.permitted(&group[len(group)-1]) {
			break
		}
		for i := range group {
			f.batch = append(f.batch, group[i].text...)
		}
		f.tracker.sent(group)
		f.encoder.take(len(group))
	}
	if len(f.batch) > 0 {
		return f.link.send(string(f.batch))
	}
	return f.starved()
}

func (f *stream) permitted(l *line) bool {
	if l.cutting {
		if f.run.Permit != nil && !f.run.Permit(l.end()) {
			if f.refused.IsZero() {
				f.refused = time.Now()
			}
			f.link.pollEvery = min(f.link.pollEvery, briskPoll)
			return false
		}
		f.reach = l.end()
	}
	f.refused = time.Time{}
	return true
}

func (f *stream) starved() error {
	limit := permitLimit
	if !f.tracker.worked && (f.machine.Shuttered() || f.tracker.elapsedS == 0) {
		limit = firstPermitLimit
	}
	if !f.refused.IsZero() && f.tracker.queuedS() < lowS && time.Since(f.refused) > limit {
		return drivers.ErrStarved
	}
	return nil
}

// take acts on one reply.
func (f *stream) take(r reply) error {
	switch r.kind {
	case replyOK, replyError:
		l := f.tracker.answer(r.kind == replyOK)
		if l == nil {
			return fmt.Errorf("the stage answered %q to no line; is another program using the port?", r.text)
		} else if r.kind == replyError {
			return refusal(r.code, l.text)
		}
		if f.ended && f.tracker.unread == 0 {
			f.link.polled = time.Time{}
		}
	case replyGarbled:
		return fmt.Errorf("the stage's answer %.40q is damaged; check the cable and its shielding", r.text)
	case replyReport:
		return f.inspect()
	default:
	}
	return nil
}

// inspect checks the last report against the lines that were sent.
func (f *stream) inspect() error {
	t := &f.tracker
	if f.astray++; t.locate(f.position(), f.last.state == stateIdle) {
		f.astray = 0
	}
	f.pacePolls(t.elapsedS - f.reportedS)
	if f.still++; t.elapsedS != f.reportedS || t.idle() && t.unread == 0 {
		f.reportedS, f.progressed, f.still = t.elapsedS, time.Now(), 0
	}
	switch {
	case f.last.state == stateAlarm:
		return alarmError(0)
	case f.last.state != stateIdle && f.last.state != stateRun:
		return errHeld
	case f.feedPct != 100:
		return overrideError(f.feedPct)
	case f.astray >= strayReports:
		return f.strayError()
	case f.still > stallReports && time.Since(f.progressed) > stallLimit:
		return errStalled
	case f.last.state == stateIdle && t.ranDry():
		f.log.Warn("the stage ran out of work in mid-stroke", "cell", t.done.Cell+1)
		if !f.machine.Shuttered() {
			return drivers.ErrStarved // the beam is cutting where it stands
		}
	}
	return nil
}

func (f *stream) strayError() error {
	p := f.position()
	return fmt.Errorf("the stage is at X%.3f Y%.3f, off the path that it was sent; a line may have been damaged on the way", p[0], p[1])
}

// pacePolls polls faster while a simulator's clock runs fast, so that the queue is topped up in time.
func (f *stream) pacePolls(advancedS float64) {
	switch every := f.link.pollEvery; {
	case advancedS > queueS/4:
		f.link.pollEvery = max(every/2, fastestPoll)
	case advancedS < queueS/16 && f.refused.IsZero():
		f.link.pollEvery = min(every*5/4, usualPoll)
	}
}

// show publishes the progress.
func (f *stream) show() {
	t := &f.tracker
	f.now.Done, f.now.Worked, f.now.ElapsedS, f.now.QueuedS = t.done, t.worked, t.elapsedS, t.queuedS()
	f.now.Moving, f.now.Cutting = !t.idle(), t.cutting()
	f.publish()
}

// noteMark records the bookmark that stands for the work done. A motion that cuts nothing leaves the old one.
func (f *stream) noteMark() {
	switch {
	case f.tracker.worked:
		f.mark = markOf(f.tracker.done)
	case f.encoder.mark != markNone:
		f.mark = markBlank
	}
}
