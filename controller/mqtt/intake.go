package mqtt

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"polishd/controller/api"
)

const (
	commandsPerSecond = 50
	commandBurst      = 100
	rememberedIDs     = 4096
)

// The ways in which a command comes, as the journal names them.
const (
	sourceBroker = "mqtt"
	sourcePage   = "page"
)

var (
	errOverRate = fmt.Errorf("more than %d commands a second; send it again later", commandsPerSecond)
	errRetained = errors.New("the command was retained by the broker, so it may be old; send it with a new id, and without the retain flag")
)

// intake turns payloads of the cmd topic into commands, in the order in which they came.
type intake struct {
	commander api.Commander
	answer    func(ack api.Ack, ofStop bool)
	// veto gives a reason to take nothing but stops for now.
	veto func() error
	// accepted is the rate of commands; excuses is the rate at which those over it are told so.
	accepted, excuses *rate.Limiter
	// swampedUntil is when, with both used up, the next command could have an answer.
	swampedUntil atomic.Pointer[time.Time]

	mu sync.Mutex
	// answers has the newest ids, with nil while the answer is pending; ids is their ring.
	answers map[string]*api.Ack
	ids     [rememberedIDs]string
	next    int
}

func newIntake(commander api.Commander, answer func(ack api.Ack, ofStop bool), veto func() error) *intake {
	return &intake{
		commander: commander, answer: answer, veto: veto,
		accepted: rate.NewLimiter(commandsPerSecond, commandBurst),
		excuses:  rate.NewLimiter(commandsPerSecond, commandBurst),
		answers:  make(map[string]*api.Ack),
	}
}

// receive never blocks. It reports whether the payload was an abort or a hold.
func (in *intake) receive(payload []byte, retained bool) (stop bool) {
	return in.receiveFrom(sourceBroker, payload, retained)
}

func (in *intake) receiveFrom(source string, payload []byte, retained bool) (stop bool) {
	if len(payload) == 0 {
		return false // someone has cleared a retained command
	}
	inRate := in.accepted.Allow()
	answered := inRate || in.excuses.Allow()
	if !answered {
		in.swampedUntil.Store(new(time.Now().Add(time.Second / commandsPerSecond)))
		if !mayStop(payload) {
			return false
		}
	}
	cmd, err := parseCommand(payload)
	cmd.Source = source
	switch {
	case err == nil && cmd.Verb.Stops():
		// A flood of stops must not push other ids out of memory.
		first := inRate && in.claim(cmd.ID)
		in.submit(cmd, first)
		return true
	case !answered || in.repeat(cmd.ID):
	case !inRate:
		in.answer(api.Ack{ID: cmd.ID, Error: errOverRate.Error()}, false)
	default:
		in.admit(cmd, retained, err)
	}
	return false
}

// shed reports whether a payload is part of a flood, and not worth reading.
func (in *intake) shed(payload []byte) bool {
	until := in.swampedUntil.Load()
	return until != nil && time.Until(*until) > 0 && !mayStop(payload)
}

// mayStop is the quick look that each message of a flood gets. It is true of every stop.
func mayStop(payload []byte) bool {
	for i, c := range payload {
		var word string
		switch c {
		case 'a', 'A':
			word = string(api.Abort)
		case 'h', 'H':
			word = string(api.Hold)
		case '\\':
			word = `\u00` // JSON can spell any letter so
		default:
			continue
		}
		if end := i + len(word); end <= len(payload) && bytes.EqualFold(payload[i:end], []byte(word)) {
			return true
		}
	}
	return false
}

func (in *intake) admit(cmd api.Command, retained bool, refusal error) {
	if refusal == nil {
		refusal = in.check(cmd, retained)
	}
	// A ping has no effect to repeat, and panels send many.
	first := cmd.Verb != api.Ping && in.claim(cmd.ID)
	if refusal != nil {
		in.settle(cmd, api.Ack{Error: refusal.Error()}, first)
		return
	}
	in.submit(cmd, first)
}

func (in *intake) check(cmd api.Command, retained bool) error {
	lateS := float64(time.Now().UnixMicro())/1e6 - cmd.ExpiresUnixS
	switch {
	case retained:
		return errRetained
	case cmd.ExpiresUnixS != 0 && lateS > 0:
		return fmt.Errorf("the command expired %.3g s ago; send it again with a new id, or compare the clocks", lateS)
	}
	return in.veto()
}

func (in *intake) submit(cmd api.Command, first bool) {
	in.commander.Submit(cmd, func(ack api.Ack) { in.settle(cmd, ack, first) })
}

// repeat answers an id that has come before. While the first is pending, its answer will serve both.
func (in *intake) repeat(id string) bool {
	in.mu.Lock()
	ack, seen := in.answers[id]
	in.mu.Unlock()
	if ack != nil {
		in.answer(*ack, false)
	}
	return seen
}

// claim remembers a new id, in place of the oldest.
func (in *intake) claim(id string) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if _, seen := in.answers[id]; seen || id == "" {
		return false
	}
	delete(in.answers, in.ids[in.next])
	in.answers[id], in.ids[in.next] = nil, id
	in.next = (in.next + 1) % rememberedIDs
	return true
}

// settle publishes an answer, and keeps it if it is the first for its id.
func (in *intake) settle(cmd api.Command, ack api.Ack, first bool) {
	ack.ID = cmd.ID
	in.mu.Lock()
	if _, remembered := in.answers[ack.ID]; remembered && first {
		in.answers[ack.ID] = &ack
	}
	in.mu.Unlock()
	in.answer(ack, cmd.Verb.Stops())
}
