package online

import (
	"math"
	"time"
)

// liveWindow is how far a tick's stamp may trail its arrival for its symbol to be live.
const liveWindow = time.Minute

// clockState says whether and how a symbol follows clock marks.
type clockState struct {
	Live bool `cbor:"1,keyasint,omitempty"`
	// Lag holds the marks back for a feed that runs later than the grace period allows.
	Lag int64 `cbor:"2,keyasint,omitempty"`
}

// observe notes how long the newest tick took to arrive.
func (c *clockState) observe(delay int64, grace time.Duration) {
	c.Live, c.Lag = delay <= int64(liveWindow), 0
	if late := time.Duration(delay) - grace; c.Live && late > 0 {
		c.Lag = int64(late.Truncate(time.Second) + time.Second)
	}
}

// Due returns the earliest time at which [Tracker.Mark] would do anything, or math.MaxInt64.
func (t *Tracker) Due() int64 {
	due := int64(math.MaxInt64)
	if t.s.Clock.Live {
		due = t.silenceDue(t.builder.NextClose() + t.s.Clock.Lag)
	}
	if t.s.Feed.Due != 0 {
		due = min(due, t.s.Feed.Due)
	}
	return due
}

// Mark tells the tracker the time, which closes the bars of a quiet live
// symbol and notices its silence. It does not touch a symbol that is being backfilled.
func (t *Tracker) Mark(now int64) {
	if now < t.Due() {
		return
	}
	if t.s.Clock.Live {
		t.builder.Clock(now - t.s.Clock.Lag)
		t.alertSilence(now)
	}
	if t.s.Feed.Due != 0 && now >= t.s.Feed.Due {
		t.publishFeed()
	}
}
