package model

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

// A chain carries a measure on (state, age) forward, a minute at a time. That
// solves the paper's renewal equations in time linear in the horizon: their sum
// over the first sojourn is this recursion, unrolled.
type chain struct {
	model *Model
	index rowIndex
	// mass has an entry for each row of the hazard.
	mass, spare []float64
	// entered[j] is the mass that the last step moved into state j from another.
	entered []float64
}

func (m *Model) newChain() *chain {
	x := m.rowIndex()
	return &chain{m, x, make([]float64, x.rows()), make([]float64, x.rows()), make([]float64, len(m.States))}
}

// chainAt returns a chain with all its mass at one position.
func (m *Model) chainAt(from Position) *chain {
	c := m.newChain()
	c.mass[c.index.of(from)] = 1
	return c
}

func (c *chain) of(state int) []float64 { return c.mass[c.index[state]:c.index[state+1]] }

func (c *chain) step() {
	entered := c.entered
	clear(entered)
	for i, rows := range c.model.Hazard {
		now, next := c.of(i), c.spare[c.index[i]:c.index[i+1]]
		before, stays := entered[i], 0.0
		for v, law := range rows {
			mass := now[v]
			next[v], stays = stays, mass*law[i]
			for j, p := range law[:len(entered)] {
				entered[j] += mass * p
			}
		}
		next[len(next)-1] += stays
		entered[i] = before
	}
	for j, mass := range entered {
		c.spare[c.index[j]] += mass
	}
	c.mass, c.spare = c.spare, c.mass
}

func (c *chain) advance(minutes int) *chain {
	for range minutes {
		c.step()
	}
	return c
}

// weigh multiplies each state's mass by its weight, and returns the new total.
func (c *chain) weigh(weights []float64) float64 {
	total := 0.0
	for i, w := range weights {
		mass := c.of(i)
		for v := range mass {
			mass[v] *= w
			total += mass[v]
		}
	}
	return total
}

// expect returns the sum of each state's mass times its value.
func (c *chain) expect(values []float64) float64 {
	total := 0.0
	for i, value := range values {
		total += value * floats.Sum(c.of(i))
	}
	return total
}

// Transition returns the law of the state t minutes on, within a day:
//
//	φ[j] = P(Z(t) = j | from)
//
// From age 0 it is the paper's φ_ij(t), which knows no backward time.
func (m *Model) Transition(from Position, t int) ([]float64, error) {
	if err := cmp.Or(m.checkPosition(from), checkMinutes("t", t)); err != nil {
		return nil, err
	}
	c, phi := m.chainAt(from).advance(t), make([]float64, len(m.States))
	for j := range phi {
		phi[j] = floats.Sum(c.of(j))
	}
	return phi, nil
}

// TransitionByAge returns the joint law of state and age t minutes on, within a day:
//
//	φ[j][v] = P(Z(t) = j, B(t) = v | from)    for v from 0 to t + from.Age
func (m *Model) TransitionByAge(from Position, t int) ([][]float64, error) {
	if err := cmp.Or(m.checkPosition(from), checkMinutes("t", t), checkMinutes("age", from.Age)); err != nil {
		return nil, err
	}
	// To be in j at age v is to have entered it v minutes before the end, and stayed.
	phi, c := matrix(len(m.States), t+from.Age+1), m.chainAt(from)
	for v := t - 1; v >= 0; v-- {
		c.step()
		for j, mass := range c.entered {
			phi[j][v] = mass
		}
	}
	for j := range phi {
		survival := 1.0
		for v := range t {
			phi[j][v] *= survival
			survival *= m.stay(Position{j, v})
		}
	}
	unbroken := 1.0
	for v := range t {
		unbroken *= m.stay(Position{from.State, from.Age + v})
	}
	phi[from.State][from.Age+t] = unbroken
	return phi, nil
}

// stay returns the chance that the minute after that position is in the same state.
func (m *Model) stay(at Position) float64 {
	rows := m.Hazard[at.State]
	return rows[min(at.Age, len(rows)-1)][at.State]
}
