package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/internal/store"
)

const (
	ruleTicksLost = "ticks_lost"
	ruleStoreFull = "store_full"
)

// lostBefore reports the unread messages before seq, the oldest that is still there.
func (n *session) lostBefore(ctx context.Context, seq uint64) {
	r := &n.reader
	verified := r.verified.Load()
	if seq <= verified+1 {
		return
	}
	n.alarm(ctx, ruleTicksLost, float64(seq-1-verified), fmt.Sprintf(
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
	ticks, err := n.verify(ctx)
	if err != nil {
		return err
	}
	r, size, limit := &n.reader, int64(ticks.Info.State.Bytes), ticks.Info.Config.MaxBytes
	crowded, full := limit > 0 && size > limit/4, limit > 0 && size > limit/10*9
	if full && !r.full {
		n.alarm(ctx, ruleStoreFull, float64(size), fmt.Sprintf(
			"The stream %s is nearly full, and will refuse ticks until the workers catch up. Add workers, or raise tick_bytes.",
			n.store.TicksStream()))
	}
	if r.full = full; crowded || r.verified.Load() >= wanted {
		for _, p := range n.partitions {
			p.askToFlush()
		}
	}
	if !crowded || r.route[0] == nil {
		return nil
	}
	// Room is made by removing the ticks that every partition has committed.
	done, err := n.out.Progress(ctx, ticks)
	if err != nil || done < ticks.Info.State.FirstSeq {
		return err
	}
	return ticks.Stream.Purge(ctx, jetstream.WithPurgeSequence(done+1))
}

// verify moves the reader's verified sequence on, and returns the stream as it found it.
func (n *session) verify(ctx context.Context) (store.Ticks, error) {
	r := &n.reader
	r.mu.Lock()
	count, last := r.count, r.last
	r.mu.Unlock()
	ticks, err := n.store.Ticks(ctx)
	if err != nil {
		return ticks, err
	}
	state := ticks.Info.State
	if ticks.Epoch != n.ticks.Epoch || state.LastSeq < last {
		return ticks, fmt.Errorf("the stream %s has been replaced", n.store.TicksStream())
	}
	if err := n.watchDeleted(ctx, ticks); err != nil {
		return ticks, err
	}
	info, err := r.consumer.Info(ctx)
	if err != nil {
		return ticks, fmt.Errorf("reading ticks: %w", err)
	}
	idle := info.NumPending == 0 && info.Delivered.Consumer <= count
	if idle && last < state.LastSeq {
		// The consumer may be behind the stream, so only the stream can say that the rest is not ours.
		if idle, err = nothingAfter(ctx, ticks.Stream, last, info.Config.FilterSubjects); err != nil {
			return ticks, err
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	n.metrics.lag.Set(float64(info.NumPending + info.Delivered.Consumer - min(r.count, info.Delivered.Consumer)))
	// Until then, messages that have left the stream may still be on their way here.
	if idle || last+1 >= state.FirstSeq || count != r.count && !r.whole {
		n.lostBefore(ctx, state.FirstSeq)
		r.verified.Store(max(r.verified.Load(), last))
	}
	if idle && r.whole {
		n.lostBefore(ctx, state.LastSeq+1)
	} else if idle {
		r.last = max(r.last, state.LastSeq)
		r.verified.Store(max(r.verified.Load(), state.LastSeq))
	}
	return ticks, nil
}

// nothingAfter reports whether the stream holds no message after seq on those subjects, or on any if none is given.
func nothingAfter(ctx context.Context, stream jetstream.Stream, seq uint64, subjects []string) (bool, error) {
	if len(subjects) == 0 {
		subjects = []string{">"}
	}
	for _, subject := range subjects {
		if _, err := stream.GetMsg(ctx, seq+1, jetstream.WithGetMsgSubject(subject)); !errors.Is(err, jetstream.ErrMsgNotFound) {
			return false, err
		}
	}
	return true, nil
}

// watchDeleted looks for holes in the stream, which a reader with a filter cannot see for itself.
func (n *session) watchDeleted(ctx context.Context, ticks store.Ticks) error {
	r := &n.reader
	if r.whole || ticks.Info.State.NumDeleted == r.deleted {
		return nil
	}
	info, err := ticks.Stream.Info(ctx, jetstream.WithDeletedDetails(true))
	if err != nil {
		return err
	}
	r.deleted = info.State.NumDeleted
	unread := 0
	for _, seq := range info.State.Deleted {
		if seq > r.verified.Load() {
			unread++
		}
	}
	if unread > 0 {
		n.alarm(ctx, ruleTicksLost, float64(unread), fmt.Sprintf(
			"Ticks may be lost: %d messages were deleted from the middle of the stream %s.", unread, n.store.TicksStream()))
	}
	return nil
}
