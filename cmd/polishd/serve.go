package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"polishd/controller/api"
)

func init() { commands = append(commands, newServeCommand) }

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve --machine FILE",
		Short: "Be the machine's daemon: take commands over MQTT and serve the operator's page",
		Long: "Connects to the machine and waits for commands. It moves nothing until told to, and an\n" +
			"unfinished run waits as interrupted. SIGTERM, Ctrl-C or the closing of its terminal aborts any\n" +
			"motion, then exits.\n\n" +
			"The log goes to standard error as key=value lines, or with --json as JSON lines.",
		Example: "  polishd serve --machine machine.yaml",
		Args:    cobra.NoArgs,
	}
	load := addMachineFlag(cmd)
	verbose := cmd.Flags().Bool("verbose", false, "log the drivers' details too")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		profile, err := load()
		if err != nil {
			return err
		}
		level := slog.LevelInfo
		if *verbose {
			level = slog.LevelDebug
		}
		keepHeapSmall()
		ctx, release := guardSignals(cmd.Context())
		defer release()
		log, flush := newLog(cmd.ErrOrStderr(), level, wantsJSON(cmd))
		defer flush()
		d, err := startDaemon(ctx, profile, log)
		if err != nil {
			return err
		}
		log.Info("serving", "machine", profile.Name, "broker", d.brokerURL, "page", d.pageURL)
		watched, unwatch := context.WithCancel(context.Background())
		defer unwatch()
		go feedWatchdog(watched, d.control.LastTick)
		notify(systemd.SdNotifyReady)
		<-ctx.Done()
		notify(systemd.SdNotifyStopping)
		if err := d.Close(); err != nil {
			return err
		}
		return printResult[api.State](cmd, d.states.latest(), func(io.Writer) {})
	}
	return cmd
}

// keepHeapSmall halves the collector's headroom, unless GOGC sets it. A run makes little garbage, so that costs little time.
func keepHeapSmall() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}

// notify does nothing outside systemd. Inside it, a lost message ends in systemd's own timeout.
func notify(state string) { _, _ = systemd.SdNotify(false, state) }

// feedWatchdog passes the control loop's pulse on, so that the loop itself never waits on a socket.
func feedWatchdog(ctx context.Context, lastTick func() time.Time) {
	limit, err := systemd.SdWatchdogEnabled(false)
	if err != nil || limit == 0 {
		return
	}
	ticker := time.NewTicker(limit / 4)
	defer ticker.Stop()
	for fed := lastTick(); ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		if tick := lastTick(); tick.After(fed) {
			fed = tick
			notify(systemd.SdNotifyWatchdog)
		}
	}
}
