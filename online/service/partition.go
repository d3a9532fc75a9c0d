package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	// ownPrefix starts the symbols under which partitions report on the service itself.
	ownPrefix = "_sojourn."
	inboxSize = 2048
	// markRetry parts two marks, in case the first was lost or the broker's clock is behind.
	markRetry = 250 * time.Millisecond
	// markHoldOff gives feeds time to send what they buffered during an outage, before overdue bars are closed.
	markHoldOff = 3 * time.Second
)

// A delivery is a message of the tick stream, or an alarm. One without a token is a clock mark.
type delivery struct {
	seq      uint64
	received int64
	token    string
	data     []byte
	alarm    *alarm
}

func (d delivery) weight() int64 { return int64(min(len(d.data), queueBytes)) }

type alarm struct {
	rule  string
	value float64
	text  string
}

// A partition applies its share of the tick stream, in order, on one goroutine.
type partition struct {
	session *session
	ledger  *store.Ledger
	inbox   chan delivery
	flush   chan struct{}
	symbols map[string]*symbol
	// start is the cursor at loading, and applied the last message since.
	start, applied uint64
	// due is when a symbol may next need a mark, and quiet the time before which none is sent.
	due   int64
	quiet time.Time
	// expireAt is when old signals are next looked for.
	expireAt time.Time

	commits
}

// loadPartition takes the partition over. The empty commit fences its last owner out before anything is read.
func (n *session) loadPartition(ctx context.Context, id int) (*partition, error) {
	ledger, err := n.out.Ledger(ctx, id)
	if err != nil {
		return nil, err
	}
	if err := ledger.Commit(ctx, nil, ledger.Cursor); err != nil {
		return nil, err
	}
	tokens, err := ledger.Tokens(ctx)
	if err != nil {
		return nil, err
	}
	if missing := ledger.Cursor.Symbols - len(tokens); missing > 0 {
		return nil, fmt.Errorf("%w: partition %d has lost the states of %d symbols; bring them back with sojourn state restore, "+
			"or let them start afresh with sojourn state reset --missing", online.ErrDamaged, id, missing)
	}
	p := &partition{
		session: n, ledger: ledger, symbols: make(map[string]*symbol, len(tokens)),
		inbox: make(chan delivery, inboxSize), flush: make(chan struct{}, 1), due: math.MaxInt64,
	}
	p.stored = len(tokens)
	for _, token := range tokens {
		if err := p.loadSymbol(ctx, token); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// begin places the partition in the stream as it is now.
func (p *partition) begin() {
	n, at := p.session, p.ledger.Cursor.At
	p.start = at.In(n.ticks)
	p.applied = p.start
	for _, sym := range p.symbols {
		if sym.applied = sym.record.Applied.In(n.ticks); sym.record.Quiet != nil {
			sym.quiet = sym.record.Quiet.In(n.ticks)
		}
	}
	if now := time.Now(); p.due < now.UnixNano() {
		p.quiet = now.Add(markHoldOff)
	}
	if p.ledger.Damage != nil {
		p.raise(alarm{"cursor_damaged", 0, fmt.Sprintf(
			"The cursor of partition %d was damaged. Its stored ticks are read again, and each symbol skips those it has had.",
			p.ledger.Partition)})
	}
	if p != n.partitions[0] {
		return
	}
	if at.Epoch != 0 && at.Epoch != n.ticks.Epoch {
		p.raise(alarm{"stream_recreated", 0, fmt.Sprintf(
			"The stream %s was recreated or cut short, so any tick that had not been read is lost. The models are kept.",
			n.store.TicksStream())})
	}
	if n.stateLost {
		n.stateLost = false
		p.raise(alarm{"state_lost", 0, fmt.Sprintf(
			"The stream %s was deleted, and every model with it. They are rebuilt from the ticks that remain; "+
				"sojourn state restore brings back a backup.", n.store.OutStream())})
	}
}

// run returns after a last commit when the inbox is closed, or at the first fault.
func (p *partition) run(ctx context.Context) error {
	p.ctx = ctx
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		everything := false
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-timer.C:
		case <-p.flush:
			p.drain()
			everything = true
		case d, open := <-p.inbox:
			if !open {
				return p.commit(true)
			}
			p.apply(d)
			p.drain()
		}
		now := time.Now()
		if err := errors.Join(p.commitIfDue(now, everything), p.mark(now)); err != nil {
			return err
		}
		if err := p.expire(now); err != nil {
			return err
		}
		timer.Reset(min(watchPeriod, p.urgentIn(now), max(p.quiet.Sub(now), time.Duration(p.due-time.Now().UnixNano()))))
	}
}

