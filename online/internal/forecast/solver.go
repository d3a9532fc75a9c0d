package forecast

import (
	"slices"

	"github.com/sojourn/sojourn/model"
)

// countdownBars is the number of bars that one sweep to the close answers for.
const countdownBars = 32

// A solver answers exactly for one fitted model, and keeps what later bars can use.
type solver struct {
	model    *model.Model
	standing []int
	table    *model.Table
	closing  countdown
}

// A countdown holds the chances up to the close for a run of bars. Whole tables
// would be large, so it keeps only the barriers that were asked.
type countdown struct {
	barriers []float64
	// chances[longest-steps][state] holds each age's barriers in turn.
	longest int
	chances [][][]float32
}

// columns returns the chances of q's barriers for each of q.Steps. A regular
// horizon that ends before the night is mostly a look-up; any other is solved for this bar.
func (s *solver) columns(q Query, from model.Position) ([][]float64, error) {
	columns := make([][]float64, len(q.Steps))
	for k, steps := range q.Steps {
		var table *model.Table
		var err error
		h := slices.Index(q.Standing, steps)
		switch {
		case steps > q.Schedule.Left || (h < 0 && !q.Regular):
			h = 0
			table, err = s.model.Sweep(q.Schedule, steps)
		case h < 0:
			columns[k], err = s.toClose(q.Barriers, steps, from)
		default:
			table, err = s.standingTable(q.Standing)
		}
		if err != nil {
			return nil, err
		}
		for b := 0; table != nil && b < len(q.Barriers); b++ {
			columns[k] = append(columns[k], table.At(h, from, s.model.Levels(q.Barriers[b])))
		}
	}
	return columns, nil
}

func (s *solver) standingTable(horizons []int) (*model.Table, error) {
	if !slices.Equal(s.standing, horizons) {
		table, err := s.model.Sweep(model.NoNight(), horizons...)
		if err != nil {
			return nil, err
		}
		s.standing, s.table = horizons, table
	}
	return s.table, nil
}

// toClose answers for a horizon that will be one step shorter at each bar.
func (s *solver) toClose(barriers []float64, steps int, from model.Position) ([]float64, error) {
	c := &s.closing
	if k := c.longest - steps; k < 0 || k >= len(c.chances) || !slices.Equal(c.barriers, barriers) {
		if err := c.fill(s.model, barriers, steps); err != nil {
			return nil, err
		}
	}
	ages := c.chances[c.longest-steps][from.State]
	column := make([]float64, len(barriers))
	for b, p := range ages[min(from.Age*len(barriers), len(ages)-len(barriers)):][:len(barriers)] {
		column[b] = float64(p)
	}
	return column, nil
}

func (c *countdown) fill(m *model.Model, barriers []float64, longest int) error {
	horizons, levels := make([]int, min(countdownBars, longest)), make([]int, len(barriers))
	for h := range horizons {
		horizons[h] = longest - h
	}
	for b, rho := range barriers {
		levels[b] = m.Levels(rho)
	}
	table, err := m.Sweep(model.NoNight(), horizons...)
	if err != nil {
		return err
	}
	*c = countdown{barriers, longest, make([][][]float32, len(horizons))}
	for h := range horizons {
		for i, rows := range m.Hazard {
			ages := make([]float32, 0, len(rows)*len(levels))
			for v := range rows {
				for _, d := range levels {
					ages = append(ages, float32(table.At(h, model.Position{State: i, Age: v}, d)))
				}
			}
			c.chances[h] = append(c.chances[h], ages)
		}
	}
	return nil
}
