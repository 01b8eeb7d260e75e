package mqtt

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"polishd/controller/api"
)

func TestCommandsKeepTheirOrderAndAreAnswered(t *testing.T) {
	onBothBrokers(t, func(t *testing.T, d *daemon) {
		p := newPanel(t, d.settings, Login{}).watching()
		p.awaitOnline(true)
		var want, got []string
		for i := range commandBurst / 2 {
			verb := []api.Verb{api.Resume, api.Abort}[i%2]
			want = append(want, fmt.Sprint(i, verb, "mqtt"))
			p.client.Publish(topicCmd.of(machine), 1, false, fmt.Sprintf(`{"id":"%d","command":%q}`, i, verb))
		}
		if ack := p.answer(fmt.Sprint(len(want) - 1)); !ack.OK {
			t.Errorf("the last answer is %+v", ack)
		}
		for _, cmd := range d.got.all() {
			got = append(got, cmd.ID+string(cmd.Verb)+cmd.Source)
		}
		if !slices.Equal(got, want) {
			t.Errorf("the controller got %v", got)
		}
	})
}

func TestCloseFlushesEveryPhaseAndPassThenSaysOffline(t *testing.T) {
	onBothBrokers(t, func(t *testing.T, d *daemon) {
		p := newPanel(t, d.settings, Login{}).watching()
		p.awaitOnline(true)
		want := []api.Phase{api.Running, api.Holding, api.Held, api.Running, api.Complete}
		var seq uint64
		for i, phase := range want {
			d.PublishPass(api.Pass{Pass: i + 1})
			for range 200 {
				seq++
				d.PublishState(api.State{Phase: phase, Seq: seq})
			}
		}
		must(t, d.Close())
		p.awaitOnline(false)
		p.awaitSeq(seq)
		var got []api.Phase
		for _, s := range heard[api.State](p, TopicState) {
			got = append(got, s.Phase)
		}
		if got = slices.Compact(got); !slices.Equal(got, want) {
			t.Errorf("phases %v, want %v", got, want)
		}
		wantPasses(t, p, len(want))
	})
}

func wantPasses(t *testing.T, p *panel, n int) {
	t.Helper()
	passes := heard[api.Pass](p, TopicPass)
	for i, pass := range passes {
		if pass.Pass != i+1 {
			t.Fatalf("event %d is of pass %d", i+1, pass.Pass)
		}
	}
	if len(passes) != n {
		t.Errorf("%d pass events, want %d", len(passes), n)
	}
}

func TestLatePanelGetsAStateThatHeldNaNAndAHugeFault(t *testing.T) {
	onBothBrokers(t, func(t *testing.T, d *daemon) {
		first := newPanel(t, d.settings, Login{}).watching()
		d.PublishState(api.State{
			Phase: api.Fault, Seq: 7, Fault: strings.Repeat("<", 1<<20), XMM: math.NaN(), PressureBar: new(math.Inf(1)),
			Axes: map[string]float64{"x": math.NaN(), "y": 2},
		})
		first.awaitSeq(7)
		late := newPanel(t, d.settings, Login{}).watching()
		late.awaitOnline(true)
		late.awaitSeq(7)
		if s := heard[api.State](late, TopicState)[0]; s.Phase != api.Fault || s.PressureBar != nil || len(s.Axes) != 1 {
			t.Errorf("got %.200v", s)
		}
	})
}

