package report

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/zeebo/xxh3"
	"gonum.org/v1/gonum/floats"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/replay/archive"
	"github.com/sojourn/sojourn/replay/backtest"
)

const (
	// minReturns is the fewest minutes that a symbol is studied on.
	minReturns = 300
	// fewDays is the number of days below which intervals over days are rough.
	fewDays = 20
)

// markovSmoothing keeps the chain of a state that was hardly seen from being reducible.
var markovSmoothing = model.Smoothing{Prior: 5}

// A study is the paper's study of one symbol.
type study struct {
	Symbol   string            `json:"symbol"`
	Calendar string            `json:"calendar"`
	Accepted uint64            `json:"accepted"`
	Refused  map[string]uint64 `json:"refused"`
	Days     int               `json:"days"`
	Returns  int               `json:"returns"`
	// Skipped says why there are no results.
	Skipped  string   `json:"skipped,omitempty"`
	Cautions []string `json:"cautions,omitempty"`
	*results
}

type results struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Deviation is the root mean square of the minutes' returns, and VarianceKept
	// the mean square of their states over its square.
	Deviation    float64          `json:"deviation"`
	VarianceKept float64          `json:"variance_kept"`
	Model        *model.Model     `json:"model"`
	States       []state          `json:"states"`
	Transitions  [][]int          `json:"transitions"`
	Sojourns     []sojournLaw     `json:"sojourns"`
	Test         geometricTest    `json:"test"`
	Passages     []passage        `json:"first_passage"`
	Squares      squares          `json:"autocorrelation"`
	Overnight    *overnight       `json:"overnight"`
	Backtest     *backtest.Result `json:"backtest"`
}

// A subject is what the parts of a study compare.
type subject struct {
	semiMarkov, markov *model.Model
	// real is in log returns. rounded is the same rounded to the states, and
	// simulated a path of semiMarkov; both are in lattice levels.
	real, rounded, simulated series
	random                   *rand.Rand
}

func newStudy(ctx context.Context, a *archive.Archive, symbol string, settings *online.Settings, opts Options) (*study, error) {
	seen, err := observe(ctx, a, symbol, settings)
	if err != nil {
		return nil, err
	}
	cal, minutes := settings.CalendarFor(symbol), seen.returns.minutes()
	s := &study{
		Symbol: symbol, Calendar: cal.Name(), Accepted: seen.feed.Accepted, Refused: seen.feed.Refused,
		Days: seen.feed.Days, Returns: len(minutes),
	}
	if outside := s.Refused["outside_hours"]; outside > s.Accepted/4 {
		s.Cautions = append(s.Cautions, fmt.Sprintf("%s of the ticks fell outside the hours of calendar %s; check --calendar, --hours and --tz.",
			percent(0, float64(outside)/float64(outside+s.Accepted)), s.Calendar))
	}
	deviation := floats.Norm(minutes, 2) / math.Sqrt(float64(max(1, len(minutes))))
	switch {
	case len(minutes) < minReturns:
		s.Skipped = fmt.Sprintf("It has %s in the hours of calendar %s, and the study needs %d.", plural(len(minutes), "return"), s.Calendar, minReturns)
		return s, nil
	case deviation == 0:
		s.Skipped = "Its price never moves within a day."
		return s, nil
	}
	date := func(end time.Time) string { return end.Add(-1).In(cal.Zone()).Format(time.DateOnly) }
	s.results = &results{From: date(seen.first), To: date(seen.kernel.Time), Deviation: deviation}
	// A symbol's draws do not depend on which others are studied with it.
	sub, err := newSubject(seen, rand.New(rand.NewPCG(opts.Seed, xxh3.HashString(symbol))))
	if err != nil {
		return nil, err
	}
	if err := s.compare(ctx, seen, sub, opts.Barriers); err != nil {
		return nil, err
	}
	s.caution()
	if !opts.NoBacktest {
		s.Backtest, err = backtest.Run(ctx, a, symbol, settings, backtest.Options{})
	}
	return s, err
}

func newSubject(seen *observed, random *rand.Rand) (*subject, error) {
	m := new(model.Model)
	if err := json.Unmarshal(seen.kernel.Model, m); err != nil {
		return nil, err
	}
	if len(seen.returns.nights()) == 0 {
		m.Overnight, m.OvernightSteps = nil, nil
	} else {
		m.Day = seen.returns.usualDay()
	}
	var ageless [][][]int
	for _, row := range seen.kernel.Transitions {
		ageless = append(ageless, [][]int{row})
	}
	counts, err := model.CountsOf(ageless)
	if err != nil {
		return nil, err
	}
	markov := *m
	markov.Hazard = counts.Hazard(markovSmoothing)
	return &subject{m, &markov, seen.returns, seen.returns.round(m, seen.kernel.Overnight.Scale), simulate(m, random.Uint64()), random}, nil
}

func (r *results) compare(ctx context.Context, seen *observed, sub *subject, barriers []float64) (err error) {
	m, levels := sub.semiMarkov, sub.rounded.minutes()
	r.Model, r.Transitions, r.Test = m, seen.kernel.Transitions, newGeometricTest(seen.test)
	r.VarianceKept = floats.Dot(levels, levels) / float64(len(levels)) * m.Unit * m.Unit / (r.Deviation * r.Deviation)
	if r.States, err = describeStates(m, levels); err != nil {
		return err
	}
	if r.Sojourns, err = sojournLaws(seen.kernel); err != nil {
		return err
	}
	if r.Squares, err = sub.squares(); err != nil {
		return err
	}
	r.Overnight = sub.overnight(seen.kernel.Overnight)
	for _, rho := range barriers {
		p, err := sub.passage(rho)
		if err != nil {
			return fmt.Errorf("first passage at %g: %w", rho, err)
		}
		if r.Passages = append(r.Passages, p); ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

func (s *study) caution() {
	if s.Days < fewDays {
		s.Cautions = append(s.Cautions, fmt.Sprintf("With only %s, the intervals and verdicts are rough.", plural(s.Days, "day")))
	}
	if s.VarianceKept < 0.5 {
		s.Cautions = append(s.Cautions, fmt.Sprintf(
			"The states keep only %s of the minutes' variance: neither model sees the rest. "+
				"Try more states, with --z-min and --z-max, or another --delta.", percent(0, s.VarianceKept)))
	}
}