// drain applies what is queued now, so that one commit serves it all.
func (p *partition) drain() {
	for queued := len(p.inbox); queued > 0 && p.err == nil && !p.crowded(); queued-- {
		p.apply(<-p.inbox)
	}
}

func (p *partition) askToFlush() {
	select {
	case p.flush <- struct{}{}:
	default:
	}
}

// mark writes a clock mark into the stream when one is due. Its time is the broker's, on receipt.
func (p *partition) mark(now time.Time) error {
	if now.UnixNano() < p.due || now.Before(p.quiet) {
		return nil
	}
	p.quiet = now.Add(markRetry)
	st := p.session.store
	return st.JS.Conn().Publish(st.MarkSubject(p.ledger.Partition), nil)
}

func (p *partition) apply(d delivery) {
	if d.alarm != nil {
		p.raise(*d.alarm)
		return
	}
	defer p.session.queue.Release(d.weight())
	if d.seq <= p.start {
		return
	}
	if d.token == "" {
		p.applyMark(d)
	} else {
		p.applyTicks(d)
	}
	p.applied = d.seq
	p.taken++
}

func (p *partition) applyMark(d delivery) {
	p.session.cores <- struct{}{}
	defer func() { <-p.session.cores }()
	p.due, p.hurried = math.MaxInt64, true
	for _, sym := range p.symbols {
		if sym.due <= d.received && p.touch(sym, d.seq) {
			sym.tracker.Mark(d.received)
			sym.settle()
		}
		p.due = min(p.due, sym.due)
	}
}

func (p *partition) applyTicks(d delivery) {
	sym, err := p.find(d.token)
	if err != nil {
		sym = p.own()
	}
	if !p.touch(sym, d.seq) {
		return
	}
	p.hurried = !wire.IsPacked(d.data)
	if err != nil {
		sym.tracker.Refuse(ingest.BadSymbol, "ticks."+d.token, err.Error(), d.received)
	} else {
		sym.tracker.Message(d.data, d.received)
	}
	sym.settle()
	p.due = min(p.due, sym.due)
}

// find returns the symbol that a subject names, which is new if need be.
func (p *partition) find(token string) (*symbol, error) {
	if strings.HasPrefix(token, ownPrefix) {
		return nil, fmt.Errorf("symbols that start with %s are the service's own", ownPrefix)
	}
	if sym := p.symbols[token]; sym != nil {
		return sym, nil
	}
	name, err := signal.Unescape(token)
	if err != nil {
		return nil, err
	}
	opts, count := p.session.opts, len(p.symbols)
	if p.symbols[p.ownName()] != nil {
		count--
	}
	if count*opts.Partitions >= opts.MaxSymbols {
		return nil, fmt.Errorf("its partition already has its share of the %d symbols allowed; raise max_symbols", opts.MaxSymbols)
	}
	return p.newSymbol(name), nil
}

func (p *partition) ownName() string { return ownPrefix + strconv.Itoa(p.ledger.Partition) }

func (p *partition) own() *symbol {
	if sym := p.symbols[p.ownName()]; sym != nil {
		return sym
	}
	return p.newSymbol(p.ownName())
}

func (p *partition) raise(a alarm) {
	p.session.log.Error().Str("rule", a.rule).Msg(a.text)
	p.session.metrics.alarms.WithLabelValues(a.rule).Inc()
	sym := p.own()
	p.dirty(sym, p.applied+1)
	p.hurried = true
	sym.tracker.Notify(a.rule, a.value, a.text, time.Now().UnixNano())
}
