package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The workers expire the signals themselves. A server that restarts applies a
// stream's age limit to every message, even one whose TTL is "never", so that
// limit would delete the states of idle symbols, and all states after a long stop.

// carriedAtOnce is the most states that one commit carries forward.
const carriedAtOnce = 32

// next returns the first message from seq on that matches subjects, or nil.
func (o Out) next(ctx context.Context, subjects string, seq uint64) (*jetstream.RawStreamMsg, error) {
	m, err := o.stream.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(subjects))
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", subjects, err)
	}
	return m, nil
}

// Cut returns the sequence before which messages are older than age, by the broker's clock, or 0 if none is.
func (o Out) Cut(ctx context.Context, age time.Duration) (uint64, error) {
	stream, err := o.Stream(ctx, o.OutStream())
	if err != nil {
		return 0, err
	}
	state, oldest := stream.CachedInfo().State, stream.CachedInfo().TimeStamp.Add(-age)
	if state.Msgs == 0 || state.FirstTime.After(oldest) {
		return 0, nil
	}
	low, high := state.FirstSeq, state.LastSeq+1
	for low < high {
		middle := (low + high) / 2
		switch m, err := o.next(ctx, ">", middle); {
		case err != nil:
			return 0, err
		case m == nil || m.Time.After(oldest):
			high = middle
		default:
			low = m.Sequence + 1
		}
	}
	return low, nil
}

// Carry stores again, unchanged, the partition's states and cursor that lie before cut.
func (l *Ledger) Carry(ctx context.Context, cut uint64) error {
	old := map[string]bool{}
	for _, part := range []string{"recent", "learned"} {
		for seq := uint64(1); seq < cut; {
			m, err := l.next(ctx, l.stateSubject(part, ">"), seq)
			if err != nil {
				return err
			}
			if m == nil || m.Sequence >= cut {
				break
			}
			old[strings.TrimPrefix(m.Subject, l.stateSubject(part, ""))], seq = true, m.Sequence+1
		}
	}
	for tokens := range slices.Chunk(slices.Sorted(maps.Keys(old)), carriedAtOnce) {
		var batch []*nats.Msg
		for _, token := range tokens {
			record, learned, err := l.Load(ctx, token)
			if err == nil {
				batch, err = l.AppendState(batch, token, record, append([]byte{}, learned...))
			}
			if err != nil {
				return fmt.Errorf("%s: %w", token, err)
			}
		}
		if err := l.Commit(ctx, batch, l.Cursor); err != nil {
			return err
		}
	}
	if l.fence < cut {
		return l.Commit(ctx, nil, l.Cursor)
	}
	return nil
}

// Expire removes the messages before cut, but stops at any state or cursor that has yet to be carried forward.
func (o Out) Expire(ctx context.Context, cut uint64) error {
	settings, err := o.lastParts(ctx, o.settingsPlace)
	if err == nil && settings.Sequence != 0 && settings.Sequence < cut {
		err = o.PutSettings(ctx, settings.Data)
	}
	if err != nil {
		return err
	}
	for _, subjects := range []string{"settings", "cursor.*", "state.*.recent.>", "state.*.learned.>"} {
		m, err := o.next(ctx, o.Subject("sojourn.out."+subjects), 1)
		if err != nil {
			return err
		}
		if m != nil {
			// A value's further parts lie just before its first.
			more, _ := strconv.ParseUint(m.Header.Get(moreHeader), 10, 64)
			cut = min(cut, m.Sequence-min(more, m.Sequence))
		}
	}
	if cut <= 1 {
		return nil // to the server, sequence 0 means every message
	}
	return o.stream.Purge(ctx, jetstream.WithPurgeSequence(cut))
}
