package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/sojourn/sojourn/online/signal"
)

// askTimeout bounds a question whose context has no deadline.
const askTimeout = 30 * time.Second

// ErrNoWorker is wrapped by the error for a question that no worker is there to answer.
var ErrNoWorker = errors.New("no worker is running")

// Ask returns a forecast from the symbol's last stored bar. If the service
// refuses the question, the error is a [*signal.AskError].
func (c *Client) Ask(ctx context.Context, symbol string, q signal.Question) (*signal.FPT, error) {
	if err := signal.CheckSymbol(symbol); err != nil {
		return nil, err
	}
	body, err := json.Marshal(q)
	if err != nil {
		return nil, fmt.Errorf("the question: %w", err)
	}
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, askTimeout)
		defer cancel()
	}
	subject := c.store.AskSubject(signal.Escape(symbol))
	reply, err := c.store.JS.Conn().RequestWithContext(ctx, subject, body)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, fmt.Errorf("%w (nothing answers on %s); start one with sojourn run, and give both the same --prefix", ErrNoWorker, subject)
	case err != nil:
		return nil, fmt.Errorf("no answer came on %s: %w", subject, err)
	case reply.Header.Get(micro.ErrorCodeHeader) != "":
		refusal := new(signal.AskError)
		if err := json.Unmarshal(reply.Data, refusal); err != nil {
			return nil, fmt.Errorf("%s: %s", subject, reply.Header.Get(micro.ErrorHeader))
		}
		return nil, refusal
	}
	fpt := new(signal.FPT)
	if err := json.Unmarshal(reply.Data, fpt); err != nil {
		return nil, fmt.Errorf("the answer on %s: %w", subject, err)
	}
	return fpt, nil
}
