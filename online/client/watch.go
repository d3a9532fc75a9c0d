package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/signal"
)

const (
	// A watch looks at the stream every checkPeriod, and reconnects after two heartbeats are missed.
	checkPeriod = 2 * time.Second
	heartbeat   = 2 * time.Second
)

var (
	// ErrSubject is wrapped by the error for a subject that no message can have.
	ErrSubject = errors.New("not a subject of Sojourn's")
	// ErrSequence is wrapped by the error for a watch whose place is lost, because
	// the stream was deleted or has gone back. Begin again with [StartLatest].
	ErrSequence = errors.New("the stored messages are numbered afresh")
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
	// Stored is when the broker stored it, by the broker's clock.
	Stored time.Time
	// Data is the message as published.
	Data []byte
}

// Message decodes the event.
func (e Event) Message() (signal.Message, error) { return signal.Decode(e.Data) }

// Watch passes messages to handle, in order and with no gap between the stored
// ones and the live ones, across reconnections too. Messages older than the
// service's signal_age are gone, which a jump in their Seq shows. Watch returns
// handle's first error, ctx's, or nil when opts.Until has ended it.
func (c *Client) Watch(ctx context.Context, opts WatchOptions, handle func(Event) error) error {
	if opts.Subject == "" {
		opts.Subject = ">"
	}
	if err := checkSubject(opts.Subject); err != nil {
		return err
	}
	filter := c.store.Stored(opts.Subject)
	out, err := c.store.Out(ctx)
	if err != nil {
		return err
	}
	if err := c.checkPlace(ctx, opts.After); err != nil {
		return err
	}
	if opts.After == 0 && opts.Start == StartNew {
		// A fixed sequence, unlike the server's "new", survives a reconnection before the first message.
		last, err := out.Last(ctx, filter)
		if err != nil {
			return err
		}
		opts.After = last.Sequence
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	events := make(chan Event, 256)
	consuming, err := c.consume(ctx, filter, opts, events)
	if err != nil {
		return fmt.Errorf("watching %s: %w", opts.Subject, err)
	}
	defer consuming.Stop()
	closed, check := consuming.Closed(), time.NewTicker(checkPeriod)
	defer check.Stop()
	for seen, end, ending, idle := opts.After, uint64(0), false, true; !ending || seen < end; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-closed:
			return errors.New("the connection to NATS is closed")
		case <-check.C:
			// The consumer would wait in silence for a new stream to reach the old one's sequence.
			if idle && c.store.JS.Conn().IsConnected() {
				if err := c.checkPlace(ctx, seen); errors.Is(err, ErrSequence) {
					return err
				}
			}
			idle = true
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
			seen, idle = e.Sequence, false
		}
	}
	return nil
}

func checkSubject(subject string) error {
	tokens := strings.Split(subject, ".")
	known := slices.Contains([]string{"signals", "bars", "revisions", "rejects", "*"}, tokens[0]) && len(tokens) > 1
	// Under signals, a kind comes before the symbol. An unknown one may be a later release's, but those are in lower case.
	if tokens[0] == "signals" && subject != "signals.>" {
		known = len(tokens) > 2 && tokens[1] == strings.ToLower(tokens[1])
	}
	wellFormed := !slices.Contains(tokens, "") && !slices.Contains(tokens[:len(tokens)-1], ">") && !strings.ContainsFunc(subject, unicode.IsSpace)
	if subject != ">" && (!known || !wellFormed) {
		return fmt.Errorf("%q is %w; give one such as signals.fpt.ENI.MI, signals.*.ENI.MI, bars.>, revisions.> or rejects.>, without the prefix", subject, ErrSubject)
	}
	return nil
}

// checkPlace returns an error unless the stream has reached that sequence.
func (c *Client) checkPlace(ctx context.Context, sequence uint64) error {
	last, err := c.Sequence(ctx)
	if err == nil && last < sequence {
		err = fmt.Errorf("%w: the stream %s ends at sequence %d, before %d", ErrSequence, c.store.OutStream(), last, sequence)
	}
	return err
}

// consume sends the messages that opts ask for to events.
func (c *Client) consume(ctx context.Context, filter string, opts WatchOptions, events chan<- Event) (jetstream.ConsumeContext, error) {
	config := jetstream.OrderedConsumerConfig{FilterSubjects: []string{filter}, InactiveThreshold: 30 * time.Second}
	if strings.Contains(filter[:len(filter)-1], ">") {
		// nats.go refuses a lone filter with a > inside a token, which NATS reads as text. The second matches nothing.
		config.FilterSubjects = append(config.FilterSubjects, c.store.Stored("none"))
	}
	if opts.After != 0 {
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverByStartSequencePolicy, opts.After+1
	} else if opts.Start == StartLatest {
		config.DeliverPolicy = jetstream.DeliverLastPerSubjectPolicy
	}
	consumer, err := c.store.JS.OrderedConsumer(ctx, c.store.OutStream(), config)
	if err != nil {
		return nil, err
	}
	private, batch := c.store.Stored(""), jetstream.DefaultMaxMessages
	if info := consumer.CachedInfo(); info != nil && info.Config.MaxRequestBatch > 0 {
		batch = min(batch, info.Config.MaxRequestBatch) // the server's max_request_batch
	}
	return consumer.Consume(func(m jetstream.Msg) {
		if meta, err := m.Metadata(); err == nil {
			select {
			case events <- Event{strings.TrimPrefix(m.Subject(), private), meta.Sequence.Stream, meta.Timestamp, m.Data()}:
			case <-ctx.Done():
			}
		}
	}, jetstream.PullHeartbeat(heartbeat), jetstream.PullMaxMessages(batch))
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

// Symbols returns those that have a stored message of that kind, in order.
func (c *Client) Symbols(ctx context.Context, kind signal.Kind) ([]string, error) {
	prefix := c.store.Stored(kind.Subject(""))
	subjects, err := c.store.Subjects(ctx, c.store.OutStream(), prefix+">")
	var symbols []string
	for _, subject := range subjects {
		if symbol, err := signal.Unescape(strings.TrimPrefix(subject, prefix)); err == nil {
			symbols = append(symbols, symbol)
		}
	}
	return symbols, err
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
