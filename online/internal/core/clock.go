package core

import (
	"math"
	"time"
)

// liveWindow is how far a tick's stamp may trail its arrival for its symbol to be live.
const liveWindow = time.Minute

// clock says whether and how a symbol follows clock marks.
type clock struct {
	Live bool `cbor:"1,keyasint,omitempty"`
	// Lag holds the marks back for a feed that runs later than the grace period allows.
	Lag int64 `cbor:"2,keyasint,omitempty"`
}

// observe notes how long the newest tick took to arrive.
func (c *clock) observe(delay int64, grace time.Duration) {
	c.Live, c.Lag = delay <= int64(liveWindow), 0
	if late := time.Duration(delay) - grace; c.Live && late > 0 {
		c.Lag = int64(late.Truncate(time.Second) + time.Second)
	}
}

// Due returns the earliest time at which a clock mark would do anything, or math.MaxInt64.
func (c *Symbol) Due() int64 {
	due := int64(math.MaxInt64)
	if c.s.Clock.Live {
		// A trade stamped just before a deadline has the grace period to arrive.
		grace := int64(c.settings.Grace)
		due = c.rules.SilenceDue(c.bars.Counts().Newest, c.bars.NextClose()-grace) + grace + c.s.Clock.Lag
	}
	if c.s.Feed.Due != 0 {
		due = min(due, c.s.Feed.Due)
	}
	return due
}

// clockMark closes the bars of a quiet live symbol and notices its silence. It does not touch a symbol that is being backfilled.
func (c *Symbol) clockMark() {
	if c.now < c.Due() {
		return
	}
	if c.s.Clock.Live {
		now := c.now - c.s.Clock.Lag
		c.handle(c.bars.Clock(c.scratch.events, now))
		c.alert(c.rules.Silence(c.counts.Newest, now-int64(c.settings.Grace)))
	}
	if c.s.Feed.Due != 0 && c.now >= c.s.Feed.Due {
		c.publishFeed()
	}
}
