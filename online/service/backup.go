package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

// Backup writes every symbol's state as last committed, and returns their
// number. Like [Service.Restore] and [Service.Reset], it needs no call of Run,
// and other workers may be running.
func (s *Service) Backup(ctx context.Context, w io.Writer) (symbols int, err error) {
	e, err := s.editor(ctx)
	if err != nil {
		return 0, err
	}
	err = store.WriteBackup(w, func(save func(store.Saved) error) error {
		return e.eachPartition(ctx, func(l *store.Ledger, tokens []string) error {
			for _, token := range tokens {
				saved, err := e.saved(ctx, l, token)
				if err == nil && len(saved.Recent) > 0 && !strings.HasPrefix(token, ownPrefix) {
					symbols, err = symbols+1, save(saved)
				}
				if err != nil {
					return fmt.Errorf("%s: %w", token, err)
				}
			}
			return nil
		})
	})
	return symbols, err
}

// saved relies on the cursor having been read before the record is.
func (e editor) saved(ctx context.Context, l *store.Ledger, token string) (store.Saved, error) {
	name, err := signal.Unescape(token)
	if err != nil {
		return store.Saved{}, err
	}
	record, learned, err := l.Load(ctx, token)
	saved := store.Saved{Symbol: name, Applied: e.reached(l, record), Recent: record.Recent, Learned: learned}
	if err == nil && len(record.Recent) > 0 {
		if err = check(saved, e.settings); errors.Is(err, online.ErrIncompatible) {
			err = nil // it is sound, and was made under other settings
		}
	}
	return saved, err
}

func check(saved store.Saved, s *online.Settings) error {
	_, err := online.Restore(saved.Symbol, s, online.State{Recent: saved.Recent, Learned: saved.Learned}, func(signal.Message) {})
	return err
}

// Restore replaces the states of the given symbols, or of all in the backup,
// and returns their number. Each then catches up on the ticks that are still
// stored, and its numbering goes on from what has been published.
func (s *Service) Restore(ctx context.Context, r io.Reader, symbols ...string) (int, error) {
	all, err := store.ReadBackup(r)
	if err != nil {
		return 0, err
	}
	for _, symbol := range symbols {
		if !slices.ContainsFunc(all, func(saved store.Saved) bool { return saved.Symbol == symbol }) {
			return 0, fmt.Errorf("the backup does not hold %q", symbol)
		}
	}
	e, err := s.editor(ctx)
	if errors.Is(err, store.ErrAbsent) {
		if _, err = s.provision(ctx); err == nil {
			e, err = s.editor(ctx)
		}
	}
	if err != nil {
		return 0, err
	}
	running, err := e.running(ctx)
	if err != nil {
		return 0, err
	}
	edits, holes := map[string]*store.Saved{}, 0
	for _, saved := range all {
		if len(symbols) > 0 && !slices.Contains(symbols, saved.Symbol) {
			continue
		}
		if running != nil {
			if err := check(saved, running); err != nil {
				return 0, fmt.Errorf("%s would stop the running workers: %w", saved.Symbol, err)
			}
		}
		if saved.Applied.Epoch == e.ticks.Epoch && saved.Applied.Seq < e.oldest() {
			holes++
		}
		edits[signal.Escape(saved.Symbol)] = &saved
	}
	if holes > 0 {
		s.log.Warn().Int("symbols", holes).Msg("some of the ticks that followed the backup are no longer stored, so these models go without them")
	}
	return len(edits), e.apply(ctx, edits)
}
