package connector

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/ingest/source"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/command"
	"github.com/sojourn/sojourn/online/internal/core"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	// An update is sent again every resendPause until it is stored. After resendFor the source stops, and resumes from what was.
	ackTimeout  = 2 * time.Second
	resendPause = 200 * time.Millisecond
	resendFor   = 30 * time.Second
)

// A sink stores a source's updates for one tenure of its lease. Each travels in one
// envelope with its cursor, which the symbol's state then keeps, so the two cannot part.
type sink struct {
	*candidate
	out      store.Out
	settings *online.Settings
	rules    source.Rules

	// reading lets one symbol at a time be read, since a state can be large.
	reading sync.Mutex
	mu      sync.Mutex
	sent    map[string]command.Progress
}

// Resume finds the latest cursor, in the symbol's stored state or among the messages that the state has yet to take.
func (s *sink) Resume(ctx context.Context, symbol string) (cursor string, lastTrade int64, err error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	ticks, err := s.store.Ticks(ctx)
	if err != nil {
		return "", 0, brokerError{err}
	}
	token := signal.Escape(symbol)
	subject := s.store.InboundSubject(token, ticks.Partitions)
	// The stream is read first: a message is purged only once a stored state has had it.
	last, err := ticks.Stream.GetLastMsgForSubject(ctx, subject)
	if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
		return "", 0, brokerError{err}
	}
	state, applied, err := s.state(ctx, symbol, ticks)
	if err != nil {
		return "", 0, err
	}
	progress := state.SourceProgress()
	if last != nil && last.Sequence > applied {
		waiting, err := lastEnvelope(ctx, ticks.Stream, last, applied)
		if err != nil {
			return "", 0, brokerError{err}
		}
		if waiting.After(progress) {
			progress = waiting
		}
	}
	feed := state.Feed()
	if feed.LastTick != nil {
		lastTrade = feed.LastTick.UnixNano()
		if want := s.rules.Calendar(symbol).Name(); feed.Calendar != want {
			return "", 0, fmt.Errorf("%s already has bars on the calendar %s, not %s; give that calendar, or start afresh with sojourn state reset %[1]q",
				symbol, feed.Calendar, want)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sent == nil {
		s.sent = map[string]command.Progress{}
	}
	// The clock keeps terms growing when a state goes back to a backup.
	s.sent[symbol] = command.Progress{Term: max(progress.Term+1, uint64(time.Now().UnixMilli()))}
	return progress.Cursor, lastTrade, nil
}

// state returns the symbol as it was last committed, and the last message of the tick stream that it has had.
func (s *sink) state(ctx context.Context, symbol string, ticks store.Ticks) (*core.Symbol, uint64, error) {
	token, settings := signal.Escape(symbol), s.settings.Resolve(symbol)
	ledger, err := s.out.Ledger(ctx, s.store.Partition(token, ticks.Partitions))
	if err != nil {
		return nil, 0, brokerError{err}
	}
	record, learned, err := ledger.Load(ctx, token)
	if err != nil && !errors.Is(err, store.ErrNoRecord) {
		return nil, 0, brokerError{fmt.Errorf("%s: %w", symbol, err)}
	}
	state := core.New(settings)
	if len(record.Recent) > 0 {
		if state, err = core.RestoreForQueries(settings, core.State{Recent: record.Recent, Snapshot: learned}); err != nil {
			return nil, 0, brokerError{fmt.Errorf("%s: %w", symbol, err)}
		}
	}
	return state, record.Applied.In(ticks), nil
}

// lastEnvelope returns the progress of a subject's last envelope after a sequence, given its last message of any kind.
func lastEnvelope(ctx context.Context, stream jetstream.Stream, last *jetstream.RawStreamMsg, after uint64) (progress command.Progress, err error) {
	if e, err := command.DecodeEnvelope(last.Data); err == nil {
		return e.Progress, nil
	}
	for after < last.Sequence {
		m, err := stream.GetMsg(ctx, after+1, jetstream.WithGetMsgSubject(last.Subject))
		if err != nil {
			return progress, err
		}
		if e, err := command.DecodeEnvelope(m.Data); err == nil && e.Progress.After(progress) {
			progress = e.Progress
		}
		after = m.Sequence
	}
	return progress, nil
}

// Publish returns once the broker has stored the update. The symbol drops a second copy.
func (s *sink) Publish(ctx context.Context, symbol string, u source.Update) error {
	s.mu.Lock()
	progress := s.sent[symbol]
	progress.Number, progress.Cursor = progress.Number+1, u.Cursor
	s.sent[symbol] = progress
	s.mu.Unlock()
	data, err := encode(u, progress, s.rules.Calendar(symbol).Name(), s.source.Delay())
	if err != nil {
		return err
	}
	subject := s.store.Subject("ticks." + signal.Escape(symbol))
	for began := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, ackTimeout)
		_, err := s.store.JS.Publish(attempt, subject, data, jetstream.WithRetryAttempts(0))
		cancel()
		switch {
		case err == nil:
			return nil
		case errors.Is(err, nats.ErrMaxPayload):
			return fmt.Errorf("a message of %s has %d bytes; raise the broker's max_payload to 1MB: %w", symbol, len(data), err)
		case time.Since(began) > resendFor || !pause(ctx, resendPause):
			return brokerError{fmt.Errorf("the broker does not store the trades of %s: %w", symbol, cmp.Or(ctx.Err(), err))}
		}
	}
}

// encode returns the message of the tick stream for an update.
func encode(u source.Update, progress command.Progress, calendar string, delay time.Duration) (_ []byte, err error) {
	body := u.Packed
	switch {
	case u.Down != nil:
		body, err = command.Encode(command.Command{Down: &command.Down{Since: u.Down.Since, Cause: u.Down.Cause}})
	case u.Up != nil:
		body, err = command.Encode(command.Command{Up: &command.Up{Refilled: u.Up.Refilled}})
	case u.Replace != nil:
		r, bar := u.Replace, u.Replace.Bar
		body, err = command.Encode(command.Command{Replace: &command.Replace{
			End: bar.End, Earliest: r.Earliest, Latest: r.Latest,
			Open: bar.Open, High: bar.High, Low: bar.Low, Close: bar.Close, Volume: bar.Volume, Trades: bar.Trades,
		}})
	}
	if err != nil {
		return nil, err
	}
	return command.Envelope{Progress: progress, Calendar: calendar, Delay: delay, Body: body}.Encode()
}
