package source_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"time"

	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/source"
	"github.com/sojourn/sojourn/ingest/source/sourcetest"
	"github.com/sojourn/sojourn/ingest/wire"
)

// A channel is a sink that keeps no cursor, so each run starts afresh.
type channel chan ingest.Tick

func (channel) Resume(context.Context, string) (string, int64, error) { return "", 0, nil }

func (c channel) Publish(ctx context.Context, _ string, u source.Update) error {
	if u.Packed == nil {
		return nil
	}
	var batch ingest.Batch
	_, err := wire.DecodeMessage(&batch, u.Packed)
	for _, tick := range batch.Ticks {
		select {
		case c <- tick:
		case <-ctx.Done():
		}
	}
	return err
}

// A source reads a venue, which here is a synthetic one with a single trade.
func Example() {
	venue := sourcetest.New("coinbase", "BTC-USD")
	venue.Record("BTC-USD", sourcetest.Trade{Time: time.Now(), Price: 64010.5, Size: 0.02})
	server := httptest.NewServer(venue)
	defer server.Close()

	spec := source.Spec{Venue: "coinbase", Symbols: []string{"BTC-USD"}}
	s, err := source.New(spec, source.Options{History: time.Hour, StreamURL: server.URL, RESTURL: server.URL}, zerolog.Nop())
	if err != nil {
		log.Print(err)
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	ticks := make(channel)
	go func() {
		tick := <-ticks
		fmt.Println(tick.Price, tick.Size)
		stop()
	}()
	if err := s.Run(ctx, source.Rules{Repair: time.Hour}, ticks); err != nil {
		log.Print(err)
	}
	// Output: 64010.5 0.02
}
