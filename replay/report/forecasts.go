package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/backtest"
)

// maxForecasts is about the most forecasts that a thinned backtest makes over a whole archive.
const maxForecasts = 2_000_000

var (
	// thinPeriods are prime, so that the forecasts do not keep to round times of the clock.
	thinPeriods = []online.Period{2, 3, 7, 11, 23, 59}
	// usualChances are the at_risk levels that are scored unless the settings have their own.
	usualChances = []float64{0.01, 0.05}

	modelNames = map[string]string{
		"base": "Running base rate", "markov": "Markov chain", "paper": "Semi-Markov (paper)", "indexed": "Indexed semi-Markov",
		"brownian": "Brownian motion", "fhs": "Filtered historical simulation", "adaptive": "Adaptive volatility",
	}
)

// backtestSettings returns the settings for an archive of about that many minutes in all.
func backtestSettings(s online.Settings, minutes int, thin bool) online.Settings {
	if len(s.Chances) == 0 {
		s.Chances = usualChances
	}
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
		text += " That is no win for the paper: its skill comes from a forecast of volatility, and its ages add nothing."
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
	for _, group := range []*backtest.Group{r.Backtest.Models[0].Day, r.Backtest.Models[0].Night} {
		for k := 0; group != nil && k < len(group.Cells); k++ {
			note(&barriers, barrierMove(group.Cells[k].Rho))
			note(&horizons, group.Cells[k].Horizon.String())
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

// A tailTable gives reached over said, for each model and each band of chances or at_risk level.
type tailTable struct {
	Caption string
	Columns []string
	// Rows holds a model's cells within the day and then across a night.
	Rows []tailRow
}

type tailRow struct {
	Model string
	Cells [2][]*signal.Coverage
}

// A tailCell is a coverage and the chance, or band of chances, that it is for.
type tailCell struct {
	from, to float64
	coverage signal.Coverage
}

func (c tailCell) title() string {
	if c.from == c.to {
		return fmt.Sprintf("%.4g%%", 100*c.from)
	}
	return fmt.Sprintf("%.4g–%.4g%%", 100*c.from, 100*c.to)
}

// Tails returns the tables that have anything in them.
func (r *results) Tails() []tailTable {
	banded := func(bands []signal.Band) (cells []tailCell) {
		for _, b := range bands {
			cells = append(cells, tailCell{b.From, b.To, b.Coverage})
		}
		return cells
	}
	return slices.DeleteFunc([]tailTable{
		r.tailTable("A trade touched the barrier, by the chance that p_touch gave it", func(t signal.Tails) []tailCell { return banded(t.Touches) }),
		r.tailTable("A close reached the barrier, by the chance that p gave it", func(t signal.Tails) []tailCell { return banded(t.Closes) }),
		r.tailTable("A trade passed an at_risk level, by the level's chance", func(t signal.Tails) (cells []tailCell) {
			for _, rate := range t.AtRisk {
				cells = append(cells, tailCell{rate.Chance, rate.Chance, rate.Coverage})
			}
			return cells
		}),
	}, func(t tailTable) bool { return t.Rows == nil })
}

func (r *results) tailTable(caption string, cellsOf func(signal.Tails) []tailCell) tailTable {
	cells := func(m backtest.Model, night bool) []tailCell {
		if group := groupOf(m, night); group != nil {
			return cellsOf(group.Tails)
		}
		return nil
	}
	var all []tailCell
	for _, m := range r.Backtest.Models {
		all = slices.Concat(all, cells(m, false), cells(m, true))
	}
	slices.SortFunc(all, func(a, b tailCell) int { return cmp.Compare(a.from, b.from) })
	table := tailTable{Caption: caption}
	for _, c := range slices.CompactFunc(all, func(a, b tailCell) bool { return a.from == b.from }) {
		table.Columns = append(table.Columns, c.title())
	}
	for _, m := range r.Backtest.Models {
		row, scored := tailRow{Model: modelName(m.Name)}, false
		for k, night := range []bool{false, true} {
			row.Cells[k] = make([]*signal.Coverage, len(table.Columns))
			for _, c := range cells(m, night) {
				row.Cells[k][slices.Index(table.Columns, c.title())], scored = &c.coverage, true
			}
		}
		if scored {
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

func groupOf(m backtest.Model, night bool) *backtest.Group {
	if night {
		return m.Night
	}
	return m.Day
}
