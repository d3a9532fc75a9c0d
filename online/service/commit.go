package service

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sojourn/sojourn/online/internal/store"
)

const (
	batchBytes = 4 << 20

	// A live signal is committed at once, and a backfill's within backfillDelay.
	backfillDelay = 250 * time.Millisecond
	// A partition that has applied busyMessages since its last commit spaces its commits by busyDelay.
	busyMessages = 100
	busyDelay    = 100 * time.Millisecond
	// A state that has published nothing is saved within saveDelay. Until then its ticks are safe in their stream.
	saveDelay = 5 * time.Second
	// An idle cursor follows the stream within cursorDelay.
	cursorDelay = time.Second
)

// commits is what a partition has done and not stored.
type commits struct {
	// ctx is that of run, for the commits that are made from inside a tracker. err is their first fault.
	ctx context.Context
	err error

	changed []*symbol
	// stored counts the symbols that have a record.
	stored          int
	messages, bytes int
	// taken counts the messages applied since the last commit.
	taken int
	// hurried says that the message being applied is live, and urgent that an outbox holds the result of one.
	hurried, urgent bool

	queuedAt, changedAt, committedAt time.Time
}

// touch reports whether sym has yet to see that message, and if so notes that it is about to.
func (c *commits) touch(sym *symbol, seq uint64) bool {
	if seq <= sym.applied {
		return false
	}
	c.dirty(sym, seq)
	sym.applied, sym.barAt = seq, time.Time{}
	return true
}

func (c *commits) dirty(sym *symbol, seq uint64) {
	if sym.unsaved != 0 {
		return
	}
	if len(c.changed) == 0 {
		c.changedAt = time.Now()
	}
	sym.unsaved, c.changed = seq, append(c.changed, sym)
}

func (c *commits) queued(bytes int, live bool) {
	if c.messages == 0 {
		c.queuedAt = time.Now()
	}
	c.messages, c.bytes, c.urgent = c.messages+1, c.bytes+bytes, c.urgent || live || c.hurried
}

func (c *commits) crowded() bool { return c.messages >= store.MaxBatch || c.bytes >= batchBytes }

// urgentIn returns how soon a live signal must be committed.
func (c *commits) urgentIn(now time.Time) time.Duration {
	switch {
	case !c.urgent:
		return math.MaxInt64
	case c.taken >= busyMessages:
		return busyDelay - now.Sub(c.committedAt)
	}
	return 0
}

func (p *partition) commitIfDue(now time.Time, everything bool) error {
	everything = everything || (len(p.changed) > 0 && now.Sub(p.changedAt) >= saveDelay)
	waited := p.messages > 0 && now.Sub(p.queuedAt) >= backfillDelay
	if everything || waited || p.urgentIn(now) <= 0 || p.crowded() || now.Sub(p.committedAt) >= cursorDelay {
		return p.commit(everything)
	}
	return p.err
}

// commit stores the symbols that have something to publish, or every changed
// one. A symbol's messages and its state always share a batch.
func (p *partition) commit(everything bool) error {
	if p.err != nil {
		return p.err
	}
	var batch []*nats.Msg
	bytes := 0
	for _, sym := range p.changed {
		if !everything && len(sym.outbox) == 0 {
			continue
		}
		if len(batch)+len(sym.outbox)+store.StateMessages > store.MaxBatch || bytes >= batchBytes {
			if err := p.store(batch, p.cursor()); err != nil {
				return err
			}
			batch, bytes = batch[:0], 0
		}
		state, err := sym.tracker.Save()
		if err != nil {
			return err
		}
		record := store.Record{Applied: store.Position{Epoch: p.session.ticks.Epoch, Seq: sym.applied}, Recent: state.Recent}
		if sym.record.Published != nil {
			record.Published = sym.published(sym.emitted)
		}
		if sym.catchingUp() {
			record.Base, record.Quiet = sym.record.Base, sym.record.Quiet
		}
		bytes += sym.outboxBytes + len(state.Recent) + len(state.Learned)
		if batch, err = p.appendSymbol(batch, sym, record, state.Learned); err != nil {
			return err
		}
		sym.unsaved = 0
		sym.counted = p.session.metrics.count(sym.counted, sym.tracker.Feed())
	}
	p.changed = slices.DeleteFunc(p.changed, func(sym *symbol) bool { return sym.unsaved == 0 })
	p.urgent, p.taken, p.committedAt = false, 0, time.Now()
	if cursor := p.cursor(); len(batch) > 0 || cursor != p.ledger.Cursor {
		return p.store(batch, cursor)
	}
	return nil
}

// commitAhead stores a full outbox in the middle of a message, when the tracker
// cannot be saved. Its last record is stored again, with a note of what has gone out since.
func (p *partition) commitAhead(sym *symbol) error {
	record := sym.record
	record.Published = sym.published(nil)
	batch, err := p.appendSymbol(nil, sym, record, nil)
	if err != nil {
		return err
	}
	return p.store(batch, store.Cursor{At: p.ledger.Cursor.At, Symbols: p.stored})
}

func (p *partition) appendSymbol(batch []*nats.Msg, sym *symbol, record store.Record, learned []byte) ([]*nats.Msg, error) {
	batch = append(batch, sym.outbox...)
	p.messages, p.bytes = p.messages-len(sym.outbox), p.bytes-sym.outboxBytes
	if !sym.stored {
		p.stored++
	}
	sym.outbox, sym.outboxBytes, sym.record, sym.stored = nil, 0, record, true
	return p.ledger.AppendState(batch, sym.token, record, learned)
}

// cursor returns the sequence up to which every message has been applied and saved.
func (p *partition) cursor() store.Cursor {
	// The order matters: whatever was verified had been queued, so an empty inbox after it has had it all.
	seq := p.session.reader.verified.Load()
	if len(p.inbox) > 0 {
		seq = min(seq, p.applied)
	}
	for _, sym := range p.changed {
		if sym.unsaved != 0 {
			seq = min(seq, sym.unsaved-1)
		}
	}
	seq = max(seq, p.ledger.Cursor.At.In(p.session.ticks))
	return store.Cursor{At: store.Position{Epoch: p.session.ticks.Epoch, Seq: seq}, Symbols: p.stored}
}

func (p *partition) store(batch []*nats.Msg, cursor store.Cursor) error {
	began := time.Now()
	if err := p.ledger.Commit(p.ctx, batch, cursor); err != nil {
		return err
	}
	p.session.metrics.commit.Observe(time.Since(began).Seconds())
	return nil
}
