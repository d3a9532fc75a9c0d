package forecast

import (
	"math"
	"slices"

	"github.com/sojourn/sojourn/model"
)

const (
	// A return falls in a state from -outermost to outermost. State 0 is no change at all.
	outermost   = 5
	chainStates = 2*outermost + 1
	chainAges   = 12
	// levelsPerSize is the number of lattice levels in a minute's expected size.
	levelsPerSize = 4
	// maxSizes caps a return, in expected sizes, and with it the width of the tables.
	maxSizes = 12
)

// edges part the states on each side of 0, in expected sizes.
var edges = [outermost - 1]float64{0.45, 0.9, 1.7, 3}

// stateOf returns the index of the state of a return of z expected sizes.
func stateOf(z float64) int {
	if z == 0 {
		return outermost
	}
	name := 1
	for _, edge := range edges {
		if math.Abs(z) >= edge {
			name++
		}
	}
	if z < 0 {
		name = -name
	}
	return outermost + name
}

// spread holds, for each distance of a state from 0, its returns and the sum of their squares.
type spread struct {
	_              struct{} `cbor:",toarray"`
	Count, Squares [outermost + 1]float64
}

func (s *spread) add(state int, z float64) {
	k := max(state-outermost, outermost-state)
	s.Count[k]++
	s.Squares[k] += min(z*z, maxSizes*maxSizes)
}

// step returns the root mean square of the returns k states from 0. A typical one weighs as two.
func (s *spread) step(k int) float64 {
	typical := [...]float64{0, 0.27, 0.67, 1.25, 2.2, 4.5}[k]
	return min(math.Sqrt((s.Squares[k]+2*typical*typical)/(s.Count[k]+2)), maxSizes)
}

func (s *spread) valid() bool { return bounded(0, s.Count[:]...) && bounded(0, s.Squares[:]...) }

// A chain counts the states of returns that have been divided by their expected size.
type chain struct {
	Counts *model.Counts `cbor:"1,keyasint"`
	Spread spread        `cbor:"2,keyasint"`
	// Minutes is the number of returns counted.
	Minutes int `cbor:"3,keyasint"`
}

func (c *chain) add(z float64) {
	state := stateOf(z)
	c.Counts.Add(state)
	c.Spread.add(state, z)
	c.Minutes++
}

func (c *chain) valid() bool {
	if c.Counts == nil {
		return false
	}
	states, ages := c.Counts.Dims()
	return states == chainStates && ages == chainAges && c.Spread.valid() && bounded(0, float64(c.Minutes))
}

var chainPrior = 30.0

// model fits the chain. Rises and falls are pooled as mirror images: the drift
// that counts show is noise, which a long horizon would magnify.
func (c *chain) model() *model.Model {
	// Ages that hold under a hundredth of the minutes cannot move a forecast, so they are pooled.
	hazard := c.Counts.Hazard(model.Smoothing{Prior: chainPrior, Tail: max(50, c.Minutes/100)})
	m := &model.Model{Unit: 1, Hazard: make([][][]float64, chainStates)}
	for i, rows := range hazard {
		name, mirror := i-outermost, hazard[chainStates-1-i]
		step := max(1, math.Round(levelsPerSize*c.Spread.step(max(name, -name))))
		m.States, m.Steps = append(m.States, name), append(m.Steps, int(step)*max(-1, min(name, 1)))
		for v := range min(len(rows), len(mirror)) {
			row := make([]float64, chainStates)
			for j := range row {
				row[j] = (rows[v][j] + mirror[v][chainStates-1-j]) / 2
			}
			m.Hazard[i] = append(m.Hazard[i], row)
		}
	}
	return m
}

// rungs are the horizons that are solved. Others are scaled from the nearest.
var rungs = [...]int{1, 2, 4, 8, 15, 30, 60}

// A ladder is a chain's first-passage table at each rung.
type ladder struct {
	table *model.Table
	// usual[h][d-1] is the chance of d levels from a position picked at random.
	usual [len(rungs)][]float32
	// travel[h] is the mean range from such a position, in levels.
	travel [len(rungs)]float64
}

func (c *chain) solve() (*ladder, error) {
	m := c.model()
	table, err := m.Sweep(model.NoNight(), rungs[:]...)
	if err != nil {
		return nil, err
	}
	var positions []model.Position
	var weights []float64
	total := 0.0
	for i, rows := range m.Hazard {
		for v := range chainAges {
			if v < len(rows) {
				positions, weights = append(positions, model.Position{State: i, Age: v}), append(weights, 1)
				total++
			}
			for j := range chainStates {
				n := float64(c.Counts.At(i, v, j)+c.Counts.At(chainStates-1-i, v, j)) / 2
				weights[len(weights)-1] += n
				total += n
			}
		}
	}
	l := &ladder{table: table}
	for h := range rungs {
		for d, p := 1, 1.0; p > floor/10; d++ {
			p = 0
			for k, from := range positions {
				p += weights[k] / total * table.At(h, from, d)
			}
			l.usual[h] = append(l.usual[h], float32(p))
			l.travel[h] += 2 * p
		}
		l.usual[h], l.travel[h] = slices.Clip(l.usual[h]), max(l.travel[h], floor)
	}
	return l, nil
}

// anywhere stands for a position picked at random.
var anywhere = model.Position{State: -1}

// at interpolates rung h at a distance in levels. Half a level is added, since
// the steps are rounded; a barrier nearer than that still takes one step to reach.
func (l *ladder) at(h int, from model.Position, side int, levels float64) float64 {
	x := max(levels+0.5, 1)
	if !(x < float64(len(l.usual[h]))) {
		return 0
	}
	d := int(x)
	var near, far float64
	if from == anywhere {
		near, far = float64(l.usual[h][d-1]), float64(l.usual[h][d])
	} else {
		near, far = l.table.At(h, from, side*d), l.table.At(h, from, side*(d+1))
	}
	return near + (x-float64(d))*(far-near)
}
