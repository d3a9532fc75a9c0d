package source

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/sojourn/sojourn/ingest"
)

const (
	// The default history is what the rate limit lets all symbols load in startBudget, within these bounds.
	minHistory, usualHistory = 7 * day, 30 * day
	startBudget              = 18 * time.Second

	progressPeriod = 2 * time.Second
)

// history returns how far back a new symbol is loaded.
func (s *Source) history() time.Duration {
	if s.opts.History >= 0 {
		return s.opts.History
	}
	calls := startBudget.Seconds() * s.venue.rate / float64(len(s.spec.Symbols))
	return max(minHistory, min(usualHistory, (time.Duration(calls)*s.venue.candleSpan).Truncate(day)))
}

// candles returns the minutes that start in [from, to) and had trades, in order.
func (f fetcher) candles(ctx context.Context, from, to int64, history bool) ([]candle, error) {
	span := int64(f.venue.candleSpan)
	pages := make([][]candle, max(0, to-from+span-1)/span)
	if history {
		f.counts.pages.Add(int64(len(pages)))
	}
	announce := history || len(pages) > 1
	if len(pages) > maxCalls {
		select {
		case f.loading <- struct{}{}:
			defer func() { <-f.loading }()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	log := f.log.With().Str("symbol", f.symbol).Logger()
	var done atomic.Int64
	progress := rate.Sometimes{Interval: progressPeriod}
	if announce {
		progress.Do(func() {
			log.Info().Msgf("loading history from %s", time.Unix(0, from).UTC().Format("2006-01-02 15:04 MST"))
		})
	}
	group, fetching := errgroup.WithContext(ctx)
	group.SetLimit(maxCalls - 1) // a call is left for the other symbols' gaps
	for i := 0; i < len(pages) && fetching.Err() == nil; i++ {
		group.Go(func() error {
			start := from + int64(i)*span
			end := min(start+span, to)
			page, err := f.venue.candles(fetching, f.getter(f.symbol, 1), f.symbol, time.Unix(0, start).UTC(), time.Unix(0, end).UTC())
			pages[i] = slices.DeleteFunc(page, func(c candle) bool { return c.start < start || c.start >= end || !c.sound() })
			if history {
				f.counts.pagesDone.Add(1)
			}
			if percent := 100 * done.Add(1) / int64(len(pages)); err == nil && announce && percent < 100 {
				progress.Do(func() { log.Info().Msgf("loading history: %d%%", percent) })
			}
			return err
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	all := slices.Concat(pages...)
	slices.SortStableFunc(all, func(a, b candle) int { return cmp.Compare(a.start, b.start) })
	all = slices.CompactFunc(all, func(a, b candle) bool { return a.start == b.start })
	if announce {
		log.Info().Int("candles", len(all)).Msg("loaded history")
	}
	return all, nil
}

func (c candle) sound() bool {
	return c.start%minute == 0 && c.volume > 0 && ingest.Check(c.tick()) == 0
}

// tick returns the candle as it travels. A venue that does not count its trades had at least one.
func (c candle) tick() (ingest.Tick, ingest.Detail) {
	return ingest.Tick{Time: c.start, Price: c.close, Size: c.volume},
		ingest.Detail{Trades: min(max(1, c.trades), math.MaxUint32), Open: c.open, High: c.high, Low: c.low}
}
