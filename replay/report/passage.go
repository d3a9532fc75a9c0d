package report

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	resamples = 400
	// minBlocks is the fewest blocks that are worth resampling.
	minBlocks = 10
	// leastLead is the smallest difference between two distances, as a probability, that decides a verdict.
	leastLead = 0.001
)

// A winner names the model that is closer to the real prices.
type winner string

const (
	semiMarkovWins winner = "semi_markov"
	markovWins     winner = "markov"
	neither        winner = "neither"
)

// curves holds one quantity for the data and the models.
type curves struct {
	Real       []float64 `json:"real"`
	Rounded    []float64 `json:"rounded"`
	SemiMarkov []float64 `json:"semi_markov"`
	Simulated  []float64 `json:"simulated"`
	Markov     []float64 `json:"markov"`
}

// distances say how far the models' curves are from another.
type distances struct {
	SemiMarkov float64 `json:"semi_markov"`
	Simulated  float64 `json:"simulated"`
	Markov     float64 `json:"markov"`
}

// A comparison is curves and what follows from them.
type comparison struct {
	curves
	FromReal    distances `json:"distance_from_real"`
	FromRounded distances `json:"distance_from_rounded"`
	// SimulationGap is the distance between the solved and the simulated curve.
	SimulationGap float64 `json:"simulation_gap"`
	Closer        winner  `json:"closer"`
	Verdict       string  `json:"verdict"`
}

func (c curves) compare(distance func(a, b []float64) float64) comparison {
	from := func(data []float64) distances {
		return distances{distance(data, c.SemiMarkov), distance(data, c.Simulated), distance(data, c.Markov)}
	}
	return comparison{
		curves: c, FromReal: from(c.Real), FromRounded: from(c.Rounded), SimulationGap: distance(c.SemiMarkov, c.Simulated), Closer: neither,
	}
}

// decide names the closer model if the lead is clear, and says so with each distance as show writes it.
func (c *comparison) decide(isClear bool, show func(float64) string) {
	semi, markov := c.FromReal.SemiMarkov, c.FromReal.Markov
	switch {
	case !isClear:
		c.Verdict = fmt.Sprintf("Neither model is clearly closer to the real prices: the semi-Markov model is %s away and the Markov chain %s.",
			show(semi), show(markov))
	case semi < markov:
		c.Closer = semiMarkovWins
		c.Verdict = fmt.Sprintf("The semi-Markov model is closer to the real prices than the Markov chain: %s away against %s.", show(semi), show(markov))
	default:
		c.Closer = markovWins
		c.Verdict = fmt.Sprintf("The Markov chain is closer to the real prices than the semi-Markov model: %s away against %s.", show(markov), show(semi))
	}
	if gap := math.Abs(semi - markov); isClear && gap < min(semi, markov)/4 {
		c.Verdict += " Both miss by much more than they differ."
	}
}

// A passage is the law of the first passage time. Entry t of a curve is P(λ ≤ t+1).
type passage struct {
	Rho    float64 `json:"rho"`
	Starts int     `json:"starts"`
	comparison
	// Low and High bound Real, and Lead bounds the Markov chain's distance less
	// the semi-Markov model's. All are nil if there are too few days to resample.
	Low  []float64 `json:"real_low"`
	High []float64 `json:"real_high"`
	Lead []float64 `json:"lead"`
	// SimulationError bounds the standard error of Simulated.
	SimulationError float64 `json:"simulation_error"`
}

