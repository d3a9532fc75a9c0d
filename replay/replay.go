// Package replay feeds archives to a service down the same path as live ticks.
package replay

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/archive"
)

// Options choose how a replay runs. The zero value is a backfill: flat out,
// with signals once a day and no bars. Any other publishes as a live feed does.
type Options struct {
	// Speed, unless it is 0, paces the replay at that many times real time.
	Speed float64
	// Calendar, if given, lets a paced replay skip the hours when a symbol's market is closed.
	Calendar func(symbol string) *calendar.Calendar
	// Every, unless it is 0, replaces the service's period for publishing signals.
	Every online.Period
	// Progress, if given, is told the number of ticks in each message sent.
	Progress func(ticks int)
}

// Send publishes the archive and returns once the service has stored all that
// follows from it. Ticks that the service has already had change nothing, so an
// interrupted replay can be sent again. It is an error if the service may lack some
// of them and could not put them in their place.
func Send(ctx context.Context, a *archive.Archive, to *client.Client, opts Options) error {
	bulk, err := to.Bulk(ctx)
	if err != nil {
		return err
	}
	sources := map[string]uint64{}
	send := func(b archive.Block) error {
		sources[b.Symbol] = b.Source
		header := wire.Header{
			Source: b.Source, First: b.First, End: b.Last, Stream: b.Stream,
			Backfill: opts.Speed == 0 && opts.Every == 0, Every: int(opts.Every),
		}
		if opts.Progress != nil {
			opts.Progress(b.Ticks)
		}
		if err := bulk.Send(ctx, b.Symbol, wire.AppendMessage(nil, header, b.Data)); err != nil || !b.Stream {
			return err
		}
		return bulk.Flush(ctx) // the pipe may now fall silent, and a lost message must not wait for it
	}
	if opts.Speed == 0 {
		err = a.Each(send)
	} else {
		err = pace(ctx, a, opts, send)
	}
	if err != nil {
		return err
	}
	if err := bulk.Wait(ctx); err != nil {
		return err
	}
	return checkPlaced(ctx, to, sources)
}

// maxUnplacedShown bounds the symbols that an error describes.
const maxUnplacedShown = 10

// checkPlaced reads what the service says of each symbol's replay.
func checkPlaced(ctx context.Context, from *client.Client, sources map[string]uint64) error {
	refused, err := from.Symbols(ctx, signal.KindReject)
	if err != nil {
		return err
	}
	var lines []string
	for _, symbol := range refused {
		source, sent := sources[symbol]
		if !sent {
			continue
		}
		m, err := from.Latest(ctx, signal.KindFeed, symbol)
		if err != nil {
			return err
		}
		if feed, ok := m.(*signal.Feed); ok {
			for _, u := range feed.Unplaced {
				if u.Source == strconv.FormatUint(source, 16) {
					lines = append(lines, fmt.Sprintf("%s: %d ticks could not be placed, since %s", symbol, u.Ticks, u.Cause))
				}
			}
		}
	}
	if more := len(lines) - maxUnplacedShown; more > 0 {
		lines = append(lines[:maxUnplacedShown], fmt.Sprintf("and the same for %d more symbols", more))
	}
	if len(lines) == 0 {
		return nil
	}
	return fmt.Errorf("%s\nThe other ticks are stored. A minute that was open can be replayed once it has closed; "+
		"for history that is too old, use sojourn state reset and replay the files from the oldest", strings.Join(lines, "\n"))
}
