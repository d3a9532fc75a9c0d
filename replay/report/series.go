package report

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/archive"
)

// simulatedMinutes is the length of a simulated path: about sixteen years of Milan.
const simulatedMinutes = 2_000_000

// A series is a symbol's returns. A market without nights has one long day between holes.
type series []day

type day struct {
	// joined says that night links the day to the one before. Otherwise a hole or a suspected split parts them.
	joined  bool
	night   float64
	minutes []float64
}

// observed is what the tracker made of a symbol's ticks: its returns and its last signals.
type observed struct {
	returns series
	first   time.Time
	kernel  *signal.Kernel
	test    *signal.Test
	feed    *signal.Feed
}

func observe(ctx context.Context, a *archive.Archive, symbol string, s *online.Settings) (*observed, error) {
	o, settings := &observed{feed: new(signal.Feed)}, *s
	settings.Model, settings.Horizons = online.ModelPaper, []signal.Horizon{1} // the forecasts go unread
	tracker := online.NewTracker(symbol, &settings, func(m signal.Message) {
		switch m := m.(type) {
		case *signal.Kernel:
			if o.kernel = m; o.first.IsZero() {
				o.first = m.Time
			}
		case *signal.Test:
			o.test = m
		case *signal.Feed:
			o.feed = m
		}
	})
	tracker.OnReturn(o.returns.add)
	var batch ingest.Batch
	now := time.Now().UnixNano()
	return o, a.EachOf(symbol, func(b archive.Block) error {
		if err := wire.DecodeBlock(&batch, b.Data); err != nil {
			return err
		}
		tracker.Batch(wire.Header{Source: b.Source, First: b.First, Backfill: true, End: b.Last}, batch, now)
		return ctx.Err()
	})
}

func (s *series) add(r online.Return) {
	if r.Night {
		*s = append(*s, day{joined: !r.Unknown, night: r.Value})
		return
	}
	today := &(*s)[len(*s)-1] // a night comes first
	today.minutes = append(today.minutes, r.Value)
}

func (s series) minutes() (all []float64) {
	for _, d := range s {
		all = append(all, d.minutes...)
	}
	return all
}

func (s series) nights() (all []float64) {
	for _, d := range s {
		if d.joined {
			all = append(all, d.night)
		}
	}
	return all
}

// usualDay returns the median number of returns in a day.
func (s series) usualDay() int {
	lengths := make([]int, len(s))
	for i, d := range s {
		lengths[i] = len(d.minutes)
	}
	slices.Sort(lengths)
	return max(1, lengths[len(lengths)/2])
}

// round returns the series as the model sees it: each return is its state's step.
func (s series) round(m *model.Model, lastScale float64) series {
	lowest, highest := m.States[0], m.States[len(m.States)-1]
	// A night is binned on the scale of those before it. The last scale gives away the first.
	seen := s.nights()
	first := math.Sqrt(max(0, lastScale*lastScale*float64(len(seen)+1)-floats.Dot(seen, seen)))
	nights := model.NewNights(m.States, max(first, m.Unit))
	rounded := make(series, len(s))
	for i, d := range s {
		rounded[i] = day{joined: d.joined, minutes: make([]float64, len(d.minutes))}
		if d.joined {
			nights.Add(0, d.night)
			rounded[i].night = float64(m.OvernightSteps[nights.Previous])
		}
		for k, r := range d.minutes {
			rounded[i].minutes[k] = float64(m.Steps[model.Bin(r, m.Unit, lowest, highest)-lowest])
		}
	}
	return rounded
}

// simulate returns a path of the model, in lattice levels.
func simulate(m *model.Model, seed uint64) series {
	length := simulatedMinutes
	if m.Overnight != nil {
		length = m.Day
	}
	paths, at, s := m.Simulator(seed), model.Position{}, make(series, simulatedMinutes/length)
	for i := range s {
		if s[i].joined = i > 0; s[i].joined {
			at = paths.Night(at)
			s[i].night = float64(m.OvernightSteps[at.State])
		}
		s[i].minutes = make([]float64, length)
		for k := range length {
			at = paths.Minute(at)
			s[i].minutes[k] = float64(m.Steps[at.State])
		}
	}
	return s
}

// A stretch is the log price along days that nights join, after each minute and each night.
type stretch struct {
	prices []float64
	// isClose is false after a night, where no forecast is made.
	isClose []bool
}

func (s series) stretches() (all []stretch) {
	price := 0.0
	for _, d := range s {
		if !d.joined {
			all = append(all, stretch{})
		}
		last := &all[len(all)-1]
		price += d.night
		last.prices, last.isClose = append(last.prices, price), append(last.isClose, false)
		for _, r := range d.minutes {
			price += r
			last.prices, last.isClose = append(last.prices, price), append(last.isClose, true)
		}
	}
	return all
}
