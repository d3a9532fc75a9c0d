package client

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/signal"
)

// A Start says which stored messages a watch begins with.
type Start int

const (
	// StartNew begins with the next message.
	StartNew Start = iota
	// StartLatest begins with the last stored message of each kind and symbol.
	StartLatest
	// StartAll begins with the oldest stored message.
	StartAll
)

// WatchOptions choose the messages of a watch.
type WatchOptions struct {
	// Subject is a public subject without the prefix, such as signals.fpt.> or bars.ENI.MI. Empty means all.
	Subject string
	Start   Start
	// After, unless it is 0, resumes after the event with that Sequence, whatever Start says.
	After uint64
	// Until ends the watch once it is closed and what was stored by then has been delivered.
	Until <-chan struct{}
}

// An Event is one stored message.
type Event struct {
	// Subject is without the prefix.
	Subject string
	// Sequence is the message's place among all that the service has stored.
	Sequence uint64
	// Data is the message as published.
	Data []byte
}

// Message decodes the event.
func (e Event) Message() (signal.Message, error) { return signal.Decode(e.Data) }

// Watch passes messages to handle, in order and with no gap between the stored
// ones and the live ones, across reconnections too. It returns handle's first
// error, ctx's, or nil when opts.Until has ended it.
func (c *Client) Watch(ctx context.Context, opts WatchOptions, handle func(Event) error) error {
	if opts.Subject == "" {
		opts.Subject = ">"
	}
	filter := c.store.Stored(opts.Subject)
	out, err := c.store.Out(ctx)
	if err != nil {
		return err
	}
	config := jetstream.OrderedConsumerConfig{FilterSubjects: []string{filter}}
	switch {
	case opts.After == 0 && opts.Start == StartNew:
		// A fixed sequence, unlike the server's "new", survives a reconnection before the first message.
		last, err := out.Last(ctx, filter)
		if err != nil {
			return err
		}
		opts.After = last.Sequence
		fallthrough
	case opts.After != 0:
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverByStartSequencePolicy, opts.After+1
	case opts.Start == StartLatest:
		config.DeliverPolicy = jetstream.DeliverLastPerSubjectPolicy
	}
	consumer, err := c.store.JS.OrderedConsumer(ctx, c.store.OutStream(), config)
	if err != nil {
		return fmt.Errorf("watching %s: %w", opts.Subject, err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	events := make(chan Event, 256)
	consuming, err := consumer.Consume(func(m jetstream.Msg) {
		if meta, err := m.Metadata(); err == nil {
			select {
			case events <- Event{strings.TrimPrefix(m.Subject(), c.store.Stored("")), meta.Sequence.Stream, m.Data()}:
			case <-ctx.Done():
			}
		}
	})
	if err != nil {
		return fmt.Errorf("watching %s: %w", opts.Subject, err)
	}
	defer consuming.Stop()
	for seen, end, ending := opts.After, uint64(0), false; !ending || seen < end; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-consuming.Closed():
			return errors.New("the connection to NATS is closed")
		case <-opts.Until:
			last, err := out.Last(ctx, filter)
			if err != nil {
				return err
			}
			end, ending, opts.Until = last.Sequence, true, nil
		case e := <-events:
			if err := handle(e); err != nil {
				return err
			}
			seen = e.Sequence
		}
	}
	return nil
}

// Latest returns a symbol's last stored message of that kind, or nil.
func (c *Client) Latest(ctx context.Context, kind signal.Kind, symbol string) (signal.Message, error) {
	out, err := c.store.Out(ctx)
	if err != nil {
		return nil, err
	}
	last, err := out.Last(ctx, c.store.Stored(kind.Subject(symbol)))
	if err != nil || last.Sequence == 0 {
		return nil, err
	}
	return signal.Decode(last.Data)
}

// Sequence returns the place of the last stored message. A watch with that
// After and [StartAll] sees every later one, whenever it begins.
func (c *Client) Sequence(ctx context.Context) (uint64, error) {
	stream, err := c.store.Stream(ctx, c.store.OutStream())
	if err != nil {
		return 0, err
	}
	return stream.CachedInfo().State.LastSeq, nil
}
