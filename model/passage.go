package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// negligibleMass is the probability below which the edge of a forward pass is dropped.
const negligibleMass = 1e-22

// FirstPassage returns, for each t < horizon,
//
//	p[t] = P(some close among the next t+1 has price / price now ≥ rho)
//
// for rho > 1, and with ≤ for rho < 1. It conditions on the position of the
// minute that has just closed and counts only later returns. Closes count, not
// the highs and lows between them. It is exact to rounding; [Model.Sweep]
// answers for every barrier and position at once.
func (m *Model) FirstPassage(from Position, s Schedule, rho float64, horizon int) ([]float64, error) {
	if err := m.checkBarrier(from, rho); err != nil {
		return nil, err
	}
	isNight, err := m.nights(s, horizon)
	if err != nil {
		return nil, err
	}
	side, distance := m.barrier(rho)
	x := m.rowIndex()
	minute, night := m.stepRules(x, side)
	alive := survivorLaw{nearest: distance, width: 1, rows: x.rows(), mass: make([]float64, x.rows())}
	alive.mass[x.of(from)] = 1
	p := make([]float64, horizon)
	var spare []float64
	reached := 0.0
	for t := range p {
		rule := minute
		if isNight[t] {
			rule = night
		}
		if alive.rows*(alive.width+rule.toward+rule.away) > maxCells {
			return nil, errTooFine
		}
		var hit float64
		hit, spare = alive.step(rule, spare)
		reached += hit
		p[t] = min(reached, 1)
	}
	return p, nil
}

// A survivorLaw is the law of the paths that have not reached the barrier:
// mass[row*width+k] is at that row and nearest+k levels from it.
type survivorLaw struct {
	nearest, width, rows int
	mass                 []float64
}

// step moves the law on, building it in spare. It returns the mass that
// reached the barrier and memory that is now spare.
func (f *survivorLaw) step(rule stepRule, spare []float64) (hit float64, freed []float64) {
	next := survivorLaw{rows: f.rows}
	first, end := f.support()
	next.nearest = max(1, f.nearest+first-rule.toward)
	next.width = f.nearest + end + rule.away - next.nearest
	next.mass = slices.Grow(spare[:0], next.rows*next.width)[:next.rows*next.width]
	clear(next.mass)
	for row, moves := range rule.from {
		source := f.mass[row*f.width:][first:end]
		for _, mv := range moves {
			lands := f.nearest + first - mv.toward
			absorbed := min(max(0, 1-lands), len(source))
			hit += mv.p * floats.Sum(source[:absorbed])
			if rest := source[absorbed:]; len(rest) > 0 {
				floats.AddScaled(next.mass[mv.row*next.width+lands+absorbed-next.nearest:][:len(rest)], mv.p, rest)
			}
		}
	}
	freed, *f = f.mass, next
	return hit, freed
}

// support returns the columns [first, end) outside which the mass is negligible.
func (f *survivorLaw) support() (first, end int) {
	negligible := func(k int) bool {
		for row := range f.rows {
			if f.mass[row*f.width+k] > negligibleMass {
				return false
			}
		}
		return true
	}
	for end = f.width; end > 1 && negligible(end-1); {
		end--
	}
	for first < end-1 && negligible(first) {
		first++
	}
	return first, end
}
