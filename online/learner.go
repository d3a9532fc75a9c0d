package online

import (
	"errors"
	"math"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online/internal/forecast"
	"github.com/sojourn/sojourn/online/signal"
)

// A learner turns bars into returns and feeds the models. It is a function of
// its lessons alone and publishes nothing, so it can be stored now and then and
// brought up to date from the lessons since.
type learner struct {
	Bars uint64    `cbor:"1,keyasint"`
	Days int       `cbor:"2,keyasint"`
	Last storedBar `cbor:"3,keyasint"`
	// Idle counts the empty minutes up to Last. They reach the models once a trade confirms them.
	Idle     int               `cbor:"4,keyasint"`
	Paper    forecast.Paper    `cbor:"5,keyasint"`
	Adaptive forecast.Adaptive `cbor:"6,keyasint"`
	Book     book              `cbor:"7,keyasint"`

	settings   *Settings
	calendar   *calendar.Calendar
	continuous bool
	actions    []Action
	onReturn   func(Return)
	// models holds all that learn, and rivals those that a backtest compares with the published one.
	models, rivals []forecaster
}

// A lesson is a bar and what the tracker decided to do at it.
type lesson struct {
	_   struct{} `cbor:",toarray"`
	Bar storedBar
	// Refresh says that the models are fitted again, and Publish that a forecast goes out.
	Refresh, Publish bool
}

// An outcome is what a lesson brought to light.
type outcome struct {
	refreshed bool
	// split is the ratio of a night that looks like a split, or 0.
	split float64
	// fpt is the forecast, if the lesson publishes one.
	fpt *signal.FPT
}

// open attaches the settings to a new or a restored learner.
func (l *learner) open(symbol string, s *Settings) error {
	l.settings, l.calendar = s, s.CalendarFor(symbol)
	l.continuous = l.calendar.After(0).Continuous
	for _, a := range s.Actions {
		if a.Symbol == symbol {
			l.actions = append(l.actions, a)
		}
	}
	if l.models = []forecaster{&l.Paper, &l.Adaptive}; !l.Book.open(s) {
		return errors.New("its scores are impossible")
	}
	return errors.Join(l.Paper.Open(l.paperOptions()), l.Adaptive.Open(!l.continuous))
}

func (l *learner) paperOptions() forecast.PaperOptions {
	s := l.settings
	return forecast.PaperOptions{Delta: s.Delta, Tick: s.Tick, Lowest: -s.ZMin, Highest: s.ZMax, Nights: !l.continuous}
}

func (l *learner) learn(lesson lesson) outcome {
	bar, out := ingest.Bar(lesson.Bar), outcome{refreshed: lesson.Refresh}
	from := l.Last.Close
	if bar.First || bar.Index == 0 {
		l.Days++
	}
	if bar.First {
		var night forecast.Night
		night, out.split = l.night(bar)
		l.observe(Return{Value: night.Return, Night: true, Unknown: !night.Known})
		l.dawn(night, bar)
		from, l.Idle = bar.Open, 0
	}
	if bar.Trades == 0 {
		l.Idle++
	} else {
		spell := l.Idle
		for ; l.Idle > 0; l.Idle-- {
			out.refreshed = l.minute(forecast.Minute{Bar: emptyBar(bar, l.Idle, from), Spell: spell}) || out.refreshed
		}
		out.refreshed = l.minute(forecast.Minute{Return: math.Log(bar.Close / from), Bar: bar, Spell: spell}) || out.refreshed
	}
	l.Bars++
	l.Last = lesson.Bar
	if out.refreshed {
		l.refresh()
	}
	l.Book.step(bar.Close, l.Days, bar.Left == 0)
	if lesson.Publish {
		out.fpt = l.commit()
	}
	return out
}

// emptyBar returns the flat bar that lies a number of bars before next. Its End is not known.
func emptyBar(next ingest.Bar, before int, price float64) ingest.Bar {
	day := next.Index + next.Left + 1
	index := ((next.Index-before)%day + day) % day // a continuous market's quiet spell can span midnight
	return ingest.Bar{Open: price, High: price, Low: price, Close: price, Index: index, Left: day - 1 - index}
}

// minute reports whether the return made a model ready.
func (l *learner) minute(m forecast.Minute) (readied bool) {
	l.observe(Return{Value: m.Return})
	for _, model := range l.models {
		readied = model.Minute(m) || readied
	}
	return readied
}

func (l *learner) refresh() {
	for _, model := range l.models {
		model.Refresh()
	}
}

// dawn takes the night before a day's first bar.
func (l *learner) dawn(night forecast.Night, first ingest.Bar) {
	for _, model := range l.models {
		model.Night(night)
	}
	if !night.Known || l.Last.Left > 0 {
		l.Book.Open = nil // the path is broken, so these forecasts have no outcome
		return
	}
	if action := math.Log(first.Open/l.Last.Close) - night.Return; action != 0 {
		l.Book.rescale(math.Exp(action))
	}
	l.Book.step(first.Open, l.Days, false)
}
