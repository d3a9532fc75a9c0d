package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/signal"
)

type watchFlags struct {
	json, all, stop bool
}

func watchCommand() *cobra.Command {
	var f watchFlags
	cmd := &cobra.Command{
		Use:   "watch [SUBJECT]",
		Short: "Print signals as they come",
		Long: `Watch prints the running service's messages on SUBJECT, which is signals.> unless
given. Bars are on bars.>, refused ticks on rejects.>, and > is everything.`,
		Example: `  sojourn watch
  sojourn watch signals.fpt.ENI.MI --json
  sojourn watch 'bars.>' --all --stop`,
		Args: cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&f.json, "json", false, "print each message as it was published")
	cmd.Flags().BoolVar(&f.all, "all", false, "start with the stored messages")
	cmd.Flags().BoolVar(&f.stop, "stop", false, "exit after the stored messages")
	return bind(cmd, f.run, configs.GroupAccess, configs.GroupLog)
}

func (f *watchFlags) run(ctx context.Context, in invocation) error {
	opts := client.WatchOptions{Subject: "signals.>"}
	if len(in.args) > 0 {
		opts.Subject = in.args[0]
	}
	if f.all || f.stop {
		opts.Start = client.StartAll
	}
	if f.stop {
		now := make(chan struct{})
		close(now)
		opts.Until = now
	}
	n, err := connect(in)
	if err != nil {
		return err
	}
	defer n.close()
	show := printText(in.stdout)
	if f.json {
		show = printJSON(in.stdout)
	}
	if err := n.client.Watch(ctx, opts, show); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func printJSON(w io.Writer) func(client.Event) error {
	return func(e client.Event) error {
		_, err := fmt.Fprintf(w, "%s\n", e.Data)
		return err
	}
}

func printText(w io.Writer) func(client.Event) error {
	return func(e client.Event) error {
		m, err := e.Message()
		if err != nil {
			return printJSON(w)(e) // a kind from a later release
		}
		h := m.Head()
		_, err = fmt.Fprintf(w, "%s  %-10s %-8s %s\n", h.Time.Format("2006-01-02 15:04Z"), h.Kind, h.Symbol, describe(m))
		return err
	}
}

func describe(m signal.Message) string {
	switch m := m.(type) {
	case *signal.Bar:
		return fmt.Sprintf("open %g high %g low %g close %g volume %g trades %d", m.Open, m.High, m.Low, m.Close, m.Volume, m.Trades)
	case *signal.FPT:
		return describeFPT(m)
	case *signal.Test:
		rejected := 0
		for _, p := range m.Pairs {
			if p.Rejected != nil && *p.Rejected {
				rejected++
			}
		}
		return fmt.Sprintf("geometric sojourns rejected in %d of %d pairs", rejected, len(m.Pairs))
	case *signal.Feed:
		return fmt.Sprintf("%d ticks taken, refused: %s", m.Accepted, strings.TrimPrefix(fmt.Sprint(m.Refused), "map"))
	case *signal.Reject:
		return strings.TrimSpace(fmt.Sprintf("%s, number %d. %s", m.Reason, m.Count, m.Detail))
	case *signal.Alert:
		return fmt.Sprintf("%s %s: %s", m.Rule, m.Status, m.Text)
	}
	return "updated; --json shows it"
}

func describeFPT(m *signal.FPT) string {
	if !m.Ready {
		return fmt.Sprintf("%-9g not ready after %d returns", m.Price, m.Observations)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%-9g within %v min:", m.Price, m.Horizons)
	for _, b := range m.Barriers {
		fmt.Fprintf(&text, "  %+.4g%% [", 100*(b.Rho-1))
		for h, p := range b.P {
			if h > 0 {
				text.WriteByte(' ')
			}
			fmt.Fprintf(&text, "%.3f", p)
		}
		text.WriteByte(']')
	}
	return text.String()
}
