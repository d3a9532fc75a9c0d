// Package online keeps one symbol's bars and models up to date and says what
// to publish. It has no clock and does no I/O, so live feeds, replays and
// backtests all run the same [Tracker]. Its sub-packages put it on NATS.
package online

import (
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online/signal"
)

// A Tracker takes one symbol's ticks and emits its messages. What it emits
// depends on the ticks, their arrival times and the clock marks alone, and not
// on how ticks are split into messages or when it is saved and restored. It is
// not safe for concurrent use. Times are nanoseconds since the Unix epoch.
type Tracker struct {
	symbol   string
	settings *Settings
	emit     func(signal.Message)
	decoder  wire.JSONDecoder
	rules    []*Rule
	// stagger spreads the symbols' refreshes and full saves over the minutes.
	stagger uint64

	builder *ingest.Builder
	learner learner
	s       trackerState
	// rewrite says that the next save stores the learner, so no journal is kept until then.
	rewrite bool
}

// NewTracker returns a tracker that has seen nothing. The settings must be
// valid and must not change. emit may keep the messages but must not change them.
func NewTracker(symbol string, s *Settings, emit func(signal.Message)) *Tracker {
	t := newTracker(symbol, s, emit)
	t.rewrite, t.s.Seq = true, map[signal.Kind]uint64{}
	_ = t.learner.open(symbol, s) // only a restored learner can be at odds with the settings
	return t
}

func newTracker(symbol string, s *Settings, emit func(signal.Message)) *Tracker {
	cal := s.CalendarFor(symbol)
	t := &Tracker{
		symbol: symbol, settings: s, emit: emit, rules: s.rulesFor(symbol), stagger: xxh3.HashString(symbol) >> 32,
		decoder: wire.JSONDecoder{Fields: s.Fields, Zone: cal.Zone(), Exclude: s.Exclude},
	}
	if zone, _ := loadZone(s.Zone); zone != nil {
		t.decoder.Zone = zone
	}
	t.builder = ingest.NewBuilder(ingest.Options{Calendar: cal, Grace: s.Grace, Raw: s.Raw}, builderOutput{t})
	return t
}

var zones sync.Map

// loadZone shares each zone among the trackers. The empty name gives nil.
func loadZone(name string) (*time.Location, error) {
	cached, _ := zones.Load(name)
	if zone, ok := cached.(*time.Location); ok || name == "" {
		return zone, nil
	}
	zone, err := time.LoadLocation(name)
	if err == nil {
		zones.Store(name, zone)
	}
	return zone, err
}

var batches = sync.Pool{New: func() any { return new(ingest.Batch) }}

// Message takes a message of the tick stream, JSON or packed, that the broker
// received at the given time. Whatever cannot be read is refused and counted.
func (t *Tracker) Message(data []byte, received int64) {
	batch, _ := batches.Get().(*ingest.Batch)
	defer batches.Put(batch)
	if wire.IsPacked(data) {
		if h, err := wire.DecodeMessage(batch, data); err != nil {
			t.Refuse(ingest.Malformed, "", err.Error(), received)
		} else {
			t.Batch(h, *batch, received)
		}
		return
	}
	t.s.Mode = mode{JSON: true}
	t.decoder.Decode(data, func(tick wire.JSONTick) {
		t.countSeq(tick.Detail.Seq)
		if tick.Detail.Fault != 0 {
			t.refuseText(tick, received)
			return
		}
		batch.Reset()
		batch.Append(tick.Tick, tick.Detail)
		t.add(*batch, received, true)
	})
}

// Batch takes the contents of a packed message.
func (t *Tracker) Batch(h wire.Header, batch ingest.Batch, received int64) {
	batch, fresh := t.s.Sources.admit(h, batch)
	if !fresh {
		return
	}
	t.s.Mode = mode{Backfill: h.Backfill, Every: Period(h.Every)}
	mayBeLive := h.Stream || h.Source == 0
	t.s.Clock.Live = t.s.Clock.Live && mayBeLive
	added := 0
	for i, d := range batch.Details {
		if d.Seq != 0 && d.Seq != t.s.Feed.LastSeq+1 {
			// A gap is counted in its place among the bars, wherever the message began.
			t.add(batch.Slice(added, i), received, mayBeLive)
			added = i
		}
		t.countSeq(d.Seq)
	}
	t.add(batch.Slice(added, len(batch.Ticks)), received, mayBeLive)
	if h.End {
		t.finish()
	}
}

func (t *Tracker) add(batch ingest.Batch, received int64, mayBeLive bool) {
	future := int64(t.settings.Future)
	newest, limit := t.builder.Newest(), min(received, ingest.MaxTime-future)+future
	t.builder.Add(t.breakSilence(batch, limit), limit)
	if mayBeLive && t.builder.Newest() > newest {
		t.s.Clock.observe(received-t.builder.Newest(), t.settings.Grace)
	}
}

// finish closes the last bar of a replay and publishes everything once more.
func (t *Tracker) finish() {
	t.builder.Finish()
	t.s.Clock.Live = false
	if t.learner.Bars == 0 {
		t.publishFeed()
		return
	}
	t.learner.refresh()
	t.s.Journal, t.rewrite, t.s.Refreshed = nil, true, true
	t.s.Mode.Backfill = false                                              // the last forecast stands, so the rules judge it
	fpt, _ := t.learner.forecast(t.settings.Barriers, t.settings.Horizons) // a model that cannot be solved is not ready
	t.publish(fpt)
}

type builderOutput struct{ t *Tracker }

func (o builderOutput) Bar(bar ingest.Bar) { o.t.bar(bar) }

func (o builderOutput) Refuse(tick ingest.Tick, reason ingest.Reason) { o.t.refuseTick(tick, reason) }

func (t *Tracker) bar(bar ingest.Bar) {
	backfill, closing := t.backfilling(), bar.Left == 0
	every, refresh := t.settings.Every, t.settings.Refresh
	if t.s.Mode.Every != 0 {
		every = t.s.Mode.Every
	}
	lesson := lesson{
		Bar:     storedBar(bar),
		Refresh: refresh.divides(t.learner.Bars+t.stagger) || (closing && (backfill || refresh == Daily)),
		Publish: closing || (!backfill && every.divides(uint64(bar.End/minute))),
	}
	t.journal(lesson)
	outcome := t.learner.learn(lesson)
	t.s.Refreshed = t.s.Refreshed || outcome.refreshed || t.learner.Bars == 1
	if !backfill {
		t.send(signal.KindBar, &signal.Bar{
			Open: bar.Open, High: bar.High, Low: bar.Low, Close: bar.Close, Volume: bar.Volume, Trades: bar.Trades,
		})
	}
	if bar.First {
		t.alertSplit(outcome.split)
	}
	t.alertBar(closing)
	if lesson.Publish {
		t.publish(outcome.fpt)
	}
}
