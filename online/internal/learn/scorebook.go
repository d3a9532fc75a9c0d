package learn

import (
	"math"
	"slices"

	"github.com/sojourn/sojourn/online/internal/settings"
	"github.com/sojourn/sojourn/online/score"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	// scoreHalfLife is the number of trading days in which an outcome loses half its weight.
	scoreHalfLife = 20
	// These bound the forecasts of one horizon that await their outcome, and their
	// probabilities. Where there would be more, they are scored at wider intervals.
	maxOpen        = 512
	maxOpenChances = 4096
)

// A scorebook follows published forecasts until their horizons end, and keeps the running score.
type scorebook struct {
	// A change in what is asked starts a new scorebook.
	Model    string           `cbor:"1,keyasint"`
	Barriers []float64        `cbor:"2,keyasint"`
	Horizons []signal.Horizon `cbor:"3,keyasint"`
	Open     []openForecast   `cbor:"4,keyasint"`
	// Cells is indexed by [scorebook.cell].
	Cells []cell `cbor:"5,keyasint"`
	// Days counts the days with an outcome, of which Day is the latest.
	Days int `cbor:"6,keyasint"`
	Day  int `cbor:"7,keyasint"`

	// report, if set, receives each outcome, and no forecast is left out.
	report func(score.Outcome)
}

// An openForecast is one horizon of a forecast that awaits its outcome.
type openForecast struct {
	_ struct{} `cbor:",toarray"`
	// Bar and Day say when it was made, as counts.
	Bar          uint64
	Day, Horizon int
	Night        bool
	// Steps counts those to come, and High and Low are the extremes of those that have come.
	Steps            int
	Price, High, Low float64
	Base, P          []float32
}

type cell struct {
	_ struct{} `cbor:",toarray"`
	// Reached counts among all Tally.N outcomes, and does not fade.
	Reached int
	Tally   score.Tally
}

// cell returns the cells of one horizon, by barrier.
func (b *scorebook) cell(horizon int, night bool) []cell {
	if night {
		horizon += len(b.Horizons)
	}
	return b.Cells[horizon*len(b.Barriers):][:len(b.Barriers)]
}

// open fits a new or a restored scorebook to the settings, and reports whether it is sound.
func (b *scorebook) open(s *settings.Symbol) bool {
	cells := 2 * len(s.Horizons) * len(s.Barriers)
	if b.Model != s.Model || !slices.Equal(b.Barriers, s.Barriers) || !slices.Equal(b.Horizons, s.Horizons) {
		*b = scorebook{Model: s.Model, Barriers: s.Barriers, Horizons: s.Horizons, Cells: make([]cell, cells)}
	}
	chances := func(p []float32) bool {
		return len(p) == len(b.Barriers) && !slices.ContainsFunc(p, func(p float32) bool { return !(p > 0 && p < 1) })
	}
	return len(b.Cells) == cells && !slices.ContainsFunc(b.Cells, cell.impossible) && !slices.ContainsFunc(b.Open, func(e openForecast) bool {
		return e.Horizon < 0 || e.Horizon >= len(b.Horizons) || !chances(e.Base) || !chances(e.P)
	})
}

func (c cell) impossible() bool {
	t := &c.Tally
	sums := []float64{float64(c.Reached), float64(t.N), t.Weight, t.Brier, t.BaseBrier, t.LogLoss}
	for _, bin := range t.Bins {
		sums = append(sums, bin[:]...)
	}
	return c.Reached > t.N || slices.ContainsFunc(sums, func(x float64) bool { return !(x >= 0 && x <= 1e15) })
}

// enter follows one horizon of the models' forecasts, of which the first counts toward the running score.
func (b *scorebook) enter(e openForecast, forecasts [][][]float64) {
	n := len(b.Barriers)
	room := make([]float32, n*(1+len(forecasts)))
	e.Base, e.P, e.Low = room[:n:n], room[n:], math.MaxFloat64
	for k, c := range b.cell(e.Horizon, e.Night) {
		e.Base[k] = min(float32((float64(c.Reached)+0.5)/float64(c.Tally.N+1)), 1-1e-7)
		for m, p := range forecasts {
			e.P[m*n+k] = float32(p[k][e.Horizon])
		}
	}
	b.Open = append(b.Open, e)
}

// crowded reports whether a forecast of that many steps, made at the given bar, is left out for lack of room.
func (b *scorebook) crowded(bar uint64, horizon, steps int) bool {
	gap := uint64(max((steps-1)/maxOpen, (steps*len(b.Barriers)-1)/maxOpenChances))
	return gap > 0 && b.report == nil && slices.ContainsFunc(b.Open, func(e openForecast) bool { return e.Horizon == horizon && bar-e.Bar <= gap })
}

// step takes the next price on the path, on the given day, and scores the forecasts that end with it.
func (b *scorebook) step(price float64, day int, closing bool) {
	kept := 0
	for i := range b.Open {
		e := &b.Open[i]
		e.High, e.Low = max(e.High, price), min(e.Low, price)
		// A late opening brings the close in fewer steps than the calendar has.
		if e.Steps--; e.Steps <= 0 || (closing && b.Horizons[e.Horizon] == signal.Close) {
			b.settle(e, day)
			continue
		}
		if kept != i {
			b.Open[kept] = *e
		}
		kept++
	}
	b.Open = b.Open[:kept]
}

func (b *scorebook) settle(e *openForecast, day int) {
	if day != b.Day {
		b.Day, b.Days = day, b.Days+1
		for k := range b.Cells {
			var faded score.Tally
			faded.Merge(&b.Cells[k].Tally, math.Exp2(-1.0/scoreHalfLife))
			b.Cells[k].Tally = faded
		}
	}
	cells := b.cell(e.Horizon, e.Night)
	var reached []bool
	for k, rho := range b.Barriers {
		hit := (rho > 1 && e.High >= rho*e.Price) || (rho < 1 && e.Low <= rho*e.Price)
		if cells[k].Tally.Add(float64(e.P[k]), float64(e.Base[k]), hit); hit {
			cells[k].Reached++
		}
		if b.report != nil {
			reached = append(reached, hit)
		}
	}
	if b.report != nil {
		b.report(score.Outcome{Day: e.Day, Horizon: e.Horizon, Night: e.Night, Reached: reached, Base: e.Base, P: e.P})
	}
}

// rescale puts the open forecasts on the terms of a split or a dividend.
func (b *scorebook) rescale(factor float64) {
	for i := range b.Open {
		e := &b.Open[i]
		e.Price, e.High, e.Low = e.Price*factor, e.High*factor, min(e.Low*factor, math.MaxFloat64)
	}
}

// score returns the running score as a signal without its header.
func (b *scorebook) score() *signal.Score {
	s := &signal.Score{Model: b.Model, Days: b.Days, Cells: []signal.Cell{}}
	var all score.Tally
	for _, night := range []bool{false, true} {
		for h, horizon := range b.Horizons {
			for k, c := range b.cell(h, night) {
				if all.Merge(&c.Tally, 1); c.Tally.N > 0 {
					s.Cells = append(s.Cells, signal.Cell{Rho: b.Barriers[k], Horizon: horizon, Night: night, Accuracy: c.Tally.Accuracy()})
				}
			}
		}
	}
	s.Accuracy, s.Reliability = all.Accuracy(), all.Reliability()
	return s
}
