// Package demo plays the synthetic market of sojourn demo into a service.
package demo

import (
	"context"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/replay"
	"github.com/sojourn/sojourn/replay/archive"
	"github.com/sojourn/sojourn/replay/synth"
)

const (
	// Symbols is the number of made-up stocks.
	Symbols = 12
	// historyDays are loaded first, so that the forecasts are ready.
	historyDays = 22
	// recentDays more are published as if live, to give the page bars and scored forecasts.
	recentDays = 2
)

// Rule returns an alert rule that fires most mornings, where the default rules would leave the page without an alert for days.
func Rule() online.Rule {
	return online.Rule{Name: "dip_likely", Symbols: "*", Measure: online.MeasureProbability, Barrier: 0.995, Horizon: 60, Above: 0.5, Clear: 0.4}
}

// A Market is the synthetic market and the day that it has reached.
type Market struct {
	stocks   *synth.Market
	calendar *calendar.Calendar
	session  calendar.Session
	to       *client.Client
}

// Warm returns a market whose history the service has learned. The calendar must be the service's.
func Warm(ctx context.Context, to *client.Client, cal *calendar.Calendar) (*Market, error) {
	start := time.Date(2010, time.January, 18, 0, 0, 0, 0, time.UTC)
	m := &Market{synth.NewMarket(Symbols, 1), cal, cal.After(start.UnixNano()), to}
	if err := m.send(ctx, historyDays, replay.Options{}); err != nil {
		return nil, err
	}
	return m, m.send(ctx, recentDays, replay.Options{Every: 10})
}

// Play trades day after day at that multiple of real time, until ctx ends or a day cannot be sent.
func (m *Market) Play(ctx context.Context, speed float64) (err error) {
	for err == nil {
		err = m.send(ctx, 1, replay.Options{Speed: speed, Calendar: func(string) *calendar.Calendar { return m.calendar }})
	}
	return err
}

func (m *Market) send(ctx context.Context, days int, opts replay.Options) error {
	a, err := archive.Collect(func(add func(string, ingest.Batch) error) error {
		for range days {
			if err := m.stocks.Day(m.session, add); err != nil {
				return err
			}
			m.session = m.calendar.After(m.session.Close())
		}
		return nil
	})
	if err != nil {
		return err
	}
	defer a.Close()
	return replay.Send(ctx, a, m.to, opts)
}
