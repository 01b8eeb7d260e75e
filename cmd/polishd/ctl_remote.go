package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"os/user"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller/access"
	"polishd/controller/api"
	"polishd/controller/mqtt"
)

// presenceTimeout is how long a broker may take to hand over a daemon's retained online.
const presenceTimeout = 3 * time.Second

// remote is ctl's way to a daemon.
type remote struct {
	cmd       *cobra.Command
	load      func() (*configs.Profile, error)
	readLogin func() (mqtt.Login, error)
	timeout   time.Duration

	// These are set by open.
	profile *configs.Profile
	login   mqtt.Login
	client  *mqtt.Client
}

// addRemoteFlags prepares cmd to send verb, or only to listen if that is empty.
func addRemoteFlags(cmd *cobra.Command, verb api.Verb) *remote {
	r := &remote{cmd: cmd, load: addMachineFlag(cmd), readLogin: addLoginFlags(cmd), timeout: 10 * time.Second}
	if verb.Plans() {
		r.timeout = 2 * time.Minute
	}
	cmd.Flags().DurationVar(&r.timeout, "timeout", r.timeout, "how long to wait for the daemon")
	return r
}

// open connects. For a stop it does not wait, and it makes do with a faulty profile.
func (r *remote) open(stop bool) (err error) {
	if r.timeout <= 0 {
		return usageError{errors.New("--timeout must be more than 0")}
	}
	if r.profile, err = r.load(); err != nil && stop {
		r.profile, err = salvageProfile(r.cmd.Flag("machine").Value.String(), err)
	}
	if err != nil {
		return err
	}
	if r.login, err = r.readLogin(); err != nil {
		return err
	}
	if stop {
		r.client, err = mqtt.Open(r.profile.MQTT, r.login)
		return err
	}
	ctx, cancel := context.WithTimeout(r.cmd.Context(), r.timeout)
	defer cancel()
	r.client, err = mqtt.Dial(ctx, r.profile.MQTT, r.login)
	return r.explain(err)
}

// salvageProfile finds the daemon though its profile has been edited into error since it started.
func salvageProfile(path string, refusal error) (*configs.Profile, error) {
	name, settings, err := mqtt.SalvageSettings(path)
	if err != nil {
		return nil, refusal
	}
	return &configs.Profile{Name: name, MQTT: settings}, nil
}

func (r *remote) send(order api.Command) error {
	if err := r.open(order.Verb.Stops()); err != nil {
		return err
	}
	defer r.client.Close()
	if slices.ContainsFunc(r.profile.Accounts, r.isViewer) {
		return fmt.Errorf("%s is a viewer, and cannot send commands; log in as an operator", r.login.User)
	}
	ctx, cancel := context.WithTimeout(r.cmd.Context(), r.timeout)
	defer cancel()
	order.By = cmp.Or(r.login.User, localUser())
	deliver := r.deliver
	if order.Verb.Stops() {
		deliver = r.deliverStop
	}
	ack, err := deliver(ctx, order)
	if err != nil {
		return err
	}
	err = printResult(r.cmd, ack, func(w io.Writer) {
		if ack.OK {
			fmt.Fprintf(w, "%s: %s accepted\n", r.profile.Name, order.Verb)
		}
	})
	if !ack.OK {
		return fmt.Errorf("%s refused %s: %s", r.profile.Name, order.Verb, terminalText(ack.Error))
	}
	return err
}

// isViewer can tell for the embedded broker, which would drop the command without a word.
func (r *remote) isViewer(a access.Account) bool {
	return r.profile.MQTT.Broker == "" && a.Name == r.login.User && a.Role == access.Viewer
}

func localUser() string {
	if me, err := user.Current(); err == nil {
		return me.Username
	}
	return fmt.Sprint("uid ", os.Getuid())
}

func (r *remote) deliver(ctx context.Context, order api.Command) (api.Ack, error) {
	if err := r.awaitOnline(ctx, r.listen()); err != nil {
		return api.Ack{}, err
	}
	ack, err := r.client.Send(ctx, r.profile.Name, order)
	return ack, r.explain(err)
}

// deliverStop trusts nothing that the broker says of the daemon, and outlives its terminal.
func (r *remote) deliverStop(ctx context.Context, order api.Command) (api.Ack, error) {
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	warned := make(chan struct{})
	warning := time.AfterFunc(time.Second, func() {
		defer close(warned)
		fmt.Fprintf(r.cmd.ErrOrStderr(), "No answer to %s yet; trying for %v. If it is urgent, press the emergency stop.\n", order.Verb, r.timeout)
	})
	ack, err := r.client.Send(ctx, r.profile.Name, order)
	if !warning.Stop() {
		<-warned
	}
	if err != nil {
		return ack, fmt.Errorf("%s is NOT confirmed: %w", order.Verb, r.explain(err))
	}
	return ack, nil
}

// listen queues the machine's messages, and drops them if the terminal falls far behind.
func (r *remote) listen() <-chan mqtt.Message {
	messages := make(chan mqtt.Message, 1024)
	r.client.Watch(r.profile.Name, func(m mqtt.Message) {
		select {
		case messages <- m:
		default:
		}
	})
	return messages
}

func (r *remote) awaitOnline(ctx context.Context, messages <-chan mqtt.Message) error {
	ctx, cancel := context.WithTimeout(ctx, presenceTimeout)
	defer cancel()
	for {
		select {
		case m := <-messages:
			if m.Topic == mqtt.TopicOnline && string(m.Payload) == "true" {
				return nil
			} else if m.Topic == mqtt.TopicOnline {
				return fmt.Errorf("the daemon of %s is offline; %s", r.profile.Name, r.startHint())
			}
		case <-ctx.Done():
			return cmp.Or(r.client.Err(), fmt.Errorf("the broker knows no daemon called %s; check the name and this login's rights, or %s",
				r.profile.Name, r.startHint()))
		}
	}
}

func (r *remote) startHint() string {
	return fmt.Sprintf("start it with 'polishd serve --machine %s'", r.cmd.Flag("machine").Value)
}

// explain adds what to do next.
func (r *remote) explain(err error) error {
	switch {
	case errors.Is(err, mqtt.ErrLogin):
		return fmt.Errorf("%w; give --user and --password-file, or set %s and %s", err, userVariable, passwordVariable)
	case errors.Is(err, mqtt.ErrNoAnswer):
		return fmt.Errorf("%w; see 'polishd ctl status', and whether this login may send commands", mqtt.ErrNoAnswer)
	case errors.Is(err, syscall.ECONNREFUSED) && r.profile.MQTT.Broker == "":
		return fmt.Errorf("the daemon of %s is not running (%w); %s", r.profile.Name, err, r.startHint())
	}
	return err
}
