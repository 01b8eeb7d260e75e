package mqtt

import "context"

// run keeps the daemon on its broker until Close. It is the only goroutine that publishes.
func (l *Link) run(ctx context.Context) {
	defer close(l.done)
	var reported string
	for {
		// A try that begins after Close is the last, and carries what an outage held back.
		last := l.closing.Err() != nil
		s, err := l.endpoint.connect(ctx, l.hear)
		if err == nil {
			if err = l.greet(s); err == nil {
				reported = ""
				err = l.publishAll(s)
			}
			s.end(err)
		}
		if err == nil || last {
			return
		}
		if err.Error() != reported {
			reported = err.Error()
			l.log.Warn("without MQTT, and trying again", "cause", reported)
		}
		pause(l.closing)
	}
}

// hear runs on paho's one goroutine for messages, so it only hands things on.
func (l *Link) hear(m Message) {
	switch {
	case m.Topic == topicCmd:
		if stop := l.intake.receive(m.Payload, m.Retained); stop && m.Retained {
			nudge(l.stopRetained)
		}
	case m.Retained:
	case m.Topic == TopicOnline && string(m.Payload) != online:
		nudge(l.saidOffline)
	case m.Topic == TopicState && l.twin.hear(m.Payload):
		// A log that is slow to write must not hold up the next command.
		go l.log.Error(errTwin.Error(), "name", l.name)
	}
}

// greet subscribes, and only then says online. The state goes first, so that nobody takes
// one that the broker retained from earlier for the present one.
func (l *Link) greet(s *session) error {
	if err := s.subscribe(l.name, topicCmd); err != nil {
		return err
	}
	if l.broker == nil {
		if err := s.subscribe(l.name, TopicOnline, TopicState); err != nil {
			l.log.Warn("a second daemon of this name would go unnoticed", "cause", err)
		}
	}
	if state, ok := l.outbox.skipToNewestState(); ok {
		if err := l.publish(s, state); err != nil {
			return err
		}
	}
	if err := l.say(s, online); err != nil {
		return err
	}
	l.log.Info("online", "broker", l.URL(), "topics", topicRoot+l.name+"/#")
	l.heardOnce.Do(func() { close(l.heard) })
	return nil
}

// publishAll returns nil once it has said offline, and otherwise why the session failed.
func (l *Link) publishAll(s *session) (err error) {
	for err == nil {
		select {
		case <-l.outbox.wake:
			err = l.flush(s)
		case <-l.saidOffline:
			// It was the will of an earlier daemon, which the broker has only now missed.
			err = l.say(s, online)
		case <-l.stopRetained:
			// Left there, it would stop the machine at every reconnection.
			err = s.publish(topicCmd.of(l.name), 0, true, nil)
		case <-l.closing.Done():
			return l.leave(s)
		case <-s.ctx.Done():
			err = context.Cause(s.ctx)
		}
	}
	return err
}

func (l *Link) leave(s *session) error {
	if err := l.flush(s); err != nil {
		return err
	}
	if err := l.say(s, offline); err != nil {
		return err
	}
	s.disconnect()
	return nil
}

func (l *Link) flush(s *session) error {
	for {
		next, ok := l.outbox.take()
		if !ok {
			return nil
		}
		if err := l.publish(s, next); err != nil {
			nudge(l.outbox.wake) // for the next session
			return err
		}
	}
}

func (l *Link) publish(s *session, m letter) error {
	if m.topic != TopicPass {
		return s.publish(m.topic.of(l.name), 0, m.topic == TopicState, m.payload)
	}
	// At QoS 1, a broker that woke from a stall would deliver both this and the copy sent on
	// the next connection. At QoS 2 it holds this one for a release that never comes.
	err := s.publish(m.topic.of(l.name), 2, false, m.payload)
	if err != nil {
		l.outbox.putBack(m)
	}
	return err
}

func (l *Link) say(s *session, presence string) error {
	return s.publish(TopicOnline.of(l.name), 1, true, []byte(presence))
}
