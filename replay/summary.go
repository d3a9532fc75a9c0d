package replay

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/sync/errgroup"

	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/internal/geometric"
)

// manySymbols is the number from which it is quicker to read every symbol's last signals than to ask for each.
const manySymbols = 100

// WriteSummary describes the symbols for a person, from their last stored signals.
func WriteSummary(ctx context.Context, w io.Writer, from *client.Client, symbols []string) error {
	kinds := []signal.Kind{signal.KindFeed, signal.KindFPT, signal.KindTest}
	texts := make([][]string, len(kinds))
	group, ctx := errgroup.WithContext(ctx)
	for i, kind := range kinds {
		texts[i] = make([]string, len(symbols))
		group.Go(func() error {
			return eachLatest(ctx, from, kind, symbols, func(at int, m signal.Message) { texts[i][at] = describe(m) })
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	for i, symbol := range symbols {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintln(out, symbol)
		for _, text := range texts {
			fmt.Fprint(out, text[i])
		}
	}
	return out.Flush()
}

// eachLatest visits, from several goroutines, the last stored message of a kind for each of the symbols, with that one's index.
func eachLatest(ctx context.Context, from *client.Client, kind signal.Kind, symbols []string, visit func(int, signal.Message)) error {
	latest := func(symbol string) (signal.Message, error) { return from.Latest(ctx, kind, symbol) }
	if len(symbols) >= manySymbols {
		now, events := make(chan struct{}), make(map[string]client.Event, len(symbols))
		close(now)
		err := from.Watch(ctx, client.WatchOptions{Subject: kind.Subject("") + ">", Start: client.StartLatest, Until: now}, func(e client.Event) error {
			events[e.Subject] = e
			return nil
		})
		if err != nil {
			return err
		}
		latest = func(symbol string) (signal.Message, error) {
			if e, stored := events[kind.Subject(symbol)]; stored {
				return e.Message()
			}
			return nil, nil
		}
	}
	var group errgroup.Group
	for first, step := 0, runtime.GOMAXPROCS(0); first < step; first++ {
		group.Go(func() error {
			for i := first; i < len(symbols); i += step {
				if m, err := latest(symbols[i]); err != nil {
					return err
				} else if m != nil {
					visit(i, m)
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func describe(m signal.Message) string {
	var text strings.Builder
	switch m := m.(type) {
	case *signal.Feed:
		describeFeed(&text, m)
	case *signal.FPT:
		describeForecast(&text, m)
	case *signal.Test:
		describeTest(&text, m)
	}
	return text.String()
}

func describeFeed(w *strings.Builder, f *signal.Feed) {
	days := "days"
	if f.Days == 1 {
		days = "day"
	}
	fmt.Fprintf(w, "  ticks     %s\n  bars      %d in %d %s\n", describeCounts(f.Accepted, f.Refused), f.Bars, f.Days, days)
}

func describeCounts(taken uint64, refused map[string]uint64) string {
	var total uint64
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(refused)) {
		total += refused[reason]
		reasons = append(reasons, fmt.Sprintf("%d %s", refused[reason], reason))
	}
	text := fmt.Sprintf("%d read = %d taken + %d refused", taken+total, taken, total)
	if total > 0 {
		text += " (" + strings.Join(reasons, ", ") + ")"
	}
	return text
}

func describeForecast(w *strings.Builder, f *signal.FPT) {
	if !f.Ready {
		fmt.Fprintf(w, "  forecast  not ready after %d returns\n", f.Observations)
		return
	}
	fmt.Fprintf(w, "  forecast  %s model, from %g at %s\n", f.Model, f.Price, f.Time.Format("2006-01-02 15:04 MST"))
	describeChances(w, f, "a trade touches", func(b signal.Barrier) []float64 { return b.PTouch })
	describeChances(w, f, "a close reaches", func(b signal.Barrier) []float64 { return b.P })
}

func describeChances(w *strings.Builder, f *signal.FPT, what string, chances func(signal.Barrier) []float64) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "          chance that "+what+"\t")
	for _, h := range f.Horizons {
		if h == signal.Close {
			fmt.Fprint(table, "by the close\t")
		} else {
			fmt.Fprintf(table, "in %d min\t", h)
		}
	}
	for _, b := range f.Barriers {
		fmt.Fprintf(table, "\n%.6g (%+.4g%%)\t", b.Level, 100*(b.Rho-1))
		for _, p := range chances(b) {
			fmt.Fprintf(table, "%.1f%%\t", 100*p)
		}
	}
	fmt.Fprintln(table)
	_ = table.Flush() // a strings.Builder cannot fail
}

func describeTest(w *strings.Builder, t *signal.Test) {
	if t.Memory {
		fmt.Fprintf(w, "  test      not a Markov chain (log e-value %.1f); changing volatility is enough for that\n", t.LogE)
	} else {
		fmt.Fprintf(w, "  test      no evidence yet against a Markov chain (log e-value %.1f)\n", t.LogE)
	}
	tally := geometric.Count(t)
	if tally.Decided == 0 {
		w.WriteString("            too few transitions to decide any pair\n")
		return
	}
	var strongest signal.Pair
	for _, p := range t.Pairs {
		if p.Rejected != nil && (strongest.P == nil || *p.P < *strongest.P) {
			strongest = p
		}
	}
	fmt.Fprintf(w, "            geometric sojourns rejected at %.4g%% in %d of %d decided pairs after Holm's adjustment, %d unadjusted\n",
		100*t.Alpha, tally.RejectedHolm, tally.Decided, tally.Rejected)
	fmt.Fprintf(w, "            strongest score %.2f, from state %d to %d\n", *strongest.Score, strongest.From, strongest.To)
}
