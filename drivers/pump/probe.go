package pump

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/stat"

	"polishd/drivers/modbus"
	"polishd/drivers/probe"
)

// prober speaks to the pump without Connect, which would stop it and go on polling.
type prober struct {
	*Pump
	way *link
}

// Probe is the steps that check a pump against its register map.
func (p *Pump) Probe() []probe.Step {
	t := &prober{Pump: p}
	return []probe.Step{
		{Name: "pump.link", Needed: true, Run: t.reach},
		{Name: "pump.pressure", Run: t.pressure},
		{Name: "pump.status", Run: t.status},
		{Name: "pump.run", Effect: probe.Processes, Run: t.stopping(t.hold)},
		{Name: "pump.watchdog", Effect: probe.Processes, Run: t.stopping(t.watchdog)},
	}
}

func (t *prober) reach(ctx context.Context) (_ string, err error) {
	if t.way, err = t.open(ctx); err != nil {
		return "", err
	}
	found := t.way.pump.String()
	if t.way.simulated {
		found += ", the simulator"
	}
	if t.way.watchdogS > 0 {
		found += fmt.Sprintf("; its watchdog is %g s", t.way.watchdogS)
	}
	return found, nil
}

func (t *prober) pressure(ctx context.Context) (string, error) {
	pressureBar, err := t.way.pressure(ctx)
	if err == nil {
		err = t.settings.sane(pressureBar)
	}
	return fmt.Sprintf("%.3f bar; compare it with a gauge", pressureBar), err
}

func (t *prober) status(ctx context.Context) (string, error) {
	if t.way.registers.Status == nil {
		return "", probe.Skip("the map has no status word")
	}
	word, err := t.way.status(ctx)
	if errors.As(err, new(faultWord)) {
		return err.Error() + "; it is reset before a start", nil
	}
	return fmt.Sprintf("%#04x", word), err
}

func (t *prober) stopping(run func(context.Context) (string, error)) func(context.Context) (string, error) {
	return func(ctx context.Context) (string, error) {
		if err := errors.Join(t.way.stop(ctx), t.way.reset(ctx)); err != nil {
			return "", err
		}
		found, err := run(ctx)
		lasting := context.WithoutCancel(ctx)
		return found, errors.Join(err, t.way.stop(lasting), t.way.reset(lasting))
	}
}

// settle runs the pump until it has given n settled readings, and leaves it running.
func (t *prober) settle(ctx context.Context, n int) (readings []float64, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := session{link: t.way, report: func(pressureBar float64, settled bool) {
		if settled {
			readings = append(readings, pressureBar)
		}
		if len(readings) == n {
			cancel()
		}
	}}
	if err = s.run(ctx); len(readings) < n {
		return nil, err
	}
	return readings, nil
}

func (t *prober) hold(ctx context.Context) (string, error) {
	readings, err := t.settle(ctx, 80)
	if err != nil {
		return "", err
	}
	mean, spread := stat.MeanStdDev(readings, nil)
	return fmt.Sprintf("holds %.3f bar, ±%.3f RMS, which is ±%.2f %% of the removal rate", mean, spread,
		100*(t.settings.rate(t.settings.SetpointBar+spread)-1)), nil
}

// watchdog falls silent with the pump running, as a dead host does.
func (t *prober) watchdog(ctx context.Context) (string, error) {
	if _, err := t.settle(ctx, 1); err != nil {
		return "", err
	}
	silentS := t.way.watchdogS
	if silentS == 0 {
		silentS = maxWatchdogS
	}
	silentS += 1 + 3*t.settings.LagS
	if err := modbus.Pause(ctx, time.Duration(silentS*float64(time.Second))); err != nil {
		return "", err
	}
	pressureBar, err := t.way.pressure(ctx)
	if err == nil && !(pressureBar < t.settings.minBar()) {
		err = fmt.Errorf("after %.1f s of silence the pressure is still %.3g bar; set the pump's timeout action to stop", silentS, pressureBar)
	}
	return fmt.Sprintf("stopped by itself within %.1f s", silentS), err
}
