package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/sojourn/sojourn/online/internal/forecast"
)

var bandEdges = [...]float64{0.001, 0.01, 0.03, 0.1, 0.3}

// A tally sums up the forecasts of one horizon.
type tally struct {
	forecasts float64
	// kinds holds closes and then touches.
	kinds [2]struct {
		logLoss float64
		// said and reached are by side, up first, and by band.
		said, reached [2][len(bandEdges) - 1]float64
	}
	// brier and hits are those of closes, for each of the skillBarriers.
	brier, hits [skillBarriers]float64
	// skills sums the series' skills, once tallies have been merged.
	skills, series float64
}

func (t *tally) add(answer forecast.Answer, price float64, ahead []step) {
	high, low := [2]float64{}, [2]float64{math.Inf(1), math.Inf(1)}
	for k := range ahead {
		bar := &ahead[k].bar
		if bar.High > high[0] {
			high = [2]float64{max(high[0], bar.Close), max(high[1], bar.High)}
		}
		if bar.Low < low[0] {
			low = [2]float64{min(low[0], bar.Close), min(low[1], bar.Low)}
		}
	}
	t.forecasts++
	for kind, chances := range [...][][]float64{answer.P, answer.Touch} {
		for b, rho := range barriers {
			p, outcome := chances[b][0], 0.0
			if (rho > 1 && high[kind] >= rho*price) || (rho < 1 && low[kind] <= rho*price) {
				outcome = 1
			}
			sums := &t.kinds[kind]
			sums.logLoss -= math.Log(1 - math.Abs(outcome-p))
			for band := range sums.said[0] {
				if p >= bandEdges[band] && p < bandEdges[band+1] {
					sums.said[b%2][band] += p
					sums.reached[b%2][band] += outcome
				}
			}
			if kind == 0 && b < skillBarriers {
				t.brier[b] += (p - outcome) * (p - outcome)
				t.hits[b] += outcome
			}
		}
	}
}

// merge adds one series' tally. Its skill is over the whole period's base rate.
func (t *tally) merge(other *tally) {
	if other.forecasts == 0 {
		return
	}
	t.forecasts, t.series = t.forecasts+other.forecasts, t.series+1
	for b, hits := range other.hits {
		t.skills += (1 - other.brier[b]/max(1, hits*(1-hits/other.forecasts))) / skillBarriers
	}
	for kind := range t.kinds {
		sums, more := &t.kinds[kind], &other.kinds[kind]
		sums.logLoss += more.logLoss
		for side := range sums.said {
			for band := range sums.said[side] {
				sums.said[side][band] += more.said[side][band]
				sums.reached[side][band] += more.reached[side][band]
			}
		}
	}
}

func (t *tally) logLoss(kind int) float64 {
	return t.kinds[kind].logLoss / t.forecasts / float64(len(barriers))
}

// ratio returns reached over said in a band, on the given sides.
func (t *tally) ratio(kind, band int, sides ...int) float64 {
	var said, reached float64
	for _, side := range sides {
		said, reached = said+t.kinds[kind].said[side][band], reached+t.kinds[kind].reached[side][band]
	}
	return reached / said
}

const tallyHeader = "skill %  closes: log loss, bands         touches: log loss, bands        touches up           touches down"

func (t *tally) String() string {
	var text strings.Builder
	bands := func(kind int, sides ...int) {
		for band := range len(bandEdges) - 1 {
			fmt.Fprintf(&text, " %4.2f", t.ratio(kind, band, sides...))
		}
	}
	fmt.Fprintf(&text, "%7.2f", 100*t.skills/t.series)
	for kind := range t.kinds {
		fmt.Fprintf(&text, "  %.6f ", t.logLoss(kind))
		bands(kind, 0, 1)
		text.WriteString(" ")
	}
	bands(1, 0)
	text.WriteString(" ")
	bands(1, 1)
	return text.String()
}
