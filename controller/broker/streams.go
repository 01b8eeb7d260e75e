package broker

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	messageStream = "$MQTT_msgs"
	// keepFor is how long messages wait for a persistent session that has gone away.
	keepFor = 10 * time.Minute
)

// streams are those that the server's MQTT layer would create, but in memory and bounded.
func streams() []server.StreamConfig {
	configs := []server.StreamConfig{
		{Name: "$MQTT_sess", Subjects: []string{"$MQTT.sess.>"}, MaxMsgsPer: 1},
		{Name: "$MQTT_rmsgs", Subjects: []string{"$MQTT.rmsgs.>"}, MaxMsgsPer: 1},
		{Name: messageStream, Subjects: []string{"$MQTT.msgs.>"}, Retention: server.InterestPolicy, MaxAge: keepFor},
		{Name: "$MQTT_out", Subjects: []string{"$MQTT.out.>"}, Retention: server.InterestPolicy, MaxAge: keepFor},
		// The server's own refuses new messages when it is full, so that anyone could
		// fill it, and it would then take no more pass events.
		{Name: "$MQTT_qos2in", Subjects: []string{"$MQTT.qos2.in.>"}, MaxMsgsPer: 1, MaxAge: keepFor},
	}
	for i := range configs {
		configs[i].Storage = server.MemoryStorage
		configs[i].MaxBytes = 2 << 20
	}
	return configs
}

// createStreams forestalls the server, which would keep its streams in files: a slow or
// full disk would then shut operators out, and commands would outlive the daemon. The
// server offers this through its wire protocol only.
func createStreams(s *server.Server, secret string) error {
	conn, err := s.InProcessConn()
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(loginTimeout)); err != nil {
		return err
	}
	replies := bufio.NewScanner(conn)
	replies.Scan() // the greeting
	const hello = "CONNECT {\"verbose\":false,\"user\":%q,\"pass\":%q}\r\nSUB created 1\r\n"
	if _, err := fmt.Fprintf(conn, hello, daemonUser, secret); err != nil {
		return err
	}
	for _, config := range streams() {
		body, err := json.Marshal(config)
		if err != nil {
			return err
		}
		subject := fmt.Sprintf(server.JSApiStreamCreateT, config.Name)
		if _, err := fmt.Fprintf(conn, "PUB %s created %d\r\n%s\r\n", subject, len(body), body); err != nil {
			return err
		}
		if err := readCreated(replies); err != nil {
			return fmt.Errorf("creating %s: %w", config.Name, err)
		}
	}
	return nil
}

func readCreated(replies *bufio.Scanner) error {
	for replies.Scan() {
		if !strings.HasPrefix(replies.Text(), "{") {
			continue
		}
		var reply server.ApiResponse
		if err := json.Unmarshal(replies.Bytes(), &reply); err != nil {
			return err
		}
		return reply.ToError()
	}
	return cmp.Or(replies.Err(), io.ErrUnexpectedEOF)
}

// undelivered counts the QoS 1 and 2 messages that some subscriber has yet to confirm.
func undelivered(s *server.Server) uint64 {
	info, err := s.Jsz(&server.JSzOptions{Accounts: true, Streams: true})
	if err != nil {
		return 0
	}
	for _, account := range info.AccountDetails {
		for _, stream := range account.Streams {
			if stream.Name == messageStream {
				return stream.State.Msgs
			}
		}
	}
	return 0
}
