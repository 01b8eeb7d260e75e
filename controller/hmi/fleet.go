package hmi

import (
	"bytes"
	"encoding/json"
	"sync"
	"time"

	"polishd/controller/api"
	"polishd/controller/mqtt"
)

const (
	maxMachines   = 256
	maxStateBytes = 64 << 10
)

// fleet is the latest word of each machine on the broker. It keeps no queue: each
// browser asks what has changed when it is ready, so a slow one delays nobody.
type fleet struct {
	mu       sync.Mutex
	machines map[string]*machine
	// version counts changes, and changed is closed and replaced at each.
	version uint64
	changed chan struct{}
}

type machine struct {
	offline bool
	state   *api.State
	// heard is zero until a state arrives that is not the broker's stored copy.
	heard   time.Time
	version uint64
}

// sighting is a machine as a browser is told of it.
type sighting struct {
	Name   string `json:"name"`
	Online bool   `json:"online"`
	// AgeMS is how old State is, where that is known.
	AgeMS *int64     `json:"age_ms,omitempty"`
	State *api.State `json:"state,omitempty"`
}

func newFleet() *fleet {
	return &fleet{machines: make(map[string]*machine), changed: make(chan struct{})}
}

// hear ignores what it cannot read; the machine then shows as stale.
func (f *fleet) hear(m mqtt.Message) {
	switch m.Topic {
	case mqtt.TopicOnline:
		if word := string(bytes.TrimSpace(m.Payload)); word == "true" || word == "false" {
			f.update(m.Machine, func(known *machine) { known.offline = word == "false" })
		}
	case mqtt.TopicState:
		var state api.State
		if len(m.Payload) > maxStateBytes || json.Unmarshal(m.Payload, &state) != nil || state.Phase == "" {
			return
		}
		f.update(m.Machine, func(known *machine) {
			known.state = &state
			if !m.Retained {
				known.heard = time.Now()
			}
		})
	}
}

func (f *fleet) update(name string, change func(*machine)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.machines[name] == nil {
		if name == "" || len(f.machines) >= maxMachines && !f.forgetOne() {
			return
		}
		f.machines[name] = new(machine)
	}
	change(f.machines[name])
	f.version++
	f.machines[name].version = f.version
	close(f.changed)
	f.changed = make(chan struct{})
}

// forgetOne makes room, so that names left on the broker cannot hide a live machine.
func (f *fleet) forgetOne() bool {
	for name, m := range f.machines {
		if time.Since(m.heard) > time.Minute {
			delete(f.machines, name)
			return true
		}
	}
	return false
}

// since returns the machines that changed after a version, the version now, and a
// channel that is closed at the next change.
func (f *fleet) since(version uint64) ([]sighting, uint64, <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	sightings := []sighting{}
	for name, m := range f.machines {
		if m.version <= version {
			continue
		}
		s := sighting{Name: name, Online: !m.offline, State: m.state}
		if !m.heard.IsZero() {
			s.AgeMS = new(time.Since(m.heard).Milliseconds())
		}
		sightings = append(sightings, s)
	}
	return sightings, f.version, f.changed
}

// unixS is the time by a machine's own clock, or by ours if it has not been heard.
func (f *fleet) unixS(name string) float64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	if m := f.machines[name]; m != nil && !m.heard.IsZero() && m.state.UnixS > 0 {
		return m.state.UnixS + time.Since(m.heard).Seconds()
	}
	return float64(time.Now().UnixMilli()) / 1000
}
