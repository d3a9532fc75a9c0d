package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/display"
	"github.com/sojourn/sojourn/online/signal"
)

type watchFlags struct {
	json, all, latest, stop bool
	after                   uint64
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
  sojourn watch 'signals.alert.>' --latest
  sojourn watch 'bars.>' --all --stop`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(watchSubjects(), cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace),
	}
	cmd.Flags().BoolVar(&f.json, "json", false, "print each message as it was published")
	cmd.Flags().BoolVar(&f.all, "all", false, "start with the stored messages")
	cmd.Flags().BoolVar(&f.latest, "latest", false, "start with the latest message of each kind and symbol")
	cmd.Flags().Uint64Var(&f.after, "after", 0, "resume after the stored message with this `sequence`")
	cmd.Flags().BoolVar(&f.stop, "stop", false, "exit after the stored messages")
	cmd.MarkFlagsMutuallyExclusive("all", "latest", "after")
	return bind(cmd, f.run, configs.GroupAccess, configs.GroupLog)
}

func watchSubjects() (starts []string) {
	for _, kind := range signal.Kinds() {
		starts = append(starts, kind.Subject(""))
	}
	return starts
}

func (f *watchFlags) run(ctx context.Context, in invocation) error {
	opts := client.WatchOptions{Subject: "signals.>", After: f.after}
	if len(in.args) > 0 {
		opts.Subject = in.args[0]
	}
	if f.latest {
		opts.Start = client.StartLatest
	} else if f.all || f.stop {
		opts.Start = client.StartAll
	}
	if f.stop {
		now := make(chan struct{})
		close(now)
		opts.Until = now
	}
	return withClient(in, func(c *client.Client) error { return f.print(ctx, in, c, opts) })
}

func (f *watchFlags) print(ctx context.Context, in invocation, c *client.Client, opts client.WatchOptions) error {
	show := printText(in.stdout)
	if f.json {
		show = printJSON(in.stdout)
	}
	shown := f.after
	err := c.Watch(ctx, opts, func(e client.Event) error {
		if err := show(e); err != nil {
			return err
		}
		shown = e.Sequence
		return nil
	})
	if shown != 0 && (err != nil || f.after != 0) && !errors.Is(err, client.ErrSequence) {
		in.log.Info().Uint64("after", shown).Msgf("resume with --after %d", shown)
	}
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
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
		_, err = fmt.Fprintln(w, display.Line(m))
		return err
	}
}
