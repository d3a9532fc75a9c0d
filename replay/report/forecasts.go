package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/replay/backtest"
)

// maxForecasts is about the most forecasts that a thinned backtest makes over a whole archive.
const maxForecasts = 2_000_000

var (
	// thinPeriods are prime, so that the forecasts do not keep to round times of the clock.
	thinPeriods = []online.Period{2, 3, 7, 11, 23, 59}

	modelNames = map[string]string{
		"base": "Running base rate", "markov": "Markov chain", "paper": "Semi-Markov (paper)", "indexed": "Indexed semi-Markov",
		"brownian": "Brownian motion", "fhs": "Filtered historical simulation", "adaptive": "Adaptive volatility",
	}
)

// backtestSettings returns the settings for an archive of about that many minutes in all.
func backtestSettings(s online.Settings, minutes int, thin bool) online.Settings {
	for _, period := range thinPeriods {
		if thin && s.Every != online.Daily && s.Every < period && minutes > maxForecasts*int(s.Every) {
			s.Every, s.Refresh = period, online.Daily
		}
	}
	return s
}

func modelName(name string) string {
	if title, known := modelNames[name]; known {
		return title
	}
	return name
}

// Forecasts says which model forecast best within the day. It is empty if none was scored.
func (r *results) Forecasts() string {
	if r.Backtest == nil {
		return ""
	}
	scored := slices.DeleteFunc(slices.Clone(r.Backtest.Models), func(m backtest.Model) bool { return m.Day == nil || m.Day.Skill == nil })
	if len(scored) == 0 {
		return ""
	}
	best := slices.MaxFunc(scored, func(a, b backtest.Model) int { return cmp.Compare(*a.Day.Skill, *b.Day.Skill) })
	text := "No model has more skill within the day than the running base rate."
	if *best.Day.Skill > 0 {
		text = fmt.Sprintf("Most skill within the day: %s, with %s", modelName(best.Name), percent(1, *best.Day.Skill))
		if bounds := best.Day.Intervals.Skill; bounds != nil {
			text += fmt.Sprintf(" (95%% interval %s to %s)", percent(1, bounds[0]), percent(1, bounds[1]))
		}
		text += "."
	}
	if best.Name == online.ModelAdaptive {
		text += " That is no win for the paper: its skill comes from a forecast of volatility, and its ages add nothing (see Methods)."
	}
	var others []string
	for _, m := range scored {
		if subject := paperModels[m.Name]; subject != "" && m.Name != best.Name {
			others = append(others, subject+" has "+percent(1, *m.Day.Skill))
		}
	}
	if others != nil {
		text += " " + capitalized(listed(others)) + "."
	}
	return text
}

var paperModels = map[string]string{"markov": "the Markov chain", "paper": "the paper's model", "indexed": "the indexed model"}

// BacktestScope says when the backtest forecast, and for which barriers and horizons.
func (r *results) BacktestScope() string {
	var barriers, horizons []string
	note := func(list *[]string, text string) {
		if !slices.Contains(*list, text) {
			*list = append(*list, text)
		}
	}
	for _, span := range r.Spans() {
		for _, cell := range span.Of(r.Backtest.Models[0]).Cells {
			note(&barriers, barrierMove(cell.Rho))
			note(&horizons, cell.Horizon.String())
		}
	}
	return fmt.Sprintf("Forecasts were made %s after day %d, from models fitted again %s, for the barriers %s and the horizons %s, in minutes.",
		often(r.BacktestEvery), r.Backtest.Warmup, often(r.BacktestRefresh), listed(barriers), listed(horizons))
}

func often(p online.Period) string {
	switch p {
	case online.Daily:
		return "at each close"
	case 1:
		return "every minute"
	}
	return fmt.Sprintf("every %d minutes", p)
}

// A span is one of the backtest's two groups of forecasts.
type span string

const (
	withinDay   span = "Within the day"
	acrossNight span = "Across a night"
)

// Of returns a model's scores for the span, or nil.
func (s span) Of(m backtest.Model) *backtest.Group {
	if s == acrossNight {
		return m.Night
	}
	return m.Day
}

// Spans returns those in which a forecast had an outcome.
func (r *results) Spans() []span {
	return slices.DeleteFunc([]span{withinDay, acrossNight}, func(s span) bool { return r.Backtest == nil || s.Of(r.Backtest.Models[0]) == nil })
}
