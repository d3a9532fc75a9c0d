package model

import (
	"fmt"
	"math"
)

// A Schedule says which of the coming steps are nights. A night is one step.
type Schedule struct {
	// Left is the number of intraday returns before the next night.
	Left int
	// Days holds the lengths of the days after it. Further days have [Model.Day] returns.
	Days []int
}

// NoNight returns the schedule of a day that never ends.
func NoNight() Schedule { return Schedule{Left: math.MaxInt32} }

// nights marks the nights among the first steps.
func (m *Model) nights(s Schedule, steps int) ([]bool, error) {
	switch {
	case steps < 1 || steps > MaxHorizon:
		return nil, fmt.Errorf("%w: horizon is %d, want 1 to %d", ErrQuery, steps, MaxHorizon)
	case s.Left < 0:
		return nil, fmt.Errorf("%w: left is %d, want 0 or more", ErrQuery, s.Left)
	case s.Left < steps && m.Overnight == nil:
		return nil, fmt.Errorf("%w: the horizon crosses a night, and the model has no overnight law", ErrQuery)
	}
	night := make([]bool, steps)
	for t, k := s.Left, 0; t < steps; k++ {
		night[t] = true
		day := m.Day
		if k < len(s.Days) {
			day = s.Days[k]
		}
		t += 1 + max(0, min(day, steps))
	}
	return night, nil
}

// Levels returns how many lattice levels the log price must move to reach the
// ratio rho: a positive number for rho > 1 and a negative one for rho < 1.
func (m *Model) Levels(rho float64) int {
	// The slack lets a barrier that sits on a level count as reached there.
	const slack = 1e-9
	distance := math.Log(rho) / m.Unit
	levels := max(1, min(math.Ceil(math.Abs(distance)-slack), math.MaxInt32))
	return int(math.Copysign(levels, distance))
}

// rowIndex numbers the positions that a model tells apart. Entry i is the row
// of (i, age 0), and the last entry is the number of rows.
type rowIndex []int

func (m *Model) rowIndex() rowIndex {
	index := make(rowIndex, len(m.Hazard)+1)
	for i, rows := range m.Hazard {
		index[i+1] = index[i] + len(rows)
	}
	return index
}

func (x rowIndex) rows() int { return x[len(x)-1] }

func (x rowIndex) of(p Position) int { return x[p.State] + min(p.Age, x[p.State+1]-x[p.State]-1) }

// A move takes the chain to a row and the price a number of levels toward the barrier.
type move struct {
	row, toward int
	p           float64
}

// A stepRule is one minute or one night, seen from a barrier above or below.
type stepRule struct {
	from [][]move
	// toward and away are the longest moves in each direction.
	toward, away int
}

// stepRule lists the moves for a barrier above (side 1) or below (side -1).
func (m *Model) stepRule(x rowIndex, side int, night bool) stepRule {
	rule := stepRule{from: make([][]move, 0, x.rows())}
	moves := make([]move, 0, x.rows()*len(m.States))
	for i, rows := range m.Hazard {
		for v, law := range rows {
			steps := m.Steps
			if night {
				law, steps = m.Overnight[i], m.OvernightSteps
			}
			first := len(moves)
			for j, p := range law {
				next := Position{j, 0}
				if !night {
					next = Position{i, v}.After(j)
				}
				if toward := side * steps[j]; p > 0 {
					moves = append(moves, move{x.of(next), toward, p})
					rule.toward, rule.away = max(rule.toward, toward), max(rule.away, -toward)
				}
			}
			rule.from = append(rule.from, moves[first:])
		}
	}
	return rule
}

// stepRules returns the rule of a minute and, if the model has one, of a night.
func (m *Model) stepRules(x rowIndex, side int) (minute, night stepRule) {
	if m.Overnight != nil {
		night = m.stepRule(x, side, true)
	}
	return m.stepRule(x, side, false), night
}

// maxCells bounds rows × levels in a solver's working memory.
const maxCells = 1 << 25

var errTooFine = fmt.Errorf("%w: the lattice is too fine for that horizon; use a larger unit or a shorter horizon", ErrQuery)
