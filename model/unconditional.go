package model

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// UnconditionalPassage is [Model.FirstPassage] from a minute taken at random,
// which is what the paper's figure estimates: the position has the stationary
// law, and each minute of the day is as likely as another. A model with nights
// answers for a horizon of up to Day + 1, in which every path has one night at most.
func (m *Model) UnconditionalPassage(rho float64, horizon int) ([]float64, error) {
	longest := MaxHorizon
	if m.Overnight != nil {
		longest = min(longest, m.Day+1)
	}
	if horizon < 1 || horizon > longest {
		return nil, fmt.Errorf("%w: horizon is %d, want 1 to %d", ErrQuery, horizon, longest)
	}
	if err := m.checkBarrier(Position{}, rho); err != nil {
		return nil, err
	}
	law, err := m.Stationary()
	if err != nil {
		return nil, err
	}
	side, distance := m.barrier(rho)
	minute, night := m.stepRules(m.rowIndex(), side)
	// All paths whose night is still to come have the same law, whenever it comes.
	today := survivorLaw{nearest: distance, width: 1, rows: len(law.rows), mass: law.rows}
	tomorrow := survivorLaw{nearest: distance, width: 1, rows: today.rows, mass: make([]float64, today.rows)}
	p, reached := make([]float64, horizon), 0.0
	var spare []float64
	for t := range p {
		if today.rows*(today.width+tomorrow.width+minute.toward+minute.away+night.toward+night.away) > maxCells {
			return nil, errTooFine
		}
		var hit float64
		hit, spare = tomorrow.step(minute, spare)
		reached += hit
		trading := 1.0
		if m.Overnight != nil {
			if t < m.Day {
				closing := today
				hit, _ = closing.step(night, nil)
				reached += hit / float64(m.Day)
				tomorrow.addScaled(1/float64(m.Day), closing)
			}
			trading = float64(max(0, m.Day-1-t)) / float64(m.Day)
		}
		hit, spare = today.step(minute, spare)
		reached += trading * hit
		p[t] = min(reached, 1)
	}
	return p, nil
}

func (f *survivorLaw) addScaled(weight float64, other survivorLaw) {
	sum := survivorLaw{nearest: min(f.nearest, other.nearest), rows: f.rows}
	sum.width = max(f.nearest+f.width, other.nearest+other.width) - sum.nearest
	sum.mass = make([]float64, sum.rows*sum.width)
	for row := range sum.rows {
		cells := sum.mass[row*sum.width:]
		copy(cells[f.nearest-sum.nearest:], f.mass[row*f.width:][:f.width])
		floats.AddScaled(cells[other.nearest-sum.nearest:][:other.width], weight, other.mass[row*other.width:][:other.width])
	}
	*f = sum
}
