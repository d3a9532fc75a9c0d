// Package model is the semi-Markov model of price returns of D'Amico and
// Petroni: its counts, its kernel, its solvers and its test. Numbers go in and
// numbers come out.
//
// A minute's return falls in one of a few states. The pair (state, age), where
// age 0 is the first minute in a state, is a Markov chain. States are passed by
// index, from 0; [Model.States] holds their signed names.
package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Limits on a model and on what is asked of it. They bound time and memory.
const (
	MaxStates  = 33
	MaxAges    = 1024
	MaxHorizon = 10_000
	// MaxStep bounds the size of one step, in lattice levels.
	MaxStep = 4096
)

var (
	// ErrModel is wrapped by errors about an inconsistent model.
	ErrModel = errors.New("invalid model")
	// ErrQuery is wrapped by errors about a question that a model cannot answer.
	ErrQuery = errors.New("invalid query")
)

// sumTolerance lets probabilities that were printed to six digits sum to 1.
const sumTolerance = 1e-4

// A Model is a semi-Markov chain of intraday returns with a Markov step for
// each night. Log prices move on a lattice. Its JSON form is the model file of
// docs/model.md. Methods other than Validate expect a valid model, and do not change it.
type Model struct {
	// States holds the signed name of each state.
	States []int
	// A minute in state i has log return Steps[i] * Unit.
	Unit  float64
	Steps []int
	// Hazard[i][v][j] is the chance that a minute in state i at age v is followed
	// by state j; j = i means that it stays. A state's last row serves all greater
	// ages, which gives its sojourn a geometric tail.
	Hazard [][][]float64
	// Overnight[a][j] is the chance of night j after last intraday state a. Its
	// log return is OvernightSteps[j] * Unit, and the next day goes on from
	// (j, age 0). Both are nil for a market without nights.
	Overnight      [][]float64
	OvernightSteps []int
	// Day is the number of intraday returns in a full day.
	Day int
}

// A Position is a state, by index, and the minutes already spent in it less one.
type Position struct{ State, Age int }

// Validate returns an error wrapping [ErrModel] if the fields do not fit together.
func (m *Model) Validate() error {
	n := len(m.States)
	switch {
	case n < 1 || n > MaxStates:
		return fmt.Errorf("%w: %d states, want 1 to %d", ErrModel, n, MaxStates)
	case len(slices.Compact(slices.Sorted(slices.Values(m.States)))) != n:
		return fmt.Errorf("%w: states %v repeat a name", ErrModel, m.States)
	case !(m.Unit > 0) || m.Unit > 1:
		return fmt.Errorf("%w: unit is %g, want a number in (0, 1]", ErrModel, m.Unit)
	case len(m.Hazard) != n:
		return fmt.Errorf("%w: the kernel has %d states, want %d", ErrModel, len(m.Hazard), n)
	case m.Day < 0:
		return fmt.Errorf("%w: day is %d", ErrModel, m.Day)
	}
	if err := checkSteps("steps", m.Steps, n); err != nil {
		return err
	}
	for i, rows := range m.Hazard {
		if len(rows) < 1 || len(rows) > MaxAges {
			return fmt.Errorf("%w: state %d has %d ages, want 1 to %d", ErrModel, m.States[i], len(rows), MaxAges)
		}
		for v, row := range rows {
			if err := checkLaw(row, n); err != nil {
				return fmt.Errorf("%w: state %d at age %d %w", ErrModel, m.States[i], v, err)
			}
		}
	}
	return m.validateNights()
}

func (m *Model) validateNights() error {
	if m.Overnight == nil && m.OvernightSteps == nil {
		return nil
	}
	n := len(m.States)
	if len(m.Overnight) != n {
		return fmt.Errorf("%w: overnight has %d rows, want %d", ErrModel, len(m.Overnight), n)
	}
	if m.Day < 1 {
		return fmt.Errorf("%w: a model with nights needs a day of at least 1", ErrModel)
	}
	for a, row := range m.Overnight {
		if err := checkLaw(row, n); err != nil {
			return fmt.Errorf("%w: overnight after state %d %w", ErrModel, m.States[a], err)
		}
	}
	return checkSteps("overnight_steps", m.OvernightSteps, n)
}

func checkSteps(name string, steps []int, n int) error {
	if len(steps) != n {
		return fmt.Errorf("%w: %s has %d entries, want %d", ErrModel, name, len(steps), n)
	}
	if slices.Max(steps) > MaxStep || slices.Min(steps) < -MaxStep {
		return fmt.Errorf("%w: %s go beyond ±%d", ErrModel, name, MaxStep)
	}
	return nil
}

func checkLaw(law []float64, n int) error {
	if len(law) != n {
		return fmt.Errorf("has %d entries, want %d", len(law), n)
	}
	sum := 0.0
	for _, p := range law {
		if !(p >= 0) {
			return fmt.Errorf("has the probability %g", p)
		}
		sum += p
	}
	if math.Abs(sum-1) > sumTolerance {
		return fmt.Errorf("sums to %g, want 1", sum)
	}
	return nil
}

// At returns the position of the state with that signed name. It is an error
// if there is no such state, or if no sojourn in it lasts to that age.
func (m *Model) At(name, age int) (Position, error) {
	i := slices.Index(m.States, name)
	if i < 0 {
		return Position{}, fmt.Errorf("%w: state %d is not one of %v", ErrQuery, name, m.States)
	}
	at := Position{i, age}
	return at, m.checkPosition(at)
}

func (m *Model) checkPosition(at Position) error {
	if at.State < 0 || at.State >= len(m.States) || at.Age < 0 {
		return fmt.Errorf("%w: no state of index %d and age %d", ErrQuery, at.State, at.Age)
	}
	for v, row := range m.Hazard[at.State] {
		if v < at.Age && row[at.State] == 0 {
			return fmt.Errorf("%w: no sojourn in state %d reaches age %d; the oldest is %d",
				ErrQuery, m.States[at.State], at.Age, v)
		}
	}
	return nil
}
