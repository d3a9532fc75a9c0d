package connector_test

import (
	"context"
	"log"
	"time"

	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/ingest/source"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/connector"
)

// This does what sojourn connect does. It needs a running service and a network.
func Example() {
	conn, err := client.Connect(client.Access{URL: "nats://127.0.0.1:4222"})
	if err != nil {
		log.Fatal(err)
	}
	sources, err := connector.New(conn, connector.Options{
		Sources: []source.Spec{{Venue: "coinbase", Symbols: []string{"BTC-USD"}}},
		Venues:  source.Options{History: 7 * 24 * time.Hour},
	}, zerolog.Nop())
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(sources.Run(context.Background()))
}
