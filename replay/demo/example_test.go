package demo_test

import (
	"context"
	"log"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/replay/demo"
)

// Play the synthetic market at a minute a second. It needs a running service on Milan's calendar, the default.
func Example() {
	nc, err := client.Connect(client.Access{URL: "nats://127.0.0.1:4222"})
	if err != nil {
		log.Fatal(err)
	}
	c, err := client.New(nc, "")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	market, err := demo.Warm(ctx, c, calendar.Named("XMIL"))
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(market.Play(ctx, 60))
}