func largestGap(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

func (s *subject) passage(rho float64) (passage, error) {
	m, prices := s.semiMarkov, s.real.stretches()
	longest := slices.MaxFunc(prices, func(a, b stretch) int { return cmp.Compare(len(a.prices), len(b.prices)) })
	horizon := max(1, min(m.Day, len(longest.prices)/2))
	tally := countPassages(prices, math.Log(rho), horizon)
	onLattice := func(levels series) []float64 {
		return countPassages(levels.stretches(), float64(m.Levels(rho)), horizon).law()
	}
	c := curves{Real: tally.law(), Rounded: onLattice(s.rounded), Simulated: onLattice(s.simulated)}
	var err error
	if c.SemiMarkov, err = m.UnconditionalPassage(rho, horizon); err != nil {
		return passage{}, err
	}
	if c.Markov, err = s.markov.UnconditionalPassage(rho, horizon); err != nil {
		return passage{}, err
	}
	p := passage{Rho: rho, Starts: int(floats.Sum(tally.sum())), comparison: c.compare(largestGap)}
	p.SimulationError = 0.5 / math.Sqrt(float64(simulatedMinutes/horizon)) // as if only starts a horizon apart counted
	if len(tally.blocks) >= minBlocks {
		p.resample(tally, s.random)
	}
	lead := math.Abs(p.FromReal.Markov - p.FromReal.SemiMarkov)
	p.decide(p.Lead != nil && p.Lead[0]*p.Lead[1] > 0 && lead >= leastLead, func(d float64) string { return points(d) + " points" })
	worst := 0
	for t := range c.Real {
		if math.Abs(c.SemiMarkov[t]-c.Real[t]) > math.Abs(c.SemiMarkov[worst]-c.Real[worst]) {
			worst = t
		}
	}
	p.Verdict += fmt.Sprintf(" At its worst, within %s, the semi-Markov model gives %s where the data have %s.",
		plural(worst+1, "minute"), percent(1, c.SemiMarkov[worst]), percent(1, c.Real[worst]))
	return p, nil
}

// resample draws blocks of days with replacement. The models stay as they were fitted.
func (p *passage) resample(all passages, random *rand.Rand) {
	laws, leads := make([][]float64, resamples), make([]float64, resamples)
	drawn := passages{all.horizon, make([][]float64, len(all.blocks))}
	for k := range laws {
		for b := range drawn.blocks {
			drawn.blocks[b] = all.blocks[random.IntN(len(all.blocks))]
		}
		laws[k] = drawn.law()
		leads[k] = largestGap(laws[k], p.Markov) - largestGap(laws[k], p.SemiMarkov)
	}
	p.Lead = interval(leads)
	column := make([]float64, resamples)
	for t := range all.horizon {
		for k, law := range laws {
			column[k] = law[t]
		}
		bounds := interval(column)
		p.Low, p.High = append(p.Low, bounds[0]), append(p.High, bounds[1])
	}
}

// interval sorts a sample and returns its central part's ends.
func interval(sample []float64) []float64 {
	slices.Sort(sample)
	const tail = (1 - confidence) / 2
	return []float64{stat.Quantile(tail, stat.Empirical, sample, nil), stat.Quantile(1-tail, stat.Empirical, sample, nil)}
}

// passages counts starts by their passage time. In a block, entry t is for
// t+1 steps, and entry horizon for the starts that took longer.
type passages struct {
	horizon int
	blocks  [][]float64
}

// countPassages follows the price from every close that has a whole horizon
// after it, until it has moved by barrier, which is negative for a fall.
func countPassages(all []stretch, barrier float64, horizon int) passages {
	const slack = 1e-11 // a price exactly at the barrier has reached it
	steps := 0
	for _, s := range all {
		steps += len(s.prices)
	}
	// Starts overlap and volatility clusters, so a block is several days: the cube root of their number.
	perBlock := horizon * max(1, int(math.Cbrt(float64(steps/horizon))))
	p, side, starts := passages{horizon: horizon}, math.Copysign(1, barrier), 0
	for _, s := range all {
		// records holds the later times at which the price sets a new extreme, the nearest last.
		var records []int
		for t := len(s.prices) - 1; t >= 0; t-- {
			now := side * s.prices[t]
			for len(records) > 0 && side*s.prices[records[len(records)-1]] <= now {
				records = records[:len(records)-1]
			}
			if s.isClose[t] && t+horizon < len(s.prices) {
				if starts%perBlock == 0 {
					p.blocks = append(p.blocks, make([]float64, horizon+1))
				}
				wait := horizon
				beyond := sort.Search(len(records), func(k int) bool { return side*s.prices[records[k]]-now < side*barrier-slack })
				if beyond > 0 {
					wait = min(wait, records[beyond-1]-t-1)
				}
				p.blocks[len(p.blocks)-1][wait]++
				starts++
			}
			records = append(records, t)
		}
	}
	return p
}

func (p passages) sum() []float64 {
	total := make([]float64, p.horizon+1)
	for _, block := range p.blocks {
		floats.Add(total, block)
	}
	return total
}

func (p passages) law() []float64 {
	total := p.sum()
	floats.CumSum(total, total)
	law := total[:p.horizon]
	for t := range law {
		law[t] /= max(1, total[p.horizon])
	}
	return law
}
