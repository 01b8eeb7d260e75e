package hmi

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"polishd/controller/hmi/internal/sketch"
)

func manual() string { return string(must(os.ReadFile("../../docs/page.md"))) }

func TestTheManualListsEveryRoute(t *testing.T) {
	var want []string
	alone := len(new(site).routes())
	for i, route := range (&site{Options: Options{Daemon: new(Daemon)}}).routes() {
		server := "both"
		if i >= alone {
			server = "daemon"
		}
		want = append(want, fmt.Sprintf("| `%s` | %s | %s |", route.pattern, cmp.Or(route.needs, "nothing"), server))
	}
	if got := regexp.MustCompile("(?m)^\\| `[A-Z]+ /.*?` \\| \\w+ \\| \\w+ \\|").FindAllString(manual(), -1); !slices.Equal(got, want) {
		t.Errorf("the manual has\n%s\nand the code\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestTheManualNamesFieldsThatTheRoutesGive(t *testing.T) {
	r := newRig(t, nil)
	r.writeJob("a.csv", lineTable+"140,0,0.01\n")
	r.recordRun("a.csv")
	names := strings.NewReplacer("{job}", "a.csv", "{pass}", "1", "{run}", "1")
	for _, row := range regexp.MustCompile("(?m)^\\| `(GET /api/(?:session|jobs|runs).*?)` (.*)").FindAllStringSubmatch(manual(), -1) {
		answer := r.ask(names.Replace(row[1]), "")
		for _, field := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(row[2], -1) {
			answer.expect(t, 200, `"`+field[1]+`":`)
		}
	}
}

func TestTheManualGivesTheLimits(t *testing.T) {
	for _, want := range []string{
		fmt.Sprintf("An upload | %d MiB", maxUploadBytes>>20),
		fmt.Sprintf("`job.yaml` | %d KiB", maxJobYAMLBytes>>10),
		fmt.Sprintf("a login | %d KiB", maxJSONBytes>>10),
		fmt.Sprintf("life, but for abort and hold | %g s", commandLife.Seconds()),
		fmt.Sprintf("one address | %d, then one in %g s", maxFailures, failureEvery.Seconds()),
		fmt.Sprintf("answer, but for abort and hold | %d |", maxCommands),
		fmt.Sprintf("share one | %d |", maxStreams),
		fmt.Sprintf("exports at once | %d |", maxTransfers),
		fmt.Sprintf("in hand | %d |", maxWaiting),
		fmt.Sprintf("Connections | %d |", maxConnections),
		fmt.Sprintf("in a fleet | %d |", maxMachines),
		fmt.Sprintf("in a list | %d |", maxListed),
		fmt.Sprintf("side | %d pixels", sketch.MaxSide),
		fmt.Sprintf("path | %d points", sketch.MaxPoints),
		fmt.Sprintf("closed for %g hours", loginIdle.Hours()),
		loginsFile,
	} {
		if !strings.Contains(manual(), want) {
			t.Errorf("the manual lacks %q", want)
		}
	}
}
