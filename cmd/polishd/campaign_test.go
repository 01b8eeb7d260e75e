package main

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"polishd/configs"
	"polishd/controller/journal"
)

var (
	campaignRuns  = flag.Int("campaign.runs", 9, "how many runs the fault campaign has")
	campaignSeed  = flag.Int("campaign.seed", 1, "the seed of its first run")
	campaignWidth = flag.Int("campaign.width", 3, "how many of them go at once")
)

const (
	// campaignSpeed multiplies every delay of the host too, so the scars are that much deeper than a real machine's.
	campaignSpeed = 2
	// scarLimitS is the mark that one stop may leave, as seconds of a standing tool.
	scarLimitS = 0.15
)

// TestFaultCampaign has mishaps befall runs on all three machines, at random moments.
// A run's seed chooses its machine, its job and its mishaps.
func TestFaultCampaign(t *testing.T) {
	var tally tally
	var runs sync.WaitGroup
	slots := make(chan struct{}, *campaignWidth)
	for seed := *campaignSeed; seed < *campaignSeed+*campaignRuns; seed++ {
		slots <- struct{}{}
		runs.Go(func() {
			defer func() { <-slots }()
			t.Run(fmt.Sprint(seed), func(t *testing.T) { tally.add(campaignRun(t, seed)) })
		})
	}
	runs.Wait()
	t.Log(tally.String())
}

// verdict is how one run came out.
type verdict struct {
	process                   configs.Process
	mishaps                   []string
	overS, underS, uncertainS float64
}

func campaignRun(t *testing.T, seed int) verdict {
	rng := rand.New(rand.NewPCG(uint64(seed), 0))
	v := verdict{process: []configs.Process{configs.IBF, configs.Jet, configs.AFP}[seed%3]}
	o := newOperator(newShop(t, v.process, campaignSpeed, rng))
	o.expectStill(o.shutDown)
	o.serve()
	for _, progress := range []float64{0.45 * rng.Float64(), 0.45 + 0.5*rng.Float64()} {
		m := pick(rng, mishapsOf(v.process)...)
		if o.carryOn(progress) {
			break
		}
		time.Sleep(upTo(rng, 100*time.Millisecond))
		t.Logf("%s: %s at %.2f", v.process, m.name, progress)
		fmt.Fprintln(&o.log, "---", m.name)
		m.befall(o, rng)
		v.mishaps = append(v.mishaps, m.name)
	}
	o.carryOn(2)
	o.expectStill(o.shutDown)
	o.judge(&v)
	return v
}

// judge holds that the part is right, or is left high by no more than was reported.
func (o *operator) judge(v *verdict) {
	record, err := journal.Read(string(o.profile.StateDir), "last")
	o.must(err)
	stops := 0.0
	for _, e := range record.Events {
		if e.Kind == journal.Stop || e.Kind == journal.Recovery {
			stops++
		}
	}
	o.witness.with(func() {
		if v.overS, v.underS = o.witness.scarsS(); o.witness.complaint != "" {
			o.Error(o.witness.complaint)
		}
	})
	v.uncertainS = record.UncertainS
	if limitS := scarLimitS * max(stops, 1); v.overS > limitS || v.underS > limitS+v.uncertainS {
		o.Errorf("after %g stops it is cut too deep by %.3f s and too little by %.3f s, with %.3f s reported uncertain\nby cell: %.2f",
			stops, v.overS, v.underS, v.uncertainS, o.witness.cutS)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if record.ID != "1" || len(slices.Compact(slices.Clone(o.finished))) != len(o.finished) || !slices.IsSorted(o.finished) {
		o.Errorf("this is run %s, and the passes finished were %v", record.ID, o.finished)
	}
}

// tally sums the verdicts up, for docs/safety.md.
type tally struct {
	mu       sync.Mutex
	verdicts []verdict
}

func (t *tally) add(v verdict) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.verdicts = append(t.verdicts, v)
}

func (t *tally) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nmachine\truns\tmedian scar\tworst overcut\tworst unreported undercut\truns with uncertainty\tmost uncertain")
	mishaps := map[string]int{}
	for _, process := range []configs.Process{configs.IBF, configs.Jet, configs.AFP} {
		var scarsS []float64
		var worst verdict
		uncertain := 0
		for _, v := range t.verdicts {
			if v.process != process {
				continue
			}
			scarsS = append(scarsS, max(v.overS, v.underS-v.uncertainS))
			worst.overS, worst.underS = max(worst.overS, v.overS), max(worst.underS, v.underS-v.uncertainS)
			if worst.uncertainS = max(worst.uncertainS, v.uncertainS); v.uncertainS > 0 {
				uncertain++
			}
			for _, name := range v.mishaps {
				mishaps[name]++
			}
		}
		if slices.Sort(scarsS); len(scarsS) > 0 {
			fmt.Fprintf(table, "%s\t%d\t%.3f s\t%.3f s\t%.3f s\t%d\t%.1f s\n",
				process, len(scarsS), scarsS[len(scarsS)/2], worst.overS, worst.underS, uncertain, worst.uncertainS)
		}
	}
	_ = table.Flush()
	for _, name := range slices.Sorted(maps.Keys(mishaps)) {
		fmt.Fprintf(&text, "%s %d; ", name, mishaps[name])
	}
	return text.String()
}
