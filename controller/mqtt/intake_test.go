package mqtt

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"polishd/controller/api"
)

var acceptedCommands = map[string]api.Command{
	"abort":                                               {Verb: api.Abort},
	" \"HOLD\"\r\n":                                       {Verb: api.Hold},
	"\ufeff'Abort'\x00":                                   {Verb: api.Abort},
	`{command:abort,id:1}`:                                {Verb: api.Abort},
	`{'command': 'hold'}`:                                 {Verb: api.Hold},
	`{"command":"abort"`:                                  {Verb: api.Abort},
	`"{\"command\":\"abort\"}"`:                           {Verb: api.Abort},
	`{"command":"\u0061bort"}`:                            {Verb: api.Abort},
	`{"id":"a","x":nope,"command":"abort"}`:               {ID: "a", Verb: api.Abort},
	`{"command":"hold","command":"start"}`:                {Verb: api.Hold},
	`{"command":"hold","command":"abort"}`:                {Verb: api.Abort},
	`{"id":7,"command":"abort","expires_unix_s":"never"}`: {ID: "7", Verb: api.Abort},
	`{"ID":"a","Command":" Start ","from_pass":2}`:        {ID: "a", Verb: api.Start, FromPass: 2},
	`{"command":"load","job":"abort","by":"a\u001b\nb"}`:  {Verb: api.Load, Job: "abort", By: "ab"},
	`{"command":"resume","job":"","axis":null,"id":null}`: {Verb: api.Resume},
	`{"command":"jog","axis":"x","distance":-1.5}`:        {Verb: api.Jog, Axis: "x", Distance: -1.5},
	`{"command":"origin","x_mm":0,"here":true}`:           {Verb: api.Origin, XMM: new(0.0), Here: true},
}

var refusedCommands = map[string]string{
	"start":                                  "JSON object",
	"aborted":                                "JSON object",
	`[{"command":"start"}]`:                  "JSON object",
	`{"command":"start"`:                     "JSON object",
	`{"command":"start"}{}`:                  "JSON object",
	`{}`:                                     "unknown command",
	`{"command":"launch"}`:                   `unknown command "launch"`,
	`{"command":"start","from_pas":2}`:       `start has no field "from_pas"`,
	`{"command":"start","job":"other"}`:      `start has no field "job"`,
	`{"command":"start","from_pass":1.5}`:    "from_pass must be a whole number",
	`{"command":"jog","distance":1e999}`:     "distance must be a number",
	`{"command":"reset","command":"start"}`:  "twice",
	`{"command":"load","job":"a","JOB":"b"}`: "twice",

	`{"command":"ping","id":"` + strings.Repeat("i", maxIDBytes+1) + `"}`:     "id is longer",
	`{"command":"load","job":"` + strings.Repeat("j", maxCommandBytes) + `"}`: "command is longer",
}

func TestParseCommand(t *testing.T) {
	for payload, want := range acceptedCommands {
		if got, err := parseCommand([]byte(payload)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", payload, got, err)
		}
	}
	for payload, want := range refusedCommands {
		if _, err := parseCommand([]byte(payload)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %q", payload, err, want)
		}
	}
}

func FuzzParseCommand(f *testing.F) {
	for payload := range acceptedCommands {
		f.Add([]byte(payload))
	}
	for payload := range refusedCommands {
		f.Add([]byte(payload))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		cmd, err := parseCommand(payload)
		var plain struct {
			Verb api.Verb `json:"command"`
		}
		if json.Unmarshal(payload, &plain) == nil && plain.Verb.Stops() && !cmd.Verb.Stops() {
			t.Fatal("a stop was missed")
		}
		if cmd.Verb.Stops() && (err != nil || !mayStop(payload)) {
			t.Fatalf("a stop could be dropped: %v", err)
		}
		if err != nil || cmd.Verb.Stops() {
			return
		}
		encoded, err := json.Marshal(cmd)
		must(t, err)
		again, err := parseCommand(encoded)
		again.By = cmd.By // clipped anew
		if len(encoded) <= maxCommandBytes && (err != nil || !reflect.DeepEqual(again, cmd)) {
			t.Fatalf("%s reads back as %+v, %v", encoded, again, err)
		}
	})
}

