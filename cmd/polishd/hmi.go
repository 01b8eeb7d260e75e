package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller/access"
	"polishd/controller/hmi"
	"polishd/controller/mqtt"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newHMICommand) }

// panel is what a page needs when it has no daemon.
type panel struct {
	broker   mqtt.Settings
	page     hmi.Settings
	accounts access.Accounts
	// Each of these files, if named, fills in the rest.
	profileFile, accountsFile string
}

func newHMICommand() *cobra.Command {
	var p panel
	cmd := &cobra.Command{
		Use:   "hmi",
		Short: "Serve the operator's page for every machine on a broker",
		Long: "Serve the operator's page from the MQTT topics alone. Several machines show as a fleet.\n" +
			"Uploads, pre-flight and history stay on each daemon's own page.\n\n" +
			"--machine takes the broker, the accounts, and the page's certificate and host names from a profile.",
		Example: "  polishd hmi --broker tcp://broker.example:1883\n" +
			"  polishd hmi --machine ibf1.yaml --listen :8090",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags := cmd.Flags()
	flags.StringVar(&p.profileFile, "machine", "", "a machine's profile, a YAML `file`")
	flags.StringVar(&p.broker.Broker, "broker", "", "the broker's `URL`: tcp://host:1883, tls://host:8883, ws:// or wss://")
	flags.StringVar((*string)(&p.broker.CAFile), "broker-ca-file", "", "a PEM `file` of the certificates that vouch for the broker")
	flags.StringVar((*string)(&p.broker.CertFile), "broker-cert-file", "", "a client certificate for the broker, a PEM `file`")
	flags.StringVar((*string)(&p.broker.KeyFile), "broker-key-file", "", "that certificate's key, a PEM `file`")
	flags.StringVar(&p.page.Listen, "listen", "127.0.0.1:8090", "the page's `address`; any but loopback needs accounts")
	flags.StringVar((*string)(&p.page.CertFile), "cert-file", "", "the page's certificate, a PEM `file`, for HTTPS")
	flags.StringVar((*string)(&p.page.KeyFile), "key-file", "", "that certificate's key, a PEM `file`")
	flags.StringSliceVar(&p.page.Hosts, "host", nil, "a `name` by which browsers ask for the page; may be repeated")
	flags.StringVar(&p.accountsFile, "accounts", "", "a YAML `file` with an accounts key, as in a profile")
	readLogin := addLoginFlags(cmd)
	cmd.MarkFlagsOneRequired("machine", "broker")
	for _, flag := range []string{"broker", "broker-ca-file", "broker-cert-file"} {
		cmd.MarkFlagsMutuallyExclusive("machine", flag)
	}
	cmd.MarkFlagsRequiredTogether("broker-cert-file", "broker-key-file")
	cmd.MarkFlagsRequiredTogether("cert-file", "key-file")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(p.broker.Validate(), p.page.Validate()); err != nil {
			return usageError{err}
		}
		if err := cmp.Or(p.readProfile(), p.readAccounts()); err != nil {
			return err
		}
		login, err := readLogin()
		if err != nil {
			return err
		}
		return p.serve(cmd, login)
	}
	return cmd
}

func (p *panel) readProfile() error {
	if p.profileFile == "" {
		return nil
	}
	profile, err := configs.LoadProfile(p.profileFile)
	if err != nil {
		return err
	}
	p.broker, p.accounts = profile.MQTT, profile.Accounts
	p.page.Hosts = append(p.page.Hosts, profile.HTTP.Hosts...)
	if p.page.CertFile == "" {
		p.page.CertFile, p.page.KeyFile = profile.HTTP.CertFile, profile.HTTP.KeyFile
	}
	return nil
}

func (p *panel) readAccounts() error {
	const maxBytes = 1 << 20
	if p.accountsFile == "" {
		return nil
	}
	data, err := input.ReadFile(p.accountsFile, maxBytes)
	if err != nil {
		return err
	}
	var file struct {
		Accounts access.Accounts `yaml:"accounts"`
	}
	if err := input.DecodeYAML(p.accountsFile, data, &file); err != nil {
		return err
	}
	if p.accounts = file.Accounts; len(p.accounts) == 0 {
		return &input.Error{File: p.accountsFile, Cause: "there are no accounts", Remedy: "add some with 'polishd passwd'"}
	}
	return nil
}

// connect gives up on a wrong login, but outwaits a broker that is merely away.
func (p *panel) connect(ctx context.Context, login mqtt.Login, log *slog.Logger) (*mqtt.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	client, err := mqtt.Dial(ctx, p.broker, login)
	switch {
	case err == nil, errors.As(err, new(*input.Error)):
		return client, err
	case errors.Is(err, mqtt.ErrLogin):
		return nil, fmt.Errorf("%w; give --user and --password-file", err)
	}
	log.Warn("the broker is out of reach; the page will keep trying", "error", err)
	return mqtt.Open(p.broker, login)
}

func (p *panel) serve(cmd *cobra.Command, login mqtt.Login) error {
	log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	client, err := p.connect(cmd.Context(), login, log)
	if err != nil {
		return err
	}
	defer client.Close()
	server, err := hmi.Serve(p.page, hmi.Options{Client: client, Accounts: p.accounts, Log: log})
	if err != nil {
		return err
	}
	defer server.Close()
	result := struct {
		URL string `json:"url"`
	}{server.URL()}
	if err := printResult(cmd, result, func(w io.Writer) { fmt.Fprintln(w, "The page is at", result.URL) }); err != nil {
		return err
	}
	<-cmd.Context().Done()
	return nil
}
