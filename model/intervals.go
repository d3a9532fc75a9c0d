package model

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Interval is an estimated probability and its confidence interval.
type Interval struct {
	Estimate float64 `json:"estimate"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}

// Intervals holds P and G of [Kernel] as estimated from the raw counts. With
// no transition to go by, an interval is [0, 1], around 0 for P and 1 for G.
type Intervals struct {
	P [][]Interval
	// G[i][j][t] runs from t = 0 to the last age that the counts tell apart.
	G [][][]Interval
}

// Intervals returns pointwise intervals at a level such as 0.95.
//
// The estimates are product-limit ones, so sojourns that a close cut off count
// for as long as they lasted. The variance comes from the delta method, with
// each age's successors multinomial, and the interval is Wilson's for the sample
// size that has this variance. With nothing cut off, that is Wilson's interval
// for N_ij out of N_i, and for the sojourns of at most t minutes out of N_ij.
func (c *Counts) Intervals(level float64) (*Intervals, error) {
	if !(level > 0 && level < 1) {
		return nil, fmt.Errorf("%w: level is %g, want a number between 0 and 1, such as 0.95", ErrQuery, level)
	}
	z, all := -distuv.UnitNormal.Quantile((1-level)/2), new(Intervals)
	for i := range c.states {
		life, exits := c.lifeTable(i), 0
		for j := range c.states {
			if j != i {
				exits += c.Transitions(i, j)
			}
		}
		p, g := make([]Interval, c.states), make([][]Interval, c.states)
		for j := range c.states {
			g[j] = make([]Interval, c.ages)
			moves := c.Transitions(i, j)
			if j == i || moves == 0 {
				if j != i {
					p[j] = wilson(0, 0, exits, z)
				}
				for t := range g[j] {
					g[j][t] = wilson(1, 0, 0, z)
				}
				continue
			}
			ever, everSlopes := life.ever(j)
			p[j] = wilson(ever, life.variance(j, everSlopes), exits, z)
			for t := 1; t < c.ages; t++ {
				within, slopes := life.within(j, t)
				for v := range slopes {
					slopes[v].stay = (slopes[v].stay - within/ever*everSlopes[v].stay) / ever
					slopes[v].exit = (slopes[v].exit - within/ever*everSlopes[v].exit) / ever
				}
				g[j][t] = wilson(within/ever, life.variance(j, slopes), moves, z)
			}
		}
		all.P, all.G = append(all.P, p), append(all.G, g)
	}
	return all, nil
}

// A lifeTable holds one state's raw hazards. Its last row pools the ages from the oldest exit on.
type lifeTable struct {
	state int
	laws  [][]float64
	// minutes[v] is the number of minutes behind laws[v].
	minutes []float64
}

// A slope is the derivative of an estimate by one row's chances of staying and of one exit.
type slope struct{ stay, exit float64 }

func (c *Counts) lifeTable(i int) lifeTable {
	last := 0
	for v := range c.ages {
		for j, n := range c.row(i, v) {
			if j != i && n > 0 {
				last = v
			}
		}
	}
	life := lifeTable{i, matrix(last+1, c.states), make([]float64, last+1)}
	for v := range c.ages {
		for j, n := range c.row(i, v) {
			life.laws[min(v, last)][j] += float64(n)
		}
	}
	for v, law := range life.laws {
		life.minutes[v] = max(1, floats.Sum(law))
		floats.Scale(1/life.minutes[v], law)
	}
	return life
}

// ever returns P_ij and its slopes.
func (l lifeTable) ever(j int) (float64, []slope) {
	last, s := len(l.laws)-1, sojournOf(l.state, l.laws)
	slopes, later := make([]slope, len(l.laws)), l.laws[last][j]/leaving(l.state, l.laws[last])
	for v := last; v >= 0; v-- {
		slopes[v] = slope{s.minutes[v] * later, s.minutes[v]}
		later = l.laws[v][j] + l.laws[v][l.state]*later
	}
	return later, slopes
}

// within returns Q_ij(t) and its slopes.
func (l lifeTable) within(j, t int) (float64, []slope) {
	last, survival := len(l.laws)-1, []float64{1}
	for v := range t {
		survival = append(survival, survival[v]*l.laws[min(v, last)][l.state])
	}
	slopes, later := make([]slope, len(l.laws)), 0.0
	for v := t - 1; v >= 0; v-- {
		row := min(v, last)
		slopes[row].stay += survival[v] * later
		slopes[row].exit += survival[v]
		later = l.laws[row][j] + l.laws[row][l.state]*later
	}
	return later, slopes
}

func (l lifeTable) variance(j int, slopes []slope) float64 {
	total := 0.0
	for v, d := range slopes {
		stay, exit := l.laws[v][l.state], l.laws[v][j]
		mean := stay*d.stay + exit*d.exit
		total += (stay*d.stay*d.stay + exit*d.exit*d.exit - mean*mean) / l.minutes[v]
	}
	return total
}

// wilson returns the score interval of a proportion with that variance. Where
// the variance tells nothing, at 0 and 1, the number of trials stands in.
func wilson(p, variance float64, trials int, z float64) Interval {
	if trials == 0 {
		return Interval{p, 0, 1}
	}
	p, n := min(p, 1), float64(trials)
	if spread := p * (1 - p); spread > 1e-12 && variance > 0 {
		n = spread / variance
	}
	centre, half := p+z*z/(2*n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))
	return Interval{p, max(0, min(p, (centre-half)/(1+z*z/n))), min(1, max(p, (centre+half)/(1+z*z/n)))}
}