func TestRetainedCommandIsRefusedAndRetainedAbortObeyedOnce(t *testing.T) {
	onBothBrokers(t, func(t *testing.T, d *daemon) {
		p := newPanel(t, d.settings, Login{}).watching()
		p.awaitOnline(true)
		// leaveRetained publishes while the daemon is away, which this takeover arranges.
		leaveRetained := func(payload string) {
			s, err := d.endpoint.connect(t.Context(), func(Message) {})
			must(t, err)
			must(t, s.publish(topicCmd.of(machine), 1, true, []byte(payload)))
			s.disconnect()
		}
		leaveRetained(`{"id":"old","command":"resume"}`)
		if ack := p.answer("old"); ack.OK || !strings.Contains(ack.Error, "retained") || d.got.count(api.Resume) != 0 {
			t.Errorf("a retained resume got %+v", ack)
		}
		spy := newPanel(t, d.settings, d.endpoint.login).watching()
		leaveRetained("abort")
		eventually(t, "the abort to be cleared", func() bool {
			return slices.ContainsFunc(spy.heard.all(), func(m Message) bool { return m.Topic == topicCmd && len(m.Payload) == 0 })
		})
		if n := d.got.count(api.Abort); n != 1 {
			t.Errorf("%d aborts", n)
		}
	})
}

func TestHugeRetainedCommandDoesNotCostTheConnection(t *testing.T) {
	t.Parallel()
	s := startMosquitto(t, openToAll).settings()
	p := newPanel(t, s, Login{}).watching()
	padding := strings.Repeat("x", 2<<20)
	must(t, p.publish(topicCmd.of(machine), 1, true, []byte(`{"id":"big","command":"load","job":"`+padding+`"}`)))
	d := startDaemon(t, s)
	if ack := p.answer("big"); !strings.Contains(ack.Error, "longer than") {
		t.Errorf("got %+v", ack)
	}
	p.send(`{"id":"stop","command":"abort","note":"` + padding + `"}`)
	if !p.answer("stop").OK || d.logs.has("trying again") {
		t.Error("the daemon lost the abort, or its broker")
	}
}

func TestTwinsTakeOnlyStopsUntilOneHasGone(t *testing.T) {
	t.Parallel()
	s := startMosquitto(t, openToAll).settings()
	a, b := startDaemon(t, s), startDaemon(t, s)
	p := newPanel(t, s, Login{}).watching()
	eventually(t, "both to notice", func() bool {
		a.PublishState(api.State{})
		b.PublishState(api.State{})
		return a.logs.has("another daemon") && b.logs.has("another daemon")
	})
	a.PublishState(api.State{Seq: 1})
	p.send(`{"id":"1","command":"start"}`)
	p.send("abort")
	eventually(t, "both to stop", func() bool { return a.got.count(api.Abort)+b.got.count(api.Abort) == 2 })
	if a.got.count(api.Start)+b.got.count(api.Start) != 0 {
		t.Error("a twin started")
	}
	p.awaitSeq(1)
	if !slices.ContainsFunc(heard[api.State](p, TopicState), func(s api.State) bool { return s.Notice == errTwin.Error() }) {
		t.Error("no state tells of the twin")
	}

	must(t, b.Close())
	eventually(t, "the survivor to be alone", func() bool { a.PublishState(api.State{}); return a.twin.err() == nil })
	p.awaitOnline(true)
	p.send(`{"id":"2","command":"start"}`)
	if ack := p.answer("2"); !ack.OK {
		t.Errorf("the survivor answers %+v", ack)
	}
}

// BenchmarkStatesThroughTheEmbeddedBroker shows what stays on the heap. A day in motion is
//
//	go test ./controller/mqtt -run NONE -bench StatesThrough -benchtime 864000x
func BenchmarkStatesThroughTheEmbeddedBroker(b *testing.B) {
	d := startDaemon(b, Settings{Listen: "127.0.0.1:0"})
	states := make(chan struct{}, maxQueuedStates)
	dialClient(b, d.settings, Login{}).Watch(machine, func(m Message) {
		if m.Topic == TopicState {
			states <- struct{}{}
		}
	})
	heapKB := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e3
	}
	before := heapKB()
	b.ReportAllocs()
	state := api.State{Phase: api.Running, Axes: map[string]float64{"x": 1, "y": 2}}
	for b.Loop() {
		state.Seq++
		d.PublishState(state)
		<-states
	}
	b.ReportMetric(heapKB()-before, "kB-kept")
}
