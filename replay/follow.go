package replay

import (
	"context"
	"slices"

	"github.com/tidwall/gjson"
	"golang.org/x/sync/errgroup"

	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/export"
	"github.com/sojourn/sojourn/replay/archive"
)

// Follow is [Send], and passes handle every message that the service stores meanwhile, in order.
func Follow(ctx context.Context, a *archive.Archive, to *client.Client, opts Options, handle func(client.Event) error) error {
	// The position is taken before anything is sent, so that the watch misses nothing.
	after, err := to.Sequence(ctx)
	if err != nil {
		return err
	}
	sent := make(chan struct{})
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return to.Watch(ctx, client.WatchOptions{Start: client.StartAll, After: after, Until: sent}, handle)
	})
	group.Go(func() error {
		defer close(sent)
		return Send(ctx, a, to, opts)
	})
	return group.Wait()
}

// Export is [Send], and writes the messages that follow from it to tables. The caller commits them.
func Export(ctx context.Context, a *archive.Archive, to *client.Client, opts Options, tables *export.Writer) error {
	// A running service publishes for other symbols meanwhile. Those of a pipe are not known in advance.
	symbols, all := a.Symbols(), a.Streaming()
	return Follow(ctx, a, to, opts, func(e client.Event) error {
		if _, own := slices.BinarySearch(symbols, gjson.GetBytes(e.Data, "symbol").Str); !own && !all {
			return nil
		}
		return tables.Write(e.Data)
	})
}
