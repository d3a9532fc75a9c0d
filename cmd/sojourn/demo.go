package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/cli/browser"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/replay"
	"github.com/sojourn/sojourn/replay/archive"
	"github.com/sojourn/sojourn/replay/synth"
)

const (
	demoSymbols = 12
	// demoHistory is the number of days that are loaded first, so that the forecasts are ready.
	demoHistory = 22
	// demoRecent more are published as if live, to give the page bars and scored forecasts.
	demoRecent = 2
)

var demoStart = time.Date(2010, time.January, 18, 0, 0, 0, 0, time.UTC)

// demoRule fires most mornings, where the default rules would leave the page without an alert for days.
var demoRule = online.Rule{
	Name: "dip_likely", Symbols: "*", Measure: online.MeasureProbability, Barrier: 0.995, Horizon: 60, Above: 0.5, Clear: 0.4,
}

type demoFlags struct {
	duration time.Duration
	speed    float64
	open     bool
}

func demoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show live signals on a synthetic market",
		Long: `Demo starts a broker, the service and a synthetic Milan market with made-up
symbols. It opens the live page in a browser and prints the forecasts. It keeps
nothing.`,
		Example: `  sojourn demo
  sojourn demo --for 20s --open=false`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().DurationVar(&f.duration, "for", 0, "end after this `duration` (default: run until interrupted)")
	cmd.Flags().Float64Var(&f.speed, "speed", 60, "run the market at this `multiple` of real time")
	cmd.Flags().BoolVar(&f.open, "open", true, "open the page in a browser, when run from a terminal on a desktop")
	return bind(cmd, f.run, configs.GroupModel, configs.GroupService, configs.GroupWeb, configs.GroupLog)
}

func (f *demoFlags) run(ctx context.Context, in invocation) error {
	if !(f.speed > 0) || f.duration < 0 {
		return misuse{errors.New("--speed and --for must be positive")}
	}
	if f.duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.duration)
		defer cancel()
	}
	in = in.quiet()
	if !in.config.Given("alerts") && !in.config.Given("default_alerts") {
		in.config.Settings.Alerts = append(in.config.Settings.Alerts, demoRule)
	}
	// Made-up ticks stay off the port where real consumers look.
	if !in.config.Given("listen") {
		in.config.Broker.Listen = "127.0.0.1:0"
	}
	n, err := embedScratch(in)
	if err != nil {
		return err
	}
	defer n.close()
	s, err := n.service(in)
	if err != nil {
		return err
	}
	url, stop, err := serveHTTP(in, n, s)
	if err != nil && !in.config.Given("http") { // the usual port is taken
		in.config.Web.Address = "127.0.0.1:0"
		url, stop, err = serveHTTP(in, n, s)
	}
	if err != nil {
		return err
	}
	defer stop()
	fmt.Fprintf(in.stderr, "A synthetic market, at %g times real time.\n  web   %s\n  NATS  %s\n", f.speed, url, n.broker.URL())
	err = n.alongside(ctx, s, func(ctx context.Context) error { return f.trade(ctx, in, n.client, url) })
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// trade loads the history, then opens the page, runs day after day and prints the forecasts.
func (f *demoFlags) trade(ctx context.Context, in invocation, c *client.Client, url string) error {
	market, cal := synth.NewMarket(demoSymbols, 1), in.config.Settings.Calendar
	session := cal.After(demoStart.UnixNano())
	send := func(ctx context.Context, days int, opts replay.Options) error {
		a, err := archive.Collect(func(add func(string, ingest.Batch) error) error {
			for range days {
				if err := market.Day(session, add); err != nil {
					return err
				}
				session = cal.After(session.Close())
			}
			return nil
		})
		if err != nil {
			return err
		}
		defer a.Close()
		return replay.Send(ctx, a, c, opts)
	}
	if err := send(ctx, demoHistory, replay.Options{}); err != nil {
		return err
	}
	if err := send(ctx, demoRecent, replay.Options{Every: 10}); err != nil {
		return err
	}
	if f.open && url != "" && isTerminal(in.stderr) {
		go openPage(in, url)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return c.Watch(ctx, client.WatchOptions{Subject: "signals.fpt.>", Start: client.StartLatest}, printText(in.stdout))
	})
	group.Go(func() (err error) {
		for err == nil {
			err = send(ctx, 1, replay.Options{Speed: f.speed, Calendar: in.config.Settings.CalendarFor})
		}
		return err
	})
	return group.Wait()
}

// openPage does nothing without a desktop, where a text browser would take over the terminal.
func openPage(in invocation, url string) {
	if runtime.GOOS != "darwin" && runtime.GOOS != "windows" && os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") == "" {
		return
	}
	browser.Stdout, browser.Stderr = io.Discard, io.Discard
	if err := browser.OpenURL(url); err != nil {
		in.log.Warn().Err(err).Msgf("no browser opened; go to %s", url)
	}
}
