package service

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/micro"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/internal/store"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	// A worker answers one question at a time, so that askers cannot take more
	// than a core from the ticks. Those beyond askQueue that wait are dropped.
	askQueue      = 4096
	askQueueBytes = 8 << 20
	// maxCause keeps an error that quotes the question short enough for a header.
	maxCause = 500
)

// serveQuestions answers until stop is called. It reads the stored states, not
// this worker's memory, so any worker can answer for any symbol.
func (s *Service) serveQuestions(ctx context.Context) (stop func(), err error) {
	service, err := micro.AddService(s.store.JS.Conn(), micro.Config{
		Name: "sojourn", Version: strconv.Itoa(signal.Version) + ".0.0", Description: "The chance that a price reaches a barrier",
		Metadata: map[string]string{"prefix": s.opts.Prefix, "worker": s.opts.Name},
	})
	if err != nil {
		return nil, fmt.Errorf("serving questions: %w", err)
	}
	stop = func() { _ = service.Stop() } // it fails only on a connection that has closed
	err = service.AddEndpoint("ask", micro.ContextHandler(ctx, s.reply),
		micro.WithEndpointSubject(s.store.AskSubject(">")), micro.WithEndpointPendingLimits(askQueue, askQueueBytes))
	if err != nil {
		stop()
		return nil, fmt.Errorf("serving questions: %w", err)
	}
	return stop, nil
}

func (s *Service) reply(ctx context.Context, request micro.Request) {
	began, code := time.Now(), "200"
	fpt, refusal := s.answer(ctx, strings.TrimPrefix(request.Subject(), s.store.AskSubject("")), request.Data())
	var err error
	if refusal == nil {
		err = request.RespondJSON(fpt)
	} else {
		body, _ := json.Marshal(refusal) // a number and a string
		code = strconv.Itoa(refusal.Code)
		err = request.Error(code, strings.Join(strings.Fields(refusal.Cause), " "), body)
	}
	if err != nil {
		s.log.Debug().Err(err).Msg("replying to a question")
	}
	s.metrics.ask.WithLabelValues(code).Observe(time.Since(began).Seconds())
}

func refuse(code int, err error) *signal.AskError {
	return &signal.AskError{Code: code, Cause: fmt.Sprintf("%.*s", maxCause, err)}
}

func (s *Service) answer(ctx context.Context, token string, body []byte) (*signal.FPT, *signal.AskError) {
	symbol, err := signal.Unescape(token)
	if err != nil {
		return nil, refuse(signal.CodeBadQuestion, err)
	}
	q, err := s.readQuestion(body)
	if err != nil {
		return nil, refuse(signal.CodeBadQuestion, err)
	}
	tracker, err := s.storedTracker(ctx, symbol)
	if errors.Is(err, store.ErrNoRecord) {
		return nil, refuse(signal.CodeUnknownSymbol, fmt.Errorf("the service has stored no tick of the symbol %q", symbol))
	} else if err != nil {
		return nil, refuse(signal.CodeUnavailable, err)
	}
	fpt, err := tracker.Ask(q)
	if errors.Is(err, online.ErrNoBars) {
		return nil, refuse(signal.CodeNoBars, fmt.Errorf("%s: %w", symbol, err))
	} else if err != nil {
		return nil, refuse(signal.CodeBadQuestion, err)
	}
	return fpt, nil
}

// readQuestion takes an empty body for a question with nothing in it.
func (s *Service) readQuestion(body []byte) (q signal.Question, err error) {
	if len(bytes.TrimSpace(body)) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		if err = decoder.Decode(&q); err == nil && !json.Valid(body) {
			err = errors.New("text follows the object")
		}
		if err != nil {
			return q, fmt.Errorf(`a question is JSON such as {"barriers":[1.01],"levels":[7.5],"horizons":[30,"close"]}: %w`, err)
		}
	}
	return q, nil
}

// storedTracker returns a copy of a symbol's tracker as last committed.
func (s *Service) storedTracker(ctx context.Context, symbol string) (*online.Tracker, error) {
	out, err := s.store.Out(ctx)
	if err != nil {
		return nil, err
	}
	ledger := &store.Ledger{Out: out, Partition: s.store.Partition(signal.Escape(symbol), s.opts.Partitions)}
	tracker, _, err := restore(ctx, ledger, symbol, s.settings, func(signal.Message) {})
	return tracker, err
}
