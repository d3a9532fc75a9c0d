package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

// editBatch is the most symbols that an editor replaces in one commit.
const editBatch = 64

// An editor changes stored states from outside the workers. Its commits are
// fenced as theirs are, so a worker that holds the partition loads it again.
type editor struct {
	*Service
	out   store.Out
	ticks store.Ticks
	// recount accepts the loss of any state that is missing.
	recount bool
}

func (s *Service) editor(ctx context.Context) (e editor, err error) {
	e.Service = s
	if e.out, err = s.store.Out(ctx); err == nil {
		e.ticks, err = s.store.Ticks(ctx)
	}
	return e, err
}

func (e editor) partition(token string) int {
	if number, own := strings.CutPrefix(token, ownPrefix); own {
		id, _ := strconv.Atoi(number)
		return id
	}
	return e.store.Partition(token, e.ticks.Partitions)
}

func (e editor) eachPartition(ctx context.Context, visit func(l *store.Ledger, tokens []string) error) error {
	for id := range e.ticks.Partitions {
		l, err := e.out.Ledger(ctx, id)
		if err != nil {
			return err
		}
		tokens, err := l.Tokens(ctx)
		if err != nil {
			return err
		}
		if err := visit(l, tokens); err != nil {
			return err
		}
	}
	return nil
}

// running returns the settings of the workers, or nil if there are none.
func (e editor) running(ctx context.Context) (*online.Settings, error) {
	workers, err := e.store.Workers(ctx)
	if err != nil || len(workers) == 0 {
		return nil, err
	}
	data, err := e.out.Settings(ctx)
	if err != nil || data == nil {
		return nil, err
	}
	settings := new(online.Settings)
	return settings, json.Unmarshal(data, settings)
}

func (e editor) position(seq uint64) store.Position {
	return store.Position{Epoch: e.ticks.Epoch, Seq: seq}
}

// reached returns the last message that a record need not have again.
func (e editor) reached(l *store.Ledger, r store.Record) store.Position {
	return e.position(max(l.Cursor.At.In(e.ticks), r.Applied.In(e.ticks)))
}

// oldest returns the position before the first tick that is still stored.
func (e editor) oldest() uint64 { return max(e.ticks.Info.State.FirstSeq, 1) - 1 }

// apply gives each escaped symbol the state from a backup, or an empty one for nil.
func (e editor) apply(ctx context.Context, edits map[string]*store.Saved) error {
	shares := map[int][]string{}
	for token := range edits {
		id := e.partition(token)
		shares[id] = append(shares[id], token)
	}
	for id := range e.ticks.Partitions {
		tokens := shares[id]
		for size, pending := editBatch, len(tokens) > 0 || e.recount; pending; {
			now := tokens[:min(size, len(tokens))]
			switch err := e.commit(ctx, id, now, edits); {
			case errors.Is(err, store.ErrFenced):
				size = max(1, size/2) // a shorter edit fits between a busy worker's commits
			case err != nil:
				return err
			default:
				tokens = tokens[len(now):]
				pending = len(tokens) > 0
			}
		}
	}
	return nil
}

func (e editor) commit(ctx context.Context, id int, tokens []string, edits map[string]*store.Saved) error {
	l, err := e.out.Ledger(ctx, id)
	if err != nil {
		return err
	}
	stored, err := l.Tokens(ctx)
	if err != nil {
		return err
	}
	var batch []*nats.Msg
	cursor, count := l.Cursor, len(stored)
	for _, token := range tokens {
		record, err := e.successor(ctx, l, token)
		if err != nil {
			return fmt.Errorf("%s: %w", token, err)
		}
		learned := []byte{}
		if saved := edits[token]; saved != nil {
			record.Quiet = new(record.Applied)
			record.Applied = e.position(min(max(saved.Applied.In(e.ticks), e.oldest()), e.ticks.Info.State.LastSeq))
			record.Recent, learned = saved.Recent, saved.Learned
			if record.Applied.Seq < cursor.At.In(e.ticks) {
				cursor.At = record.Applied
			}
		}
		if _, found := slices.BinarySearch(stored, token); !found {
			count++
		}
		if batch, err = l.AppendState(batch, token, record, learned); err != nil {
			return err
		}
	}
	if e.recount || count > cursor.Symbols {
		cursor.Symbols = count
	}
	return l.Commit(ctx, batch, cursor)
}

// successor returns an empty record that takes over a symbol's place and numbering, as far as they can be read.
func (e editor) successor(ctx context.Context, l *store.Ledger, token string) (store.Record, error) {
	name, err := signal.Unescape(token)
	if err != nil {
		return store.Record{}, err
	}
	old, _, err := l.Load(ctx, token)
	if err != nil && !errors.Is(err, store.ErrNoRecord) && !errors.Is(err, online.ErrDamaged) {
		return store.Record{}, err
	}
	record := store.Record{Applied: e.reached(l, old)}
	if old.Quiet != nil {
		record.Applied.Seq = max(record.Applied.Seq, old.Quiet.In(e.ticks))
	}
	if record.Base, err = e.out.Published(ctx, name); err != nil {
		return record, err
	}
	// The last message of a rare kind may have expired, and then only the state knows its number.
	numbering, _ := online.State{Recent: old.Recent}.Numbering()
	for _, kind := range signal.Kinds() {
		if seq := max(numbering[kind], old.Base[kind]); record.Base[kind] == 0 && seq > 0 {
			record.Base[kind] = seq
		}
	}
	return record, nil
}
