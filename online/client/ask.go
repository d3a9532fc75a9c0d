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
	return request[*signal.FPT](ctx, c, c.store.AskSubject(signal.Escape(symbol)), q)
}

// request sends JSON to a worker and reads its reply.
func request[Reply, Body any](ctx context.Context, c *Client, subject string, value Body) (answer Reply, err error) {
	body, err := json.Marshal(value)
	if err != nil {
		return answer, fmt.Errorf("the request: %w", err)
	}
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, askTimeout)
		defer cancel()
	}
	reply, err := c.store.JS.Conn().RequestWithContext(ctx, subject, body)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return answer, fmt.Errorf("%w (nothing answers on %s); start one with sojourn run, and give both the same --prefix", ErrNoWorker, subject)
	case err != nil:
		return answer, fmt.Errorf("no answer came on %s: %w", subject, err)
	case reply.Header.Get(micro.ErrorCodeHeader) != "":
		refusal := new(signal.AskError)
		if err := json.Unmarshal(reply.Data, refusal); err != nil {
			return answer, fmt.Errorf("%s: %s", subject, reply.Header.Get(micro.ErrorHeader))
		}
		return answer, refusal
	}
	if err := json.Unmarshal(reply.Data, &answer); err != nil {
		return answer, fmt.Errorf("the answer on %s: %w", subject, err)
	}
	return answer, nil
}
