package service

import (
	"sync"

	"github.com/rs/zerolog"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

// yearWarnings logs, once for each calendar, that a feed lies beyond the years whose holidays it knows.
// The zero value is ready, and safe for concurrent use.
type yearWarnings struct{ given sync.Map }

func (w *yearWarnings) check(feed *signal.Feed, settings *online.Settings, log zerolog.Logger) {
	c := settings.CalendarFor(feed.Symbol)
	if c.Name() != feed.Calendar {
		c = calendar.Named(feed.Calendar) // a source has implied it
	}
	if c == nil || feed.LastTick == nil {
		return
	}
	if err := c.CheckYear(feed.LastTick.UnixNano()); err != nil {
		if _, given := w.given.LoadOrStore(c.Name(), true); !given {
			log.Warn().Str("symbol", feed.Symbol).Msg(err.Error())
		}
	}
}
