// Package backtest scores forecasts walk-forward. It feeds an archive to the
// production tracker, which makes each forecast from the ticks before it and
// scores it when its horizon ends.
package backtest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/score"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/archive"
)

const (
	// baseRate names the forecaster that skill is measured against.
	baseRate = "base"
	// usualWarmup is the number of days left unscored, unless that is over a quarter of them.
	usualWarmup = 40
)

// Options say what is scored. The zero value compares every model.
type Options struct {
	// Warmup is the number of trading days that are learned from and not scored.
	// Nil means 40, or a quarter of the days if that is fewer.
	Warmup *int
	// Alone scores only the settings' model, which is several times faster.
	Alone bool
}

// A Result holds one symbol's scores.
type Result struct {
	Symbol string `json:"symbol"`
	// Days counts the trading days, of which the first Warmup were not scored.
	Days   int `json:"days"`
	Warmup int `json:"warmup"`
	// Refused counts the ticks that made no bar, by reason.
	Refused map[string]uint64 `json:"refused"`
	// Models holds base, markov, paper, brownian, indexed and adaptive, all scored on the same forecasts' outcomes.
	Models []Model `json:"models"`
}

// A Model holds one forecaster's scores. A group is nil if it had no outcome.
type Model struct {
	Name string `json:"model"`
	// Day holds the forecasts that end within their day, and Night those that cross a night.
	Day   *Group `json:"day"`
	Night *Group `json:"night"`
}

// A Group is a set of cells. Its scores are the means of theirs, while N and the reliability table pool them.
type Group struct {
	Scores
	Cells []Cell `json:"cells"`
	// Risk pools the group's forecasts, and Horizons holds the same for each horizon that had an outcome.
	Risk
	Horizons []HorizonRisk `json:"horizons"`
}

// Risk holds the scores that matter to a stop order.
type Risk struct {
	// Touch scores p_touch against the bars' highs and lows.
	Touch signal.Accuracy `json:"touch"`
	Tails signal.Tails    `json:"tails"`
}

// A HorizonRisk holds the [Risk] of one horizon, over all barriers.
type HorizonRisk struct {
	Horizon signal.Horizon `json:"horizon"`
	Risk
}

// A Cell holds the scores for one barrier and horizon.
type Cell struct {
	Rho     float64        `json:"rho"`
	Horizon signal.Horizon `json:"horizon"`
	Scores
}

// Scores say how well forecasts came true.
type Scores struct {
	signal.Accuracy
	Intervals   Intervals    `json:"intervals"`
	Reliability []signal.Bin `json:"reliability"`
}

// Run scores one symbol of an archive under valid settings. Several symbols can be run at once.
func Run(ctx context.Context, a *archive.Archive, symbol string, s *online.Settings, opts Options) (*Result, error) {
	names := []string{s.Model}
	if !opts.Alone {
		names = []string{baseRate, online.ModelMarkov, online.ModelPaper, online.ModelBrownian, online.ModelIndexed, online.ModelAdaptive}
	}
	rivals := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == baseRate || name == s.Model })
	book := &ledger{settings: s, models: slices.Concat([]string{s.Model}, rivals, []string{baseRate})}
	tracker := online.NewTracker(symbol, s, func(signal.Message) {})
	if err := tracker.Compare(rivals, book.add); err != nil {
		return nil, err
	}
	var batch ingest.Batch
	now := time.Now().UnixNano()
	err := a.EachOf(symbol, func(b archive.Block) error {
		if err := wire.DecodeBlock(&batch, b.Data); err != nil {
			return err
		}
		tracker.Batch(wire.Header{End: b.Last}, batch, now)
		return ctx.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", symbol, err)
	}
	feed := tracker.Feed()
	r := &Result{Symbol: symbol, Days: feed.Days, Warmup: min(usualWarmup, feed.Days/4), Refused: feed.Refused}
	if opts.Warmup != nil {
		r.Warmup = max(0, min(*opts.Warmup, r.Days))
	}
	book.days = book.days[min(r.Warmup, len(book.days)):]
	for _, name := range names {
		r.Models = append(r.Models, Model{name, book.group(name, false), book.group(name, true)})
	}
	return r, nil
}

// A ledger keeps each day's tallies apart, for the bootstrap.
type ledger struct {
	settings *online.Settings
	// models is the order of an outcome's probabilities, and then the base rate.
	models []string
	// days holds, for each day, nothing or the tallies in the order of [ledger.index].
	days [][]score.Tally
}

func (l *ledger) index(model int, night bool, horizon, barrier int) int {
	if model *= 2; night {
		model++
	}
	return (model*len(l.settings.Horizons)+horizon)*len(l.settings.Barriers) + barrier
}

func (l *ledger) add(o score.Outcome) {
	for len(l.days) < o.Day {
		l.days = append(l.days, nil)
	}
	if l.days[o.Day-1] == nil {
		l.days[o.Day-1] = make([]score.Tally, l.index(len(l.models), false, 0, 0))
	}
	for m := range l.models {
		p := o.Base
		if m < len(l.models)-1 {
			p = o.P[m*len(o.Base):]
		}
		for b, reached := range o.Reached {
			l.days[o.Day-1][l.index(m, o.Night, o.Horizon, b)].Add(float64(p[b]), float64(o.Base[b]), reached)
		}
	}
}

func (l *ledger) group(name string, night bool) *Group {
	days := slices.DeleteFunc(slices.Clone(l.days), func(day []score.Tally) bool { return day == nil })
	var g Group
	var pooled score.Tally
	var draws [][]draw
	for h, horizon := range l.settings.Horizons {
		for b, rho := range l.settings.Barriers {
			var total score.Tally
			daily := make([]*score.Tally, len(days))
			for d, day := range days {
				daily[d] = &day[l.index(slices.Index(l.models, name), night, h, b)]
				total.Merge(daily[d], 1)
			}
			if total.N > 0 {
				pooled.Merge(&total, 1)
				draws = append(draws, resample(daily))
				g.Cells = append(g.Cells, Cell{rho, horizon, Scores{total.Accuracy(), intervals(draws[len(draws)-1:]), total.Reliability()}})
			}
		}
	}
	if pooled.N == 0 {
		return nil
	}
	g.Scores = Scores{meanAccuracy(g.Cells), intervals(draws), pooled.Reliability()}
	return &g
}

// meanAccuracy averages each score over the cells that have it.
func meanAccuracy(cells []Cell) signal.Accuracy {
	mean := func(of func(Cell) *float64) *float64 {
		sum, n := 0.0, 0.0
		for _, c := range cells {
			if x := of(c); x != nil {
				sum, n = sum+*x, n+1
			}
		}
		if n == 0 {
			return nil
		}
		return new(sum / n)
	}
	a := signal.Accuracy{
		Brier: mean(func(c Cell) *float64 { return c.Brier }), LogLoss: mean(func(c Cell) *float64 { return c.LogLoss }),
		Skill: mean(func(c Cell) *float64 { return c.Skill }), CalibrationError: mean(func(c Cell) *float64 { return c.CalibrationError }),
	}
	for _, c := range cells {
		a.N += c.N
	}
	return a
}
