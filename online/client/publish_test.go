package client_test

import (
	"errors"
	"math"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/online/testbed"
)

func TestEveryFieldOfAPublishedTickReachesTheService(t *testing.T) {
	const symbol = "BRK B.*"
	bed := testbed.New(t, "desk")
	bed.Settings.Exclude = []string{"Z"}
	bed.Worker()
	ticks := testbed.Ticks(0, 4)
	ticks[0].ID, ticks[1].Conditions = "a", []string{"Z"}
	bed.Must(bed.Client.Publish(t.Context(), symbol, ticks[0], ticks[0], ticks[1], ticks[3]))
	bed.Eventually("a duplicate, a condition and a gap", func() bool {
		m, err := bed.Client.Latest(t.Context(), signal.KindFeed, symbol)
		bed.Must(err)
		feed, _ := m.(*signal.Feed)
		return feed != nil && feed.Refused["duplicate"] == 1 && feed.Refused["condition"] == 1 && feed.Missing == 1 && feed.Accepted == 1
	})
}

func TestPublishFailsAtOnceWhereResendingCannotHelp(t *testing.T) {
	bed := testbed.New(t, "")
	tick := testbed.Ticks(0, 1)[0]
	if err := bed.Client.Publish(t.Context(), "X", tick); !errors.Is(err, client.ErrAbsent) {
		t.Errorf("with no service: %v", err)
	}
	bed.Worker()
	if err := bed.Client.Publish(t.Context(), "X", testbed.Ticks(0, 30_000)...); !errors.Is(err, nats.ErrMaxPayload) {
		t.Errorf("too many ticks: %v", err)
	}
	if bed.Client.Publish(t.Context(), "", tick) == nil || bed.Client.Publish(t.Context(), "X", client.Tick{Price: math.NaN()}) == nil {
		t.Error("an empty symbol or a NaN was sent")
	}
}
