package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"polishd/controller/api"
	"polishd/controller/mqtt"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Print the machine's present state",
		Example: "  polishd ctl status --machine ibf1.yaml --json",
		Args:    cobra.NoArgs,
	}
	r := addRemoteFlags(cmd, "")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := r.open(false); err != nil {
			return err
		}
		defer r.client.Close()
		state, err := r.liveState()
		if err != nil {
			return err
		}
		return printResult(cmd, state, func(w io.Writer) { printState(w, r.profile.Name, state) })
	}
	return cmd
}

// liveState passes over the retained state, which a hung daemon would leave standing.
func (r *remote) liveState() (api.State, error) {
	ctx, cancel := context.WithTimeout(r.cmd.Context(), r.timeout)
	defer cancel()
	messages := r.listen()
	if err := r.awaitOnline(ctx, messages); err != nil {
		return api.State{}, err
	}
	for {
		select {
		case m := <-messages:
			var state api.State
			if m.Topic == mqtt.TopicState && !m.Retained && json.Unmarshal(m.Payload, &state) == nil {
				return state, nil
			}
		case <-ctx.Done():
			return api.State{}, fmt.Errorf("the daemon of %s is online, but has published no state for %v; see its log", r.profile.Name, r.timeout)
		}
	}
}

func printState(w io.Writer, name string, s api.State) {
	fmt.Fprintf(w, "%s: %s\n", name, stateLine(s))
	var axes []string
	for _, axis := range slices.Sorted(maps.Keys(s.Axes)) {
		axes = append(axes, fmt.Sprintf("%s %.3f", axis, s.Axes[axis]))
	}
	printDetail(w, "axes", strings.Join(axes, ", "))
	if o := s.Origin; o != (api.Placement{}) {
		printDetail(w, "origin", fmt.Sprintf("x %.3f mm, y %.3f mm, turned %g°", o.XMM, o.YMM, o.RotationDeg))
	}
	if s.UncertainS > 0 {
		printDetail(w, "uncertain", fmt.Sprintf("%.2f s of dwell", s.UncertainS))
	}
	printTrouble(w, s)
}

func stateLine(s api.State) string {
	parts := []string{string(s.Phase)}
	if s.Simulated {
		parts[0] += " (simulated)"
	}
	if s.Job != "" {
		left := time.Duration(s.RemainingS * float64(time.Second)).Round(time.Second)
		parts = append(parts, "job "+s.Job, fmt.Sprintf("pass %d of %d, cell %d of %d, %.1f %%, %v left",
			s.Pass, s.Passes, s.Cell, s.Cells, 100*s.Progress, left))
	}
	parts = append(parts, fmt.Sprintf("at (%.3f, %.3f) mm", s.XMM, s.YMM))
	if s.FeedMMS > 0 {
		parts = append(parts, fmt.Sprintf("%.2f mm/s", s.FeedMMS))
	}
	if s.PressureBar != nil {
		parts = append(parts, fmt.Sprintf("%.1f bar", *s.PressureBar))
	}
	if s.SpinRPM != nil {
		parts = append(parts, fmt.Sprintf("%.0f rpm", *s.SpinRPM))
	}
	return terminalText(strings.Join(parts, ", "))
}

func printTrouble(w io.Writer, s api.State) {
	for _, interlock := range s.Interlocks {
		if !interlock.OK {
			printDetail(w, "tripped", interlock.Name+": "+interlock.Cause)
		}
	}
	printDetail(w, "fault", s.Fault)
	printDetail(w, "notice", s.Notice)
	printDetail(w, "remedy", s.Remedy)
}

func printDetail(w io.Writer, label, text string) {
	if text != "" {
		fmt.Fprintf(w, "  %-10s%s\n", label, terminalText(text))
	}
}

// terminalText spells out what a terminal would act on: escapes, line breaks, changes of direction.
func terminalText(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
