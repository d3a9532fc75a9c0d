// Package service runs trackers on NATS JetStream. Any number of services on
// one broker share the partitions of the tick stream, and each commits signals,
// state and its cursor in one atomic batch, so every stored tick counts once.
package service

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"
	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/internal/watches"
)

const (
	maxPartitions = 48 // the server allows 50 commits in flight on a stream
	minTickBytes  = 1 << 20

	firstRetry = 50 * time.Millisecond
	lastRetry  = time.Second
	// drainTime bounds the last commit of a service that is stopping.
	drainTime = 10 * time.Second
)

// Options place a service on its broker. Start from [DefaultOptions].
type Options struct {
	// Prefix parts this deployment's subjects and streams from any other's.
	Prefix string
	// Name identifies the worker. One that restarts under the same name gets its
	// partitions back at once. Empty picks a unique one.
	Name string
	// Partitions is fixed when the streams are made.
	Partitions int
	Replicas   int
	// TickBytes and TickAge bound the stored ticks, and SignalAge the stored signals.
	TickBytes          int64
	TickAge, SignalAge time.Duration
	// MaxSymbols is shared out evenly among the partitions.
	MaxSymbols int
}

// DefaultOptions returns the options for one broker and one week of signals.
func DefaultOptions() Options {
	const week = 7 * 24 * time.Hour
	return Options{Partitions: 16, Replicas: 1, TickBytes: 1 << 30, TickAge: week, SignalAge: week, MaxSymbols: 100_000}
}

// Validate returns an error that names the first bad option.
func (o Options) Validate() error {
	switch {
	case o.Partitions < 1 || o.Partitions > maxPartitions:
		return fmt.Errorf("partitions: %d is not between 1 and %d", o.Partitions, maxPartitions)
	case o.Replicas < 1 || o.Replicas > 5:
		return fmt.Errorf("replicas: %d is not between 1 and 5", o.Replicas)
	case o.TickBytes < minTickBytes:
		return fmt.Errorf("tick_bytes: %d is less than 1MiB", o.TickBytes)
	case o.TickAge < time.Second:
		return fmt.Errorf("tick_age: %v is less than 1s", o.TickAge)
	case o.SignalAge < time.Second:
		return fmt.Errorf("signal_age: %v is less than 1s", o.SignalAge)
	case o.MaxSymbols < 1:
		return fmt.Errorf("max_symbols: %d is less than 1", o.MaxSymbols)
	}
	return store.CheckPrefix(o.Prefix)
}

// A Service is one worker.
type Service struct {
	opts     Options
	settings *online.Settings
	store    *store.Store
	log      zerolog.Logger
	metrics  *metrics
	years    yearWarnings

	ready     atomic.Bool
	started   chan struct{}
	startOnce sync.Once
	// stateLost is carried until a session has raised the alert.
	stateLost bool
}

// New checks the settings and options. It makes no request.
func New(nc *nats.Conn, settings online.Settings, opts Options, log zerolog.Logger) (*Service, error) {
	if err := errors.Join(settings.Validate(), opts.Validate()); err != nil {
		return nil, err
	}
	st, err := store.New(nc, opts.Prefix)
	if err != nil {
		return nil, err
	}
	if opts.Name == "" {
		opts.Name = nuid.Next()
	}
	return &Service{opts: opts, settings: &settings, store: st, log: log, metrics: newMetrics(), started: make(chan struct{})}, nil
}

// Ready reports whether the service is connected and taking ticks.
func (s *Service) Ready() bool { return s.ready.Load() && s.store.JS.Conn().IsConnected() }

// Started is closed when the service is first ready.
func (s *Service) Started() <-chan struct{} { return s.started }

// Run works until ctx ends, then commits what it has read and returns nil.
// After any fault it drops its memory and loads again. It returns an error only
// for what that cannot mend, such as a damaged state or a server too old.
func (s *Service) Run(ctx context.Context) error {
	defer s.release(ctx)
	stopAnswering, err := s.serveQuestions(ctx)
	if err != nil {
		return err
	}
	defer stopAnswering()
	stopWatches, err := watches.Serve(ctx, s.store, s.settings)
	if err != nil {
		return err
	}
	defer stopWatches()
	for pause := firstRetry; ctx.Err() == nil; pause = min(2*pause, lastRetry) {
		began := time.Now()
		err := s.session(ctx)
		s.ready.Store(false)
		s.metrics.partitions.Set(0)
		switch {
		case errors.Is(err, store.ErrUnusable), errors.Is(err, online.ErrDamaged), errors.Is(err, online.ErrIncompatible):
			return err
		case ctx.Err() != nil:
			return nil
		case s.store.JS.Conn().IsClosed():
			return errors.Join(nats.ErrConnectionClosed, s.store.JS.Conn().LastError())
		case errors.Is(err, errRebalance), errors.Is(err, store.ErrFenced):
			s.log.Info().Msgf("%v; loading again", err)
		case errors.Is(err, store.ErrFull):
			s.log.Error().Err(err).Msg("nothing is published until there is room; the ticks wait in their stream")
			s.metrics.alarms.WithLabelValues(ruleStoreFull).Inc()
		default:
			s.log.Warn().Err(err).Msg("loading again from the last commit")
		}
		s.metrics.reloads.Inc()
		if time.Since(began) > 2*lastRetry {
			pause = firstRetry
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	return nil
}

func (s *Service) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if err := s.store.Release(ctx, s.opts.Name); err != nil {
		s.log.Debug().Err(err).Msg("the lease is left to lapse")
	}
}

func (s *Service) provision(ctx context.Context) (store.Out, error) {
	o := s.opts
	lost, err := s.store.Provision(ctx, store.Limits{
		Partitions: o.Partitions, Replicas: o.Replicas, TickBytes: o.TickBytes, TickAge: o.TickAge,
	})
	if s.stateLost = s.stateLost || lost; err != nil {
		return store.Out{}, err
	}
	return s.store.Out(ctx)
}

// shareSettings runs once the states have been found to fit.
func (s *Service) shareSettings(ctx context.Context, out store.Out, others bool) error {
	ours, err := json.Marshal(s.settings)
	if err != nil {
		return err
	}
	theirs, err := out.Settings(ctx)
	if err != nil || bytes.Equal(ours, theirs) {
		return err
	}
	if others && theirs != nil {
		s.log.Warn().Msg("another worker has different settings, so a symbol's signals depend on which worker holds it")
	}
	return out.PutSettings(ctx, ours)
}
