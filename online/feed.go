package online

import (
	"fmt"
	"math"
	"math/bits"
	"strings"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	// Each reason may publish sampleBurst rejects at once, and earns sampleRefill
	// more with each forecast. Beyond that, those whose count is a power of two go out.
	// Sampling by count keeps the output independent of the wall clock.
	sampleBurst  = 100
	sampleRefill = 5
	// floodDelay is how soon the exact counts follow a flood of unreadable ticks.
	floodDelay = 2 * time.Second
	// maxRejectText bounds the text quoted in a reject.
	maxRejectText = 1024
)

type feedState struct {
	Refused map[ingest.Reason]*sampled `cbor:"1,keyasint,omitempty"`
	Gaps    sampled                    `cbor:"2,keyasint"`
	Missing uint64                     `cbor:"3,keyasint,omitempty"`
	// LastSeq is the highest of the feed's numbers, and bit k of Holes says that the one k before it has not come.
	LastSeq uint64 `cbor:"4,keyasint,omitempty"`
	Holes   uint64 `cbor:"5,keyasint,omitempty"`
	// Changed says that these counts are ahead of the last feed signal, and Due when a clock mark is to publish them.
	Changed bool  `cbor:"6,keyasint,omitempty"`
	Due     int64 `cbor:"7,keyasint,omitempty"`
}

// sampled is an exact count of events of which only some are published.
type sampled struct {
	_     struct{} `cbor:",toarray"`
	Count uint64
	Spent int
}

func (s *sampled) add() (publish bool) {
	s.Count++
	if s.Spent < sampleBurst {
		s.Spent++
		return true
	}
	return bits.OnesCount64(s.Count) == 1
}

func (s *sampled) refill() { s.Spent = max(0, s.Spent-sampleRefill) }

func (f *feedState) refill() {
	f.Gaps.refill()
	for _, s := range f.Refused {
		s.refill()
	}
}

func (f *feedState) refuse(reason ingest.Reason) (publish bool) {
	if f.Refused[reason] == nil {
		if f.Refused == nil {
			f.Refused = map[ingest.Reason]*sampled{}
		}
		f.Refused[reason] = new(sampled)
	}
	f.Changed = true
	return f.Refused[reason].add()
}

// Refuse counts and publishes a message that could not be read as ticks.
func (t *Tracker) Refuse(reason ingest.Reason, text, detail string, received int64) {
	t.s.Mode = mode{JSON: true}
	t.refuseText(wire.JSONTick{Detail: ingest.Detail{Fault: reason}, Text: text, Problem: detail}, received)
}

func (t *Tracker) refuseText(tick wire.JSONTick, received int64) {
	reason := tick.Detail.Fault
	if t.s.Feed.refuse(reason) {
		text := strings.ToValidUTF8(tick.Text[:min(len(tick.Text), maxRejectText)], "\uFFFD")
		t.reject(tick.Tick, reason, strings.Clone(text), tick.Problem)
	} else if t.s.Feed.Due == 0 && reason != ingest.Condition {
		// No bar may ever follow, so the counts cannot wait for one.
		t.s.Feed.Due = received + int64(floodDelay)
	}
	t.alertRefusal(reason)
}

func (t *Tracker) refuseTick(tick ingest.Tick, reason ingest.Reason) {
	if t.s.Feed.refuse(reason) {
		t.reject(tick, reason, "", t.calendarHint(tick, reason))
	}
	t.alertRefusal(reason)
}

// calendarHint speaks up once most of a symbol's ticks have fallen outside its calendar's hours.
func (t *Tracker) calendarHint(tick ingest.Tick, reason ingest.Reason) string {
	outside := t.s.Feed.Refused[reason].Count
	inside := t.builder.Accepted() + uint64(t.builder.Pending())
	if reason != ingest.OutsideHours || outside <= inside {
		return ""
	}
	hint := fmt.Sprintf("%d ticks fell outside the hours of %s, and %d inside", outside, t.learner.calendar.Name(), inside)
	for _, c := range calendar.Builtins() {
		if _, open := c.After(tick.Time).Index(tick.Time); open {
			return fmt.Sprintf("%s; unless they are extended hours, the calendar %s would fit this one", hint, c.Name())
		}
	}
	return hint
}

func (t *Tracker) reject(tick ingest.Tick, reason ingest.Reason, text, detail string) {
	r := &signal.Reject{
		Reason: reason.String(), Count: t.s.Feed.Refused[reason].Count, Detail: detail, Tick: signal.RejectedTick{Text: text},
	}
	if reason != ingest.Malformed && reason != ingest.BadTime && tick.Time >= ingest.MinTime && tick.Time < ingest.MaxTime {
		r.Tick.Time, r.Tick.Price, r.Tick.Size = new(utc(tick.Time)), finite(tick.Price), finite(tick.Size)
		if t.learner.Bars == 0 {
			r.Time = *r.Tick.Time
		}
	}
	t.send(signal.KindReject, r)
	if t.s.Mode.JSON {
		t.publishFeed()
	}
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// countSeq looks for gaps in the feed's own numbering. A straggler fills its
// hole, and a number far behind the highest means that the feed has started again.
func (t *Tracker) countSeq(seq uint64) {
	f := &t.s.Feed
	switch behind := f.LastSeq - seq; {
	case seq == 0:
	case f.LastSeq != 0 && seq > f.LastSeq:
		skipped := seq - f.LastSeq - 1
		f.LastSeq, f.Holes = seq, (f.Holes<<skipped|(1<<skipped-1))<<1
		if skipped > 0 {
			f.Missing, f.Changed = f.Missing+skipped, true
			if f.Gaps.add() && t.s.Mode.JSON {
				t.publishFeed()
			}
			t.alertGap(skipped)
		}
	case f.LastSeq == 0 || behind >= 64:
		f.LastSeq, f.Holes = seq, 0
	case f.Holes>>behind&1 == 1:
		f.Holes, f.Missing, f.Changed = f.Holes&^(1<<behind), f.Missing-1, true
	}
}

func (t *Tracker) publishFeed() {
	t.s.Feed.Changed, t.s.Feed.Due = false, 0
	t.send(signal.KindFeed, t.Feed())
}

// Feed returns the counts as they are now, without publishing them.
func (t *Tracker) Feed() *signal.Feed {
	f := &t.s.Feed
	feed := &signal.Feed{
		Header:   t.header(signal.KindFeed),
		Accepted: t.builder.Accepted(), Refused: map[string]uint64{}, Pending: t.builder.Pending(),
		Gaps: f.Gaps.Count, Missing: f.Missing, Bars: t.learner.Bars, Days: t.learner.Days,
		Live: t.s.Clock.Live, Calendar: t.learner.calendar.Name(),
	}
	for reason, s := range f.Refused {
		feed.Refused[reason.String()] = s.Count
	}
	if newest := t.builder.Newest(); newest != 0 {
		feed.LastTick = new(utc(newest))
	}
	return feed
}