// desk is an intake whose commands wait until the test answers them.
type desk struct {
	*intake
	pending []func(api.Ack)
	acks    []api.Ack
}

func newDesk() *desk {
	d := new(desk)
	d.intake = newIntake(d, func(a api.Ack, _ bool) { d.acks = append(d.acks, a) }, func() error { return nil })
	return d
}

func (d *desk) Submit(_ api.Command, answer func(api.Ack)) { d.pending = append(d.pending, answer) }

func (d *desk) send(id string, verb api.Verb) {
	d.receive(fmt.Appendf(nil, `{"id":%q,"command":%q}`, id, verb), false)
}

func TestRepeatedIDGetsItsFirstAnswer(t *testing.T) {
	d := newDesk()
	d.send("a", api.Start)
	d.send("a", api.Start)
	if len(d.pending) != 1 || len(d.acks) != 0 {
		t.Fatalf("while pending: %d effects, answers %v", len(d.pending), d.acks)
	}
	d.pending[0](api.Ack{Error: "no job"})
	d.send("a", api.Abort)
	d.pending[1](api.Ack{OK: true})
	d.send("a", api.Resume)
	want := []api.Ack{{ID: "a", Error: "no job"}, {ID: "a", OK: true}, {ID: "a", Error: "no job"}}
	if len(d.pending) != 2 || !reflect.DeepEqual(d.acks, want) {
		t.Errorf("%d effects, answers %v", len(d.pending), d.acks)
	}
}

func TestCommandsWithoutIDsAreNotRepeats(t *testing.T) {
	d := newDesk()
	d.send("", api.Jog)
	d.send("", api.Jog)
	if len(d.pending) != 2 {
		t.Errorf("%d effects", len(d.pending))
	}
}

func TestExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, c := range []struct {
			verb    api.Verb
			leftS   int64
			effects int
		}{{api.Start, 1, 1}, {api.Start, -1, 0}, {api.Abort, -1, 1}, {api.Hold, -1, 1}} {
			d := newDesk()
			d.receive(fmt.Appendf(nil, `{"command":%q,"expires_unix_s":%d}`, c.verb, time.Now().Unix()+c.leftS), false)
			if len(d.pending) != c.effects || len(d.acks) != 1-c.effects {
				t.Errorf("%+v: %d effects, answers %v", c, len(d.pending), d.acks)
			}
		}
	})
}

func TestRateLimitsCommandsAndAnswersButNotStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDesk()
		for i := range 10 * commandBurst {
			d.send(fmt.Sprint(i), api.Start)
		}
		if len(d.pending) != commandBurst || len(d.acks) != commandBurst {
			t.Fatalf("%d effects, %d refusals", len(d.pending), len(d.acks))
		}
		for i := range 2 * rememberedIDs {
			d.send(fmt.Sprint("stop", i), api.Hold)
		}
		stops := len(d.pending) - commandBurst
		time.Sleep(time.Second)
		d.send("0", api.Start)
		repeats := len(d.pending) - commandBurst - stops
		d.send(d.acks[0].ID, api.Start)
		if retries := len(d.pending) - commandBurst - stops; stops != 2*rememberedIDs || repeats != 0 || retries != 1 {
			t.Errorf("%d stops, %d repeats and %d retries took effect", stops, repeats, retries)
		}
	})
}

func TestMemoryOfIDsIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDesk()
		for i := range 2 * rememberedIDs {
			d.send(fmt.Sprint(i), api.Jog)
			time.Sleep(time.Second)
		}
		for _, answer := range d.pending {
			answer(api.Ack{OK: true})
		}
		if len(d.answers) != rememberedIDs || d.answers[fmt.Sprint(rememberedIDs)] == nil {
			t.Errorf("%d ids are remembered", len(d.answers))
		}
	})
}

func BenchmarkFloodedIntake(b *testing.B) {
	d, payload := newDesk(), []byte(`{"id":"f123456","command":"start"}`)
	b.ReportAllocs()
	for b.Loop() {
		if !d.shed(payload) {
			d.receive(payload, false)
		}
	}
}
