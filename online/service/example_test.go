package service_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/broker"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/service"
	"github.com/sojourn/sojourn/online/signal"
)

// Run a worker in this process, send it three trades, and read the bar that the last one closes.
func Example() {
	dir, err := os.MkdirTemp("", "sojourn-example")
	exitOn(err)
	defer func() { exitOn(os.RemoveAll(dir)) }()
	b, err := broker.Start(broker.Options{Dir: dir}, zerolog.Nop())
	exitOn(err)
	defer b.Close()
	nc, err := b.Connect()
	exitOn(err)
	defer nc.Close()

	settings := online.DefaultSettings()
	settings.Calendar = calendar.Named("24x7")
	s, err := service.New(nc, settings, service.DefaultOptions(), zerolog.Nop())
	exitOn(err)
	c, err := client.New(nc, "")
	exitOn(err)

	exitOn(s.RunDuring(context.Background(), func(ctx context.Context) error {
		noon := time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
		exitOn(c.Publish(ctx, "SYN",
			client.Tick{Time: noon, Price: 7.85, Size: 100},
			client.Tick{Time: noon.Add(30 * time.Second), Price: 7.86, Size: 50},
			client.Tick{Time: noon.Add(70 * time.Second), Price: 7.85, Size: 10}))

		ctx, done := context.WithCancel(ctx)
		defer done()
		_ = c.Watch(ctx, client.WatchOptions{Subject: "bars.SYN", Start: client.StartAll}, func(e client.Event) error {
			m, err := e.Message()
			if bar, ok := m.(*signal.Bar); ok {
				fmt.Println(bar.Time.Format("15:04"), bar.Open, bar.Close, bar.Volume)
				done()
			}
			return err
		})
		return nil
	}))
	// Output: 12:01 7.85 7.86 150
}

func exitOn(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
