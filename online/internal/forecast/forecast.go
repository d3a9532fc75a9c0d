// Package forecast holds the models that learn from one symbol's returns and
// give first-passage probabilities. Their exported fields are their stored state.
package forecast

import (
	"math"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/model"
)

// warmReturns is the number of returns after which a model is ready, unless two days have fewer.
const warmReturns = 300

// A Minute is one intraday return.
type Minute struct {
	// Return is the log of the bar's close over the close before, or over its open if it is the day's first.
	Return float64
	Bar    ingest.Bar
	// Spell is the length of the run of empty minutes that this one is in or, if it has trades, that it ends.
	Spell int
}

// A Night is the break before a day's first bar.
type Night struct {
	// Return is the log of the open over the last close, adjusted for corporate actions.
	Return float64
	// Known is false where there is no return to learn from: before the first
	// day, after a hole in the data, and at a suspected split.
	Known bool
}

// A Query asks for the chance of each barrier within each horizon, from the close of Bar.
type Query struct {
	Bar ingest.Bar
	// Idle counts the empty minutes up to Bar, which no trade has confirmed and the model has not seen.
	Idle     int
	Barriers []float64
	// Steps holds the horizons as numbers of returns.
	Steps []int
	// Standing holds those that are asked at every bar, and so are worth a table.
	Standing []int
	// Regular says that the same barriers and horizons will be asked at the next bars.
	Regular  bool
	Schedule model.Schedule
}

// An Answer holds P[barrier][horizon], which is nil until the model is ready.
type Answer struct {
	Observations int
	// State is a signed name.
	State, Age int
	P          [][]float64
	// Index is the level of the indexed model, and nil for the others.
	Index *int
}

// floor keeps a forecast from claiming certainty.
const floor = 1e-6

// chances fills a table from chance(barrier, horizon), and irons out what
// rounding can do to its order: a probability never falls with the horizon and
// never rises with the distance.
func (q Query) chances(chance func(b, h int) float64) [][]float64 {
	p, cells := make([][]float64, len(q.Barriers)), make([]float64, len(q.Barriers)*len(q.Steps))
	for b := range p {
		p[b] = cells[b*len(q.Steps):][:len(q.Steps):len(q.Steps)]
		for h := range p[b] {
			p[b][h] = floor
			// Digits beyond the seventh are float32 noise, and would lengthen every message.
			if raw := chance(b, h); raw > floor {
				p[b][h] = math.Round(min(raw, 1-floor)*1e7) / 1e7
			}
		}
	}
	for b, rho := range q.Barriers {
		for far, farRho := range q.Barriers {
			for h := 0; h < len(q.Steps) && ((rho > 1 && farRho > rho) || (rho < 1 && farRho < rho)); h++ {
				p[b][h] = max(p[b][h], p[far][h])
			}
		}
	}
	for _, row := range p {
		for h, steps := range q.Steps {
			for short, shortSteps := range q.Steps {
				if shortSteps < steps && row[short] > row[h] {
					row[h] = row[short]
				}
			}
		}
	}
	return p
}

// afterIdle returns the position after that many minutes in the still state.
func afterIdle(from model.Position, still, idle int) model.Position {
	if idle > 0 {
		from = from.After(still)
		from.Age += idle - 1
	}
	return from
}
