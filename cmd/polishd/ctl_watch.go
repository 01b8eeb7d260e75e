package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"polishd/controller/api"
	"polishd/controller/mqtt"
)

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print the machine's changes as they happen",
		Long: "Print each change of state, pass and refusal, and the progress once a second, until interrupted.\n" +
			"With --json, print every message as one object a line, with its topic and payload.",
		Example: "  polishd ctl watch --machine ibf1.yaml",
		Args:    cobra.NoArgs,
	}
	r := addRemoteFlags(cmd, "")
	cmd.RunE = func(*cobra.Command, []string) error {
		if err := r.open(false); err != nil {
			return err
		}
		defer r.client.Close()
		return r.watch()
	}
	return cmd
}

// watchedMessage is a line of watch --json.
type watchedMessage struct {
	Topic   mqtt.Topic      `json:"topic"`
	Payload json.RawMessage `json:"payload"`
}

func (r *remote) watch() error {
	messages, tick := r.listen(), time.Tick(time.Second)
	var news newsreel
	for connected := true; ; {
		select {
		case m := <-messages:
			if !json.Valid(m.Payload) {
				continue
			}
			if err := printResult(r.cmd, watchedMessage{m.Topic, m.Payload}, func(w io.Writer) { news.print(w, m, time.Now()) }); err != nil {
				return err
			}
		case <-tick:
			err := r.client.Err()
			if connected && err != nil {
				fmt.Fprintf(r.cmd.ErrOrStderr(), "%s; trying again\n", terminalText(err.Error()))
			}
			connected = err == nil
		case <-r.cmd.Context().Done():
			return nil
		}
	}
}

// newsreel prints what is new in a machine's messages.
type newsreel struct {
	phase         api.Phase
	line, trouble string
	printed       time.Time
}

func (n *newsreel) print(w io.Writer, m mqtt.Message, now time.Time) {
	var (
		state  api.State
		pass   api.Pass
		ack    api.Ack
		online bool
		text   string
	)
	switch {
	case m.Topic == mqtt.TopicState && !m.Retained && json.Unmarshal(m.Payload, &state) == nil:
		text = n.stateNews(state, now)
	case m.Topic == mqtt.TopicPass && json.Unmarshal(m.Payload, &pass) == nil:
		text = terminalText(fmt.Sprintf("pass %d of %d %s", pass.Pass, pass.Passes, pass.Event))
		if pass.Event == api.PassFinished {
			text += fmt.Sprintf(" in %.1f s, planned %.1f s", pass.ActualS, pass.PlannedS)
		}
	case m.Topic == mqtt.TopicAck && json.Unmarshal(m.Payload, &ack) == nil && !ack.OK:
		text = "a command was refused: " + terminalText(ack.Error)
	case m.Topic == mqtt.TopicOnline && json.Unmarshal(m.Payload, &online) == nil:
		*n, text = newsreel{}, "offline"
		if online {
			text = "online"
		}
	}
	if text != "" {
		fmt.Fprintln(w, now.Format(time.TimeOnly), text)
	}
}

func (n *newsreel) stateNews(s api.State, now time.Time) string {
	var trouble strings.Builder
	printTrouble(&trouble, s)
	line := stateLine(s)
	changed := s.Phase != n.phase || trouble.String() != n.trouble
	if !changed && (line == n.line || now.Sub(n.printed) < time.Second) {
		return ""
	}
	*n = newsreel{s.Phase, line, trouble.String(), now}
	if changed {
		return strings.TrimSuffix(line+"\n"+n.trouble, "\n")
	}
	return line
}
