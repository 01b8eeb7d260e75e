package main

import (
	"context"
	"errors"
	"log/slog"
	"sync"

	"polishd/configs"
	"polishd/controller"
	"polishd/controller/api"
	"polishd/controller/hmi"
	"polishd/controller/metrics"
	"polishd/controller/mqtt"
)

// daemon is a machine's controller at work, with its broker and its page.
type daemon struct {
	control            *controller.Controller
	states             *stateWatch
	brokerURL, pageURL string
	// closers stop the machine safely before they take anything else away.
	closers
}

func startDaemon(ctx context.Context, p *configs.Profile, log *slog.Logger) (*daemon, error) {
	d := &daemon{}
	if err := d.start(ctx, p, log); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *daemon) start(ctx context.Context, p *configs.Profile, log *slog.Logger) error {
	machine, err := wire(p, log, &d.closers)
	if err != nil {
		return err
	}
	gauges := metrics.New()
	machine.Observe = gauges.Observe
	d.control = controller.New(machine)
	link, err := mqtt.Serve(p.Name, p.MQTT, p.Accounts, d.control, log)
	if err != nil {
		return err
	}
	d.add(link)
	client, err := link.Dial(ctx)
	if err != nil {
		return err
	}
	d.add(client)
	page, err := hmi.Serve(p.HTTP, hmi.Options{
		Client: client, Accounts: p.Accounts, Log: log,
		Daemon: &hmi.Daemon{Name: p.Name, Jobs: machine.Jobs, StateDir: machine.StateDir, Metrics: gauges.Handler()},
	})
	if err != nil {
		return err
	}
	d.add(page)
	d.brokerURL, d.pageURL, d.states = link.URL(), page.URL(), newStateWatch(link)
	d.closers = append(d.closers, runControl(ctx, d.control, d.states))
	return nil
}

// runControl starts a control loop. Its stop returns once the machine is safe. The end
// of ctx aborts too, since whoever would call stop may be stuck on a paused terminal.
func runControl(ctx context.Context, control *controller.Controller, publisher api.Publisher) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var loop sync.WaitGroup
	loop.Go(func() { control.Run(ctx, publisher) })
	return func() error {
		cancel()
		loop.Wait()
		return nil
	}
}

// stateWatch lets this process follow its own controller, whatever the broker does.
type stateWatch struct {
	next    api.Publisher
	changed chan struct{}

	mu    sync.Mutex
	state api.State
}

func newStateWatch(next api.Publisher) *stateWatch {
	return &stateWatch{next: next, changed: make(chan struct{}, 1), state: api.State{Phase: api.Connecting}}
}

func (w *stateWatch) PublishState(s api.State) {
	w.next.PublishState(s)
	w.mu.Lock()
	w.state = s
	w.mu.Unlock()
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

func (w *stateWatch) PublishPass(p api.Pass) { w.next.PublishPass(p) }

func (w *stateWatch) latest() api.State {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.state
}

// await shows until the latest state, as it changes, and returns the one that it accepts.
func (w *stateWatch) await(ctx context.Context, until func(api.State) bool) (api.State, error) {
	for {
		state := w.latest()
		if until(state) {
			return state, nil
		}
		select {
		case <-w.changed:
		case <-ctx.Done():
			return state, ctx.Err()
		}
	}
}

func standing(s api.State) bool { return s.Phase.Stands() }

// troubleOf is a state's fault or notice as an error, with its remedy.
func troubleOf(s api.State) error {
	text := "the machine is " + string(s.Phase)
	if s.Phase == api.Fault {
		text = "fault"
	}
	if cause := s.Fault + s.Notice; cause != "" {
		text += ": " + cause
	}
	return errors.New(terminalText(text))
}
