package online

import (
	"fmt"
	"iter"
	"time"

	"github.com/sojourn/sojourn/ingest"
)

// trading yields the stretches of continuous trading from a time on. A closing auction is not one.
func (t *Tracker) trading(from int64) iter.Seq2[int64, int64] {
	return func(yield func(start, end int64) bool) {
		for from < ingest.MaxTime {
			session := t.learner.calendar.After(from)
			start, end := session.Stretch(from)
			if auction := session.Auction() && end == session.Close(); !auction && !yield(max(start, from), end) {
				return
			}
			from = end
		}
	}
}

// silentAt returns the time on the feed's clock at which a rule on silence fires, unless a trade comes first.
func (t *Tracker) silentAt(r *Rule) int64 {
	left := int64(r.Above * float64(minute))
	for start, end := range t.trading(t.builder.Newest()) {
		if left <= end-start {
			return start + left
		}
		left -= end - start
	}
	return ingest.MaxTime
}

// silenceDue returns the arrival time at which a rule on silence would fire, if that is before due.
func (t *Tracker) silenceDue(due int64) int64 {
	// A trade stamped just before the deadline has until then to arrive.
	delay := t.s.Clock.Lag + int64(t.settings.Grace)
	for _, r := range t.rules {
		// The first bound spares the calendar at nearly every tick.
		if r.Measure == MeasureSilence && t.builder.Newest()+int64(r.Above*float64(minute))+delay < due && !t.s.Alerts.firing(r.Name) {
			due = min(due, t.silentAt(r)+delay)
		}
	}
	return due
}

// alertSilence fires the rules whose deadlines have passed at a clock mark.
func (t *Tracker) alertSilence(now int64) {
	now -= t.s.Clock.Lag + int64(t.settings.Grace)
	for _, r := range t.rules {
		if r.Measure != MeasureSilence || t.builder.Newest()+int64(r.Above*float64(minute)) > now || t.s.Alerts.firing(r.Name) {
			continue
		}
		if at := t.silentAt(r); at <= now {
			t.alert(r.Name, true, r.Above, fmt.Sprintf("No trade has come since %s, for %v of trading hours.",
				utc(t.builder.Newest()).In(t.learner.calendar.Zone()).Format("2 Jan 15:04:05 MST"), minutesText(r.Above)), at)
		}
	}
}

func minutesText(minutes float64) string {
	if minutes >= 2 {
		return fmt.Sprintf("%.5g minutes", minutes)
	}
	return time.Duration(minutes * float64(minute)).Round(time.Second).String()
}

// silent reports whether a rule on silence is firing.
func (t *Tracker) silent() bool {
	if len(t.s.Alerts.Firing) == 0 {
		return false
	}
	for _, r := range t.rules {
		if r.Measure == MeasureSilence && t.s.Alerts.firing(r.Name) {
			return true
		}
	}
	return false
}

// breakSilence adds ticks one by one while a rule on silence is firing, so that
// it resolves at the same place however they are batched. It returns the rest.
func (t *Tracker) breakSilence(batch ingest.Batch, limit int64) ingest.Batch {
	for newest := t.builder.Newest(); len(batch.Ticks) > 0 && t.silent(); batch = batch.Slice(1, len(batch.Ticks)) {
		if t.builder.Add(batch.Slice(0, 1), limit); t.builder.Newest() == newest {
			continue
		}
		for _, r := range t.rules {
			if r.Measure == MeasureSilence {
				t.alert(r.Name, false, 0, "Trades are coming again.", t.builder.Newest())
			}
		}
	}
	return batch
}
