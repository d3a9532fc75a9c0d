// Package bars turns one symbol's ticks and clock marks into closed bars and
// refusals, which it returns as values.
package bars

import (
	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online/internal/journal"
)

// Counts say how far the ticks have got.
type Counts struct {
	// Accepted counts the ticks that have entered a bar, and Pending those that are neither accepted nor refused.
	Accepted uint64
	Pending  int
	// Newest is the latest stamp admitted, or 0.
	Newest int64
}

// An Event is a closed bar or, if Reason is set, a refused tick.
type Event struct {
	Entry  journal.Entry
	Tick   ingest.Tick
	Reason ingest.Reason
	// Counts are as they were at that moment, so that they do not depend on how ticks are batched.
	Counts Counts
}

// A Stage owns the open bar and the filters. Its methods append what happened to dst.
type Stage struct {
	builder *ingest.Builder
	events  []Event
}

// New returns a stage that has seen no tick.
func New(opts ingest.Options) *Stage {
	s := new(Stage)
	s.builder = ingest.NewBuilder(opts, (*output)(s))
	return s
}

// Counts returns the counts as they are now.
func (s *Stage) Counts() Counts {
	return Counts{Accepted: s.builder.Accepted(), Pending: s.builder.Pending(), Newest: s.builder.Newest()}
}

// NextClose returns the time at which [Stage.Clock] would pass the end of the calendar's next bar.
func (s *Stage) NextClose() int64 { return s.builder.NextClose() }

// Add takes ticks in their order of arrival. Those stamped after limit are refused.
func (s *Stage) Add(dst []Event, batch ingest.Batch, limit int64) []Event {
	s.events = dst
	s.builder.Add(batch, limit)
	return s.take()
}

// Clock closes the bars of a quiet symbol.
func (s *Stage) Clock(dst []Event, now int64) []Event {
	s.events = dst
	s.builder.Clock(now)
	return s.take()
}

// Finish closes the last trade's bar, as the end of the input does.
func (s *Stage) Finish(dst []Event) []Event {
	s.events = dst
	s.builder.Finish()
	return s.take()
}

func (s *Stage) take() (events []Event) {
	events, s.events = s.events, nil
	return events
}

// MarshalBinary returns the stage's state.
func (s *Stage) MarshalBinary() ([]byte, error) { return s.builder.MarshalBinary() }

// UnmarshalBinary restores a state into a stage with the same calendar.
func (s *Stage) UnmarshalBinary(data []byte) error { return s.builder.UnmarshalBinary(data) }

// output gathers what the builder finishes.
type output Stage

func (o *output) Bar(bar ingest.Bar) {
	e := journal.Entry{Bar: bar}
	if bar.Trades > 0 {
		e.Earliest, e.Latest = o.builder.Stamps()
	}
	o.events = append(o.events, Event{Entry: e, Counts: (*Stage)(o).Counts()})
}

func (o *output) Refuse(tick ingest.Tick, reason ingest.Reason) {
	o.events = append(o.events, Event{Tick: tick, Reason: reason, Counts: (*Stage)(o).Counts()})
}
