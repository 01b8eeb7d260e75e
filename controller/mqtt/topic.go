// Package mqtt carries the api package's payloads over MQTT 3.1.1. A Link is the daemon's
// end and a Client is a panel's.
//
// Both ends use clean sessions, and a new paho client for each connection, so nothing that
// was queued for one connection is replayed on the next. Commands are subscribed to at QoS 0:
// on a clean session QoS 1 would promise no more, and its in-flight window is where a broker
// delays and then drops messages in a flood.
package mqtt

import (
	"fmt"
	"strings"
	"unicode"

	"polishd/dwell/input"
)

// Topic is the last level of polishd/NAME/TOPIC.
type Topic string

// The topics.
const (
	TopicOnline Topic = "online"
	TopicState  Topic = "state"
	TopicPass   Topic = "pass"
	TopicAck    Topic = "ack"
	topicCmd    Topic = "cmd"
)

// AllMachines stands for every machine on the broker in Client.Watch.
const AllMachines = "+"

const (
	topicRoot    = "polishd/"
	maxNameBytes = 64
)

func (t Topic) of(machine string) string { return topicRoot + machine + "/" + string(t) }

func splitTopic(full string) (machine string, topic Topic) {
	machine, last, _ := strings.Cut(strings.TrimPrefix(full, topicRoot), "/")
	return machine, Topic(last)
}

// checkName refuses a machine's name that is not one plain level of a topic.
func checkName(machine string) error {
	unfit := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r)
	}
	if machine == "" || len(machine) > maxNameBytes || strings.ContainsFunc(machine, unfit) {
		return input.BadKey("name", fmt.Sprintf("%.80q cannot be part of an MQTT topic", machine),
			fmt.Sprintf("use up to %d letters, digits, dots, dashes and underscores", maxNameBytes))
	}
	return nil
}
