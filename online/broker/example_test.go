package broker_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/online/broker"
)

// Start a private broker, and store a message in it.
func ExampleStart() {
	dir, err := os.MkdirTemp("", "sojourn-example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	b, err := broker.Start(broker.Options{Dir: dir}, zerolog.Nop())
	check(err)
	defer b.Close()
	nc, err := b.Connect()
	check(err)
	defer nc.Close()

	ctx := context.Background()
	js, err := jetstream.New(nc)
	check(err)
	_, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: "NOTES", Subjects: []string{"notes"}})
	check(err)
	ack, err := js.Publish(ctx, "notes", []byte("hello"))
	check(err)
	fmt.Println(ack.Stream, ack.Sequence)
	// Output: NOTES 1
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
