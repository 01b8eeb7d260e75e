package hmi

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"polishd/controller/api"
	"polishd/dwell/input"
)

const (
	// commandLife is how long a command may take to reach its daemon, and to be answered.
	commandLife = 5 * time.Second
	// planPatience is for an answer that follows a pre-flight.
	planPatience = 2 * time.Minute
	maxCommands  = 32
)

// sendCommand publishes a command and answers with its ack.
func (s *site) sendCommand(w http.ResponseWriter, r *http.Request, who user) error {
	machine := r.PathValue("machine")
	// A daemon's accounts, and its login at the broker, are for its own machine.
	if s.Daemon != nil && machine != s.Daemon.Name {
		return refuse(http.StatusForbidden, "this page commands only %s", s.Daemon.Name)
	}
	var cmd api.Command
	if err := readJSON(w, r, &cmd); err != nil {
		return err
	}
	cmd.By = cmp.Or(who.name, "page")
	ctx := r.Context()
	if cmd.Verb.Stops() {
		// A stop stands even if its page is closed at once.
		ctx = context.WithoutCancel(ctx)
	} else {
		if err := s.commands.take("commands"); err != nil {
			return err
		}
		defer s.commands.release()
		latest := s.fleet.unixS(machine) + commandLife.Seconds()
		cmd.ExpiresUnixS = min(cmp.Or(cmd.ExpiresUnixS, latest), latest)
	}
	patience := commandLife
	if cmd.Verb.Plans() {
		patience = planPatience
	}
	allowWriting(w, patience+ioTimeout)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ack, err := s.Client.Send(ctx, machine, cmd)
	switch {
	case errors.As(err, new(*input.Error)):
		return refusal{http.StatusBadRequest, err}
	case errors.Is(err, context.DeadlineExceeded):
		return refuse(http.StatusGatewayTimeout, "%s did not answer within %.0f s", machine, patience.Seconds())
	case err != nil:
		return refusal{http.StatusBadGateway, err}
	}
	return writeJSON(w, http.StatusOK, ack)
}
