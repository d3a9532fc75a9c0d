package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

// A symbol is a tracker and its standing with the store.
type symbol struct {
	partition *partition
	token     string
	tracker   *online.Tracker
	// record is as last committed, if stored.
	record store.Record
	stored bool
	// applied is the last message that the tracker has had, and unsaved the first that the record has not, or 0.
	applied, unsaved uint64
	due              int64
	// quiet is the last message whose results went out before a restore.
	quiet uint64

	outbox      []*nats.Msg
	outboxBytes int
	// emitted holds the last seq of each kind, and counted the feed's counts as last added to the metrics.
	emitted map[signal.Kind]uint64
	counted *signal.Feed
	// barAt is when the bar went out that a forecast is being worked out for.
	barAt time.Time
}

func (p *partition) newSymbol(name string) *symbol {
	sym := &symbol{partition: p, token: signal.Escape(name), due: math.MaxInt64, emitted: map[signal.Kind]uint64{}}
	sym.tracker = online.NewTracker(name, p.session.settings, sym.emit)
	sym.counted = sym.tracker.Feed()
	p.symbols[sym.token] = sym
	return sym
}

func (p *partition) loadSymbol(ctx context.Context, token string) error {
	name, err := signal.Unescape(token)
	if err != nil {
		return fmt.Errorf("%w: %w", online.ErrDamaged, err)
	}
	sym := p.newSymbol(name)
	if sym.tracker, sym.record, err = restore(ctx, p.ledger, name, p.session.settings, sym.emit); err != nil {
		return err
	}
	sym.stored, sym.counted, sym.due = true, sym.tracker.Feed(), sym.tracker.Due()
	p.due = min(p.due, sym.due)
	return nil
}

// restore returns a symbol's tracker as last committed. An error about its state names the way out.
func restore(ctx context.Context, l *store.Ledger, name string, s *online.Settings, emit func(signal.Message)) (*online.Tracker, store.Record, error) {
	tracker := online.NewTracker(name, s, emit)
	record, learned, err := l.Load(ctx, signal.Escape(name))
	if err == nil && len(record.Recent) > 0 {
		tracker, err = online.Restore(name, s, online.State{Recent: record.Recent, Learned: learned}, emit)
	}
	switch {
	case errors.Is(err, online.ErrIncompatible):
		err = fmt.Errorf("%s: %w. Go back to those settings, keep both apart with another --data or --prefix, "+
			"or start afresh with sojourn state reset %q (or --all)", name, err, name)
	case errors.Is(err, online.ErrDamaged):
		err = fmt.Errorf("%s: %w. Bring back a backup with sojourn state restore FILE, "+
			"or start afresh with sojourn state reset %q", name, err, name)
	case err == nil:
		tracker.Continue(record.Base)
	}
	return tracker, record, err
}

func (sym *symbol) catchingUp() bool { return sym.quiet != 0 && sym.applied <= sym.quiet }

// settle follows each message that the tracker takes.
func (sym *symbol) settle() {
	if sym.due = sym.tracker.Due(); sym.catchingUp() {
		sym.tracker.Continue(sym.record.Base)
	}
}

func (sym *symbol) emit(m signal.Message) {
	p, head := sym.partition, m.Head()
	if sym.catchingUp() {
		return
	}
	sym.emitted[head.Kind] = head.Seq
	if p.err != nil || head.Seq <= sym.record.Published[head.Kind] {
		return
	}
	if head.Kind == signal.KindFPT && !sym.barAt.IsZero() {
		p.session.metrics.solve.Observe(time.Since(sym.barAt).Seconds())
	}
	if feed, ok := m.(*signal.Feed); ok && p.hurried { // a replay's reader gives its own warning
		p.session.years.check(feed, p.session.settings, p.session.log)
	}
	data, err := json.Marshal(m)
	if err != nil {
		p.err = fmt.Errorf("encoding a %s message of %s: %w", head.Kind, head.Symbol, err)
		return
	}
	sym.outbox = append(sym.outbox, &nats.Msg{Subject: p.session.store.Stored(head.Kind.Subject(head.Symbol)), Data: data})
	sym.outboxBytes += len(data)
	p.queued(len(data), head.Kind == signal.KindBar)
	if len(sym.outbox) >= store.MaxBatch-store.StateMessages || sym.outboxBytes >= batchBytes {
		p.err = p.commitAhead(sym)
	}
	if sym.barAt = (time.Time{}); head.Kind == signal.KindBar {
		sym.barAt = time.Now()
	}
}

// published returns what has gone out beyond a state whose own numbering has reached have.
func (sym *symbol) published(have map[signal.Kind]uint64) map[signal.Kind]uint64 {
	var ahead map[signal.Kind]uint64
	for _, numbers := range []map[signal.Kind]uint64{sym.record.Published, sym.emitted} {
		for kind, seq := range numbers {
			if seq > max(have[kind], ahead[kind]) {
				if ahead == nil {
					ahead = map[signal.Kind]uint64{}
				}
				ahead[kind] = seq
			}
		}
	}
	return ahead
}
