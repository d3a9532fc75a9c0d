package backtest

import (
	"math/rand/v2"
	"slices"

	"github.com/sojourn/sojourn/online/score"
)

const (
	resamples = 1000
	// tail is the number of resamples that lie beyond each end of an interval.
	tail = resamples * 25 / 1000
)

// Intervals hold the ends of 95% percentile intervals, from a bootstrap over
// whole days: the forecasts of one day overlap, so they are not independent.
type Intervals struct {
	Brier   [2]float64 `json:"brier"`
	LogLoss [2]float64 `json:"log_loss"`
	Skill   [2]float64 `json:"skill"`
}

// A draw holds the sums of one resample of the days.
type draw struct{ weight, brier, baseBrier, logLoss float64 }

// resample picks the same days for every cell and model, so that their draws
// can be averaged. It returns nil if fewer than two days have an outcome.
func resample(days []*score.Tally) []draw {
	sums, scored := make([]draw, len(days)), 0
	for d, t := range days {
		sums[d] = draw{t.Weight, t.Brier, t.BaseBrier, t.LogLoss}
		scored += min(t.N, 1)
	}
	if scored < 2 {
		return nil
	}
	random, draws := rand.NewPCG(1, 1), make([]draw, resamples)
	for k := range draws {
		var sum draw
		for range sums {
			day := sums[random.Uint64()>>32*uint64(len(sums))>>32]
			sum = draw{sum.weight + day.weight, sum.brier + day.brier, sum.baseBrier + day.baseBrier, sum.logLoss + day.logLoss}
		}
		draws[k] = sum
	}
	return draws
}

// intervals returns those of the cells' mean scores. A resample that missed all of a cell's days is left out.
func intervals(cells [][]draw) *Intervals {
	if slices.ContainsFunc(cells, func(draws []draw) bool { return draws == nil }) {
		return nil
	}
	var whole []int
	for k := range resamples {
		if !slices.ContainsFunc(cells, func(draws []draw) bool { return draws[k].weight == 0 }) {
			whole = append(whole, k)
		}
	}
	if len(whole) == 0 {
		return nil
	}
	of := func(measure func(draw) float64) [2]float64 {
		means := make([]float64, len(whole))
		for i, k := range whole {
			for _, draws := range cells {
				means[i] += measure(draws[k]) / float64(len(cells))
			}
		}
		slices.Sort(means)
		cut := len(means) * tail / resamples
		return [2]float64{means[cut], means[len(means)-1-cut]}
	}
	return &Intervals{
		Brier:   of(func(d draw) float64 { return d.brier / d.weight }),
		LogLoss: of(func(d draw) float64 { return d.logLoss / d.weight }),
		Skill:   of(func(d draw) float64 { return 1 - d.brier/d.baseBrier }),
	}
}
