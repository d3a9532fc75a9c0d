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
	hints := make(chan *nats.Msg, 16)
	hinted, err := conn.ChanSubscribe(n.store.FlushSubject(), hints)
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
	r.deleted = n.ticks.Info.State.NumDeleted
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, AckPolicy: jetstream.AckNonePolicy,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	}
	for _, p := range n.partitions {
		id := p.ledger.Partition
		r.route[id], r.last = p, min(r.last, p.start)
		if !r.whole {
			config.FilterSubjects = append(config.FilterSubjects, n.store.Inbound(id)+">", n.store.MarkSubject(id))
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

// lostBefore reports the unread messages before seq, the oldest that is still there.
func (n *session) lostBefore(ctx context.Context, seq uint64) {
	r := &n.reader
	verified := r.verified.Load()
	if seq <= verified+1 {
		return
	}
	n.alarm(ctx, "ticks_lost", float64(seq-1-verified), fmt.Sprintf(
		"Ticks are lost: messages %d to %d of the stream %s expired or were purged before they were read.",
		verified+1, seq-1, n.store.TicksStream()))
	if ctx.Err() == nil {
		r.last = max(r.last, seq-1)
		r.verified.Store(seq - 1)
	}
}

// watch compares the stream with what has been read, and makes the partitions
// commit if they have reached the wanted sequence or the stream needs room.
func (n *session) watch(ctx context.Context, wanted uint64) error {
	r := &n.reader
	r.mu.Lock()
	count, last := r.count, r.last
	r.mu.Unlock()
	ticks, err := n.store.Ticks(ctx)
	if err != nil {
		return err
	}
	if ticks.Epoch != n.ticks.Epoch || ticks.Info.State.LastSeq < last {
		return fmt.Errorf("the stream %s has been replaced", n.store.TicksStream())
	}
	info, err := r.consumer.Info(ctx)
	if err != nil {
		return fmt.Errorf("reading ticks: %w", err)
	}
	state := ticks.Info.State
	r.mu.Lock()
	lag := info.NumPending + info.Delivered.Consumer - min(r.count, info.Delivered.Consumer)
	caughtUp := info.NumPending == 0 && info.Delivered.Consumer <= r.count
	// Until then, messages that have left the stream may still be on their way here.
	if caughtUp || last+1 >= state.FirstSeq || count != r.count && !r.whole {
		n.lostBefore(ctx, state.FirstSeq)
		r.verified.Store(max(r.verified.Load(), last))
	}
	// The consumer had nothing left once the stream had reached this far, so the rest belongs to other workers.
	if caughtUp && info.Delivered.Stream >= state.LastSeq {
		r.last = max(r.last, state.LastSeq)
		r.verified.Store(max(r.verified.Load(), state.LastSeq))
	}
	r.mu.Unlock()
	n.metrics.lag.Set(float64(lag))
	n.watchSize(ctx, state, ticks.Info.Config.MaxBytes)
	crowded := ticks.Info.Config.MaxBytes > 0 && int64(state.Bytes) > ticks.Info.Config.MaxBytes/4
	if crowded || r.verified.Load() >= wanted {
		for _, p := range n.partitions {
			p.askToFlush()
		}
	}
	if !crowded || r.route[0] == nil {
		return nil
	}
	return n.trim(ctx)
}

func (n *session) watchSize(ctx context.Context, state jetstream.StreamState, limit int64) {
	r := &n.reader
	if !r.whole && state.NumDeleted > r.deleted {
		n.alarm(ctx, "ticks_lost", float64(state.NumDeleted-r.deleted), fmt.Sprintf(
			"Ticks may be lost: messages were deleted from the middle of the stream %s.", n.store.TicksStream()))
	}
	full := limit > 0 && int64(state.Bytes) > limit/10*9
	if full && !r.full {
		n.alarm(ctx, "store_full", float64(state.Bytes), fmt.Sprintf(
			"The stream %s is nearly full, and will refuse ticks until the workers catch up. Add workers, or raise tick_bytes.",
			n.store.TicksStream()))
	}
	r.deleted, r.full = state.NumDeleted, full
}

// trim makes room by removing the ticks that every partition has committed.
func (n *session) trim(ctx context.Context) error {
	ticks, err := n.store.Ticks(ctx)
	if err != nil {
		return err
	}
	done, err := n.out.Progress(ctx, ticks)
	if err != nil || done < ticks.Info.State.FirstSeq {
		return err
	}
	stream, err := n.store.Stream(ctx, n.store.TicksStream())
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSequence(done+1))
}
