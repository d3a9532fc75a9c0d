// Package replay feeds archives to a service down the same path as live ticks.
package replay

import (
	"context"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/client"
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
// interrupted replay can be sent again.
func Send(ctx context.Context, a *archive.Archive, to *client.Client, opts Options) error {
	bulk, err := to.Bulk(ctx)
	if err != nil {
		return err
	}
	send := func(b archive.Block) error {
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
	return bulk.Wait(ctx)
}
