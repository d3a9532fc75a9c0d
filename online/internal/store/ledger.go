package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/internal/sealed"
	"github.com/sojourn/sojourn/online/signal"
)

// MaxBatch is the most messages that a commit can hold beside its cursor.
const MaxBatch = 999

// ErrFenced says that another worker has committed to the partition since this one last did.
var ErrFenced = errors.New("another worker has taken the partition")

// ErrFull says that the broker has no room for a commit.
var ErrFull = errors.New("the store is full; free some disk, raise the limit on the stream or the account, or lower signal_age")

// keep marks a message that replaces its subject's last and outlives, on a running server, any age limit that an operator sets.
func keep() nats.Header {
	return nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}, jetstream.MsgTTLHeader: {"never"}}
}

// Out reads the stream of signals and states, always from its leader.
type Out struct {
	*Store
	stream jetstream.Stream
	group  *group
}

// Out returns a reader that is safe for concurrent use.
func (s *Store) Out(ctx context.Context) (Out, error) {
	stream, err := s.Stream(ctx, s.OutStream())
	return Out{s, stream, new(group)}, err
}

// Last returns the last message on a stored subject, which has sequence 0 if there is none.
func (o Out) Last(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	m, err := persist(ctx, o.Attempts, func() (*jetstream.RawStreamMsg, error) { return o.stream.GetLastMsgForSubject(ctx, subject) })
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return new(jetstream.RawStreamMsg), nil
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", subject, err)
	}
	return m, nil
}

// PutSettings stores the service's settings, for replays and the web page to read.
func (o Out) PutSettings(ctx context.Context, data []byte) error {
	if _, err := o.group.publish(ctx, o.JS, appendParts(nil, o.settingsPlace, data)); err != nil {
		return fmt.Errorf("storing the settings: %w", refusal(err))
	}
	return nil
}

func (o Out) settingsPlace(suffix string) string { return o.Subject("sojourn.out.settings" + suffix) }

// Settings returns what PutSettings stored, or nothing.
func (o Out) Settings(ctx context.Context) ([]byte, error) {
	m, err := o.lastParts(ctx, o.settingsPlace)
	if err != nil {
		return nil, err
	}
	return m.Data, nil
}

// Published returns the seq of a symbol's last stored message of each kind.
func (o Out) Published(ctx context.Context, symbol string) (map[signal.Kind]uint64, error) {
	published := map[signal.Kind]uint64{}
	for _, kind := range signal.Kinds() {
		last, err := o.Last(ctx, o.Stored(kind.Subject(symbol)))
		if err != nil {
			return nil, err
		}
		if m, err := signal.Decode(last.Data); err == nil {
			published[kind] = m.Head().Seq
		}
	}
	return published, nil
}

// A Ledger is one partition's cursor and states.
type Ledger struct {
	Out
	Partition int
	Cursor    Cursor
	// Written is when the cursor was committed, and Damage why it could not be read, if so.
	Written time.Time
	Damage  error

	fence uint64
}

// Ledger reads a partition's cursor. A later [Ledger.Commit] succeeds only if no other has come between.
func (o Out) Ledger(ctx context.Context, partition int) (*Ledger, error) {
	l := &Ledger{Out: o, Partition: partition}
	m, err := o.Last(ctx, l.cursorSubject())
	if err != nil {
		return nil, err
	}
	if l.fence, l.Written = m.Sequence, m.Time; l.fence != 0 {
		l.Damage = sealed.Unmarshal(recordVersion, m.Data, &l.Cursor)
	}
	if errors.Is(l.Damage, sealed.ErrIncompatible) {
		return nil, fmt.Errorf("the cursor of partition %d: %w", partition, l.Damage)
	}
	return l, nil
}

func (l *Ledger) cursorSubject() string {
	return l.Subject("sojourn.out.cursor." + strconv.Itoa(l.Partition))
}

func (l *Ledger) stateSubject(part, token string) string {
	return l.Subject("sojourn.out.state." + strconv.Itoa(l.Partition) + "." + part + "." + token)
}

func (l *Ledger) statePlace(part, token string) place {
	return func(suffix string) string { return l.stateSubject(part+suffix, token) }
}

// Tokens returns the escaped symbols that have a record.
func (l *Ledger) Tokens(ctx context.Context) ([]string, error) {
	tokens, err := l.Subjects(ctx, l.OutStream(), l.stateSubject("recent", ">"))
	for i, subject := range tokens {
		tokens[i] = strings.TrimPrefix(subject, l.stateSubject("recent", ""))
	}
	return tokens, err
}

// ErrNoRecord says that a symbol has no stored state.
var ErrNoRecord = errors.New("no state is stored for it")

// Load returns a symbol's record and its learned part, as of one commit.
func (l *Ledger) Load(ctx context.Context, token string) (record Record, learned []byte, err error) {
	for previous := uint64(0); ; {
		recent, err := l.lastParts(ctx, l.statePlace("recent", token))
		if err != nil {
			return record, nil, err
		}
		if recent.Sequence == 0 {
			return record, nil, ErrNoRecord
		}
		older, err := l.lastParts(ctx, l.statePlace("learned", token))
		if err != nil {
			return record, nil, err
		}
		// A commit writes the learned part first, so a later one means that a commit came between the two reads.
		if older.Sequence < recent.Sequence || recent.Sequence == previous {
			err = sealed.Unmarshal(recordVersion, recent.Data, &record)
			return record, older.Data, err
		}
		previous = recent.Sequence
	}
}

// AppendState appends the messages that store a record and, unless it is nil, a new learned part.
func (l *Ledger) AppendState(batch []*nats.Msg, token string, record Record, learned []byte) ([]*nats.Msg, error) {
	data, err := sealed.Marshal(recordVersion, record)
	if learned != nil {
		batch = appendParts(batch, l.statePlace("learned", token), learned)
	}
	return appendParts(batch, l.statePlace("recent", token), data), err
}

// Commit stores the batch and the cursor, all or nothing. After an error the
// commit may or may not have landed, and the ledger must be read again.
func (l *Ledger) Commit(ctx context.Context, batch []*nats.Msg, cursor Cursor) error {
	data, err := sealed.Marshal(recordVersion, cursor)
	if err != nil {
		return err
	}
	last := &nats.Msg{Subject: l.cursorSubject(), Header: keep(), Data: data}
	last.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(l.fence, 10))
	seq, err := l.group.publish(ctx, l.JS, append(batch, last))
	if err != nil {
		return fmt.Errorf("committing partition %d: %w", l.Partition, refusal(err))
	}
	l.fence, l.Cursor = seq, cursor
	return nil
}

// refusal names the causes that callers act on. It goes by the text, as a full disk has no code of its own.
func refusal(err error) error {
	says := func(cause string) bool { return strings.Contains(err.Error(), cause) }
	switch {
	case says("wrong last sequence"):
		return ErrFenced
	case says(nats.ErrMaxPayload.Error()), says("message size exceeds"):
		return fmt.Errorf("%w: a message is too large for it; raise its max_payload, and any limit on the stream's messages, to 1MB or more: %w",
			ErrUnusable, err)
	case slices.ContainsFunc([]string{"maximum bytes", "maximum messages", "insufficient", "resource limits", "no space"}, says):
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	return err
}

// Progress returns the last sequence that every partition has committed.
func (o Out) Progress(ctx context.Context, t Ticks) (uint64, error) {
	least := t.Info.State.LastSeq
	for partition := range t.Partitions {
		l, err := o.Ledger(ctx, partition)
		if err != nil {
			return 0, err
		}
		least = min(least, l.Cursor.At.In(t))
	}
	return least, nil
}
