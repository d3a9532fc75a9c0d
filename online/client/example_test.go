package client_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/broker"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/service"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/online/testbed"
)

// Set a stop, feed trades, and wait to be told of the touch.
func Example() {
	nc, stop := runService() // or client.Connect, to one that is running
	defer stop()
	ctx := context.Background()
	c, err := client.New(nc, "")
	check(err)

	_, err = c.AddWatch(ctx, signal.Watch{Symbol: "SYN", Name: "stop", Level: 19.97})
	check(err)
	check(c.Publish(ctx, "SYN", testbed.Ticks(0, 100)...))

	ctx, done := context.WithCancel(ctx)
	defer done()
	_ = c.Watch(ctx, client.WatchOptions{Subject: "signals.alert.SYN", Start: client.StartAll}, func(e client.Event) error {
		m, err := e.Message()
		if alert, ok := m.(*signal.Alert); ok && alert.Rule == "stop.touched" && alert.Status == signal.Firing {
			fmt.Println(alert.Watch.Name, alert.Watch.Level, alert.Watch.Status)
			done()
		}
		return err
	})
	// Output: stop 19.97 touched
}

// runService does in this process what sojourn run does.
func runService() (nc *nats.Conn, stop func()) {
	dir, err := os.MkdirTemp("", "sojourn-example")
	check(err)
	b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", Dir: dir}, zerolog.Nop())
	check(err)
	nc, err = b.Connect()
	check(err)
	settings := online.DefaultSettings()
	settings.Calendar = calendar.Named("24x7")
	s, err := service.New(nc, settings, service.DefaultOptions(), zerolog.Nop())
	check(err)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- s.Run(ctx) }()
	<-s.Started()
	return nc, func() {
		cancel()
		check(<-ended)
		nc.Close()
		b.Close()
		check(os.RemoveAll(dir))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
