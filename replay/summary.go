package replay

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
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
	texts := make([]map[string]string, len(kinds))
	group, ctx := errgroup.WithContext(ctx)
	for i, kind := range kinds {
		texts[i] = make(map[string]string, len(symbols))
		group.Go(func() error {
			return eachLatest(ctx, from, kind, symbols, func(m signal.Message) { texts[i][m.Head().Symbol] = describe(m) })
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
			fmt.Fprint(out, text[symbol])
		}
	}
	return out.Flush()
}

// eachLatest visits the last stored message of a kind for each of the symbols, and perhaps for others.
func eachLatest(ctx context.Context, from *client.Client, kind signal.Kind, symbols []string, visit func(signal.Message)) error {
	if len(symbols) >= manySymbols {
		now := make(chan struct{})
		close(now)
		return from.Watch(ctx, client.WatchOptions{Subject: kind.Subject("") + ">", Start: client.StartLatest, Until: now}, func(e client.Event) error {
			m := blankOf(kind)
			if err := json.Unmarshal(e.Data, m); err != nil {
				return fmt.Errorf("%s: %w", e.Subject, err)
			}
			visit(m)
			return nil
		})
	}
	for _, symbol := range symbols {
		m, err := from.Latest(ctx, kind, symbol)
		if err != nil {
			return err
		}
		if m != nil {
			visit(m)
		}
	}
	return nil
}

// blankOf spares the summary the pass over each message in which signal.Decode finds its kind.
func blankOf(kind signal.Kind) signal.Message {
	switch kind {
	case signal.KindFeed:
		return new(signal.Feed)
	case signal.KindFPT:
		return new(signal.FPT)
	default:
		return new(signal.Test)
	}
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
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "          chance that a close reaches\t")
	for _, h := range f.Horizons {
		if h == signal.Close {
			fmt.Fprint(table, "by the close\t")
		} else {
			fmt.Fprintf(table, "in %d min\t", h)
		}
	}
	for _, b := range f.Barriers {
		fmt.Fprintf(table, "\n%.6g (%+.4g%%)\t", b.Level, 100*(b.Rho-1))
		for _, p := range b.P {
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
