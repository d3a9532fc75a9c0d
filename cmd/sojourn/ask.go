package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online/signal"
)

type askFlags struct {
	barriers, horizons []string
	levels             []float64
	timeout            time.Duration
	json               bool
}

func askCommand() *cobra.Command {
	var f askFlags
	cmd := &cobra.Command{
		Use:   "ask SYMBOL",
		Short: "Ask the running service for one forecast",
		Long: `Ask prints the chance that a minute's close of SYMBOL reaches each barrier within
each horizon, from its last bar. Any barriers and horizons will do; those that
are left out are the service's own.`,
		Example: `  sojourn ask ENI.MI
  sojourn ask ENI.MI --barriers +2%,-2% --horizons 30,2h,close
  sojourn ask ENI.MI --levels 7.50 --json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("give one symbol, such as sojourn ask ENI.MI")
			}
			return signal.CheckSymbol(args[0])
		},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().StringSliceVar(&f.barriers, "barriers", nil, "`ratios` to the last close, such as 1.005, or moves, such as +0.5%")
	cmd.Flags().Float64SliceVar(&f.levels, "levels", nil, "barriers as `prices`")
	cmd.Flags().Lookup("levels").DefValue = ""
	cmd.Flags().StringSliceVar(&f.horizons, "horizons", nil, "trading `minutes`, or close")
	cmd.Flags().DurationVar(&f.timeout, "timeout", 30*time.Second, "give up after this `duration`")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the answer as an fpt message")
	return bind(cmd, f.run, configs.GroupAccess, configs.GroupLog)
}

func (f *askFlags) question() (signal.Question, error) {
	q := signal.Question{Levels: f.levels}
	for _, text := range f.barriers {
		rho, err := configs.ParseBarrier(text)
		if err != nil || math.IsNaN(rho) || math.IsInf(rho, 0) {
			return q, fmt.Errorf("--barriers: %q is not a barrier such as 1.005 or -0.5%%", text)
		}
		q.Barriers = append(q.Barriers, rho)
	}
	for _, level := range f.levels {
		if !(level > 0) || math.IsInf(level, 0) {
			return q, fmt.Errorf("--levels: %v is not a price", level)
		}
	}
	for _, text := range f.horizons {
		h, err := signal.ParseHorizon(text)
		if err != nil {
			return q, fmt.Errorf("--horizons: %w", err)
		}
		q.Horizons = append(q.Horizons, h)
	}
	return q, nil
}

func (f *askFlags) run(ctx context.Context, in invocation) error {
	q, err := f.question()
	if err != nil {
		return misuse{err}
	}
	n, err := connect(in)
	if err != nil {
		return err
	}
	defer n.close()
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	defer cancel()
	fpt, err := n.client.Ask(ctx, in.args[0], q)
	switch refusal, refused := errors.AsType[*signal.AskError](err); {
	case refused && refusal.Code == signal.CodeBadQuestion:
		return misuse{err}
	case err != nil:
		return err
	case f.json:
		return json.NewEncoder(in.stdout).Encode(fpt)
	}
	return printAnswer(in.stdout, fpt)
}

func printAnswer(w io.Writer, fpt *signal.FPT) error {
	fmt.Fprintf(w, "%s closed at %s on %s (%s model).\n", fpt.Symbol, priceText(fpt.Price, 10), fpt.Time.Format(timeLayout), fpt.Model)
	if !fpt.Ready {
		_, err := fmt.Fprintf(w, "The model is not ready after %d returns; it needs two full days at most.\n", fpt.Observations)
		return err
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "\nbarrier\tlevel\t")
	for _, h := range fpt.Horizons {
		fmt.Fprintf(table, "%s\t", horizonText(h))
	}
	for _, b := range fpt.Barriers {
		fmt.Fprintf(table, "\n%s\t%s\t", moveText(b.Rho), priceText(b.Level, 6))
		for _, p := range b.P {
			fmt.Fprintf(table, "%s\t", chanceText(p))
		}
	}
	fmt.Fprintln(table)
	return table.Flush()
}
