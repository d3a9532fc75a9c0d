package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	watchPeriod = 250 * time.Millisecond
	fetchBytes  = 4 << 20
)

// A reader follows the tick stream for all of a worker's partitions, and makes
// sure that the server skips nothing in silence.
type reader struct {
	consumer jetstream.Consumer
	// whole says that the consumer has no filter, so any jump in the stream's sequence is a loss.
	whole bool
	route []*partition

	mu sync.Mutex
	// count is the number of messages delivered, and last the sequence up to which all are queued.
	count, last uint64
	// verified is the sequence up to which, besides, any loss has been reported. No cursor passes it.
	verified atomic.Uint64

	deleted int
	full    bool
}

// read queues ticks until ctx ends or reading fails. Nothing is queued after it returns.
func (n *session) read(ctx context.Context, ready func()) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	if len(n.partitions) == 0 {
		ready()
		<-ctx.Done()
		return context.Cause(ctx)
	}
	conn := n.store.JS.Conn()
	reconnects := conn.Stats().Reconnects
	if err := n.subscribe(ctx); err != nil {
		return err
	}
	defer n.unsubscribe(ctx)
	hints := make(chan *nats.Msg, 1)
	hinted, err := conn.Subscribe(n.store.FlushSubject(), func(hint *nats.Msg) {
		select {
		case hints <- hint:
		default: // the replay repeats it
		}
	})
	if err != nil {
		return err
	}
	defer func() { _ = hinted.Unsubscribe() }()
	consuming, err := n.reader.consumer.Consume(
		func(m jetstream.Msg) {
			if err := n.dispatch(ctx, m); err != nil {
				fail(err)
			}
		},
		jetstream.PullMaxBytes(max(fetchBytes, 2*int(conn.MaxPayload()))), jetstream.PullHeartbeat(2*time.Second),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { fail(fmt.Errorf("reading ticks: %w", err)) }),
	)
	if err != nil {
		return fmt.Errorf("reading ticks: %w", err)
	}
	ready()
	ticker := time.NewTicker(watchPeriod)
	defer ticker.Stop()
	for ctx.Err() == nil {
		wanted := uint64(math.MaxUint64)
		select {
		case <-ctx.Done():
			continue
		case <-ticker.C:
		case hint := <-hints:
			wanted, _ = strconv.ParseUint(string(hint.Data), 10, 64)
		}
		if conn.Stats().Reconnects != reconnects {
			fail(errors.New("the connection to NATS was lost"))
		} else if err := n.watch(ctx, wanted); err != nil {
			fail(err)
		}
	}
	consuming.Stop()
	n.reader.mu.Lock() // waits for a dispatch in progress; later ones see that ctx has ended
	defer n.reader.mu.Unlock()
	return context.Cause(ctx)
}

func (n *session) subscribe(ctx context.Context) (err error) {
	r := &n.reader
	r.whole, r.route, r.last = len(n.partitions) == n.ticks.Partitions, make([]*partition, n.ticks.Partitions), math.MaxUint64
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, AckPolicy: jetstream.AckNonePolicy,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	}
	for _, p := range n.partitions {
		id := p.ledger.Partition
		r.route[id], r.last = p, min(r.last, p.start)
		if !r.whole {
			config.FilterSubjects = append(config.FilterSubjects, n.store.Filters(id)...)
		}
	}
	r.verified.Store(r.last)
	config.OptStartSeq = r.last + 1
	if r.consumer, err = n.store.JS.CreateConsumer(ctx, n.store.TicksStream(), config); err != nil {
		return fmt.Errorf("reading ticks: %w", err)
	}
	return nil
}

func (n *session) unsubscribe(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), watchPeriod)
	defer cancel()
	// One that is left behind expires by itself.
	_ = n.store.JS.DeleteConsumer(ctx, n.store.TicksStream(), n.reader.consumer.CachedInfo().Name)
}

func (n *session) dispatch(ctx context.Context, m jetstream.Msg) error {
	r := &n.reader
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if r.count++; meta.Sequence.Consumer != r.count {
		return errors.New("ticks were dropped on the way from the broker")
	}
	seq := meta.Sequence.Stream
	if r.whole {
		n.lostBefore(ctx, seq)
	}
	if id, token, ok := n.store.ParseInbound(m.Subject()); ok && id < len(r.route) && r.route[id] != nil {
		d := delivery{seq: seq, received: meta.Timestamp.UnixNano(), token: token, data: m.Data()}
		if err := n.queue.Acquire(ctx, d.weight()); err != nil {
			return err
		}
		select {
		case r.route[id].inbox <- d:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	r.last = max(r.last, seq)
	r.verified.CompareAndSwap(seq-1, seq)
	return nil
}
