package service

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

// Reset makes the symbols start afresh with their next tick. Their stored
// signals stay, and their numbering goes on.
func (s *Service) Reset(ctx context.Context, symbols ...string) error {
	e, err := s.editor(ctx)
	if err != nil {
		return err
	}
	edits := map[string]*store.Saved{}
	for _, symbol := range symbols {
		if err := signal.CheckSymbol(symbol); err != nil {
			return err
		}
		token := signal.Escape(symbol)
		l, err := e.out.Ledger(ctx, e.partition(token))
		if err != nil {
			return err
		}
		if _, _, err := l.Load(ctx, token); err != nil && !errors.Is(err, online.ErrDamaged) {
			return fmt.Errorf("%s: %w", symbol, err)
		}
		edits[token] = nil
	}
	return e.apply(ctx, edits)
}

// ResetAll resets every symbol, and returns their number.
func (s *Service) ResetAll(ctx context.Context) (int, error) { return s.resetMany(ctx, true) }

// ResetMissing resets the symbols whose states have been deleted from the store, and returns their number.
func (s *Service) ResetMissing(ctx context.Context) (int, error) { return s.resetMany(ctx, false) }

func (s *Service) resetMany(ctx context.Context, all bool) (int, error) {
	e, err := s.editor(ctx)
	if err != nil {
		return 0, err
	}
	// A symbol without a state is known by what it has published.
	feeds := s.store.Stored(signal.KindFeed.Subject(""))
	subjects, err := s.store.Subjects(ctx, s.store.OutStream(), feeds+">")
	if err != nil {
		return 0, err
	}
	edits := map[string]*store.Saved{}
	for _, subject := range subjects {
		edits[strings.TrimPrefix(subject, feeds)] = nil
	}
	err = e.eachPartition(ctx, func(_ *store.Ledger, tokens []string) error {
		for _, token := range tokens {
			if delete(edits, token); all {
				edits[token] = nil
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	e.recount = true
	return len(edits), e.apply(ctx, edits)
}
