package forecast

import (
	"math"

	"github.com/sojourn/sojourn/model"
)

// The size of the coming minutes is itself uncertain, so a chance is averaged
// over several scales: exp(doubt × node), over their mean. The last two stand
// for news, and give far barriers their heavy tail.
var (
	scaleNodes   = [...]float64{-1.7, 0, 1.7, 3.7, 7}
	scaleWeights = [len(scaleNodes)]float64{0.17, 0.67, 0.15, 0.0095, 0.0005}
)

const (
	// scaleDoubt is that doubt over a long leg. The chain already holds the doubt
	// about the next minute, so it grows to this from leastDoubt.
	scaleDoubt = 0.3
	leastDoubt = 0.08
	// excessDoubt turns a symbol's excess of misses into doubt.
	excessDoubt = 1.2
	// tiltShift is how far a unit of tilt moves the barriers, in mean ranges.
	tiltShift = 0.7
)

// A leg is a stretch of minutes with no night in it.
type leg struct {
	ladder *ladder
	from   model.Position
	// The chance is a blend of rung and the one before, which has the given share.
	rung  int
	share float64
	// finer is the share of the last rung's overshoot that a longer leg, with its relatively smaller steps, does not have.
	finer float64
	// travel is the mean range of the closes, as a log return, and tilt the mean of rise less fall over it.
	travel, tilt float64
	// shrink holds the reciprocals of the scales.
	shrink [len(scaleNodes)]float64
}

// leg returns that many minutes, of which m tells the variance.
func (l *ladder) leg(from model.Position, minutes int, m mark) leg {
	n := float64(minutes)
	g := leg{ladder: l, from: from, rung: rungOf(minutes), tilt: m.tilt, travel: math.Sqrt(m.variance/n) * l.travelIn(minutes)}
	if top := float64(rungs[g.rung]); n < top {
		g.share = math.Log(top/n) / math.Log(top/float64(rungs[g.rung-1]))
	} else {
		g.finer = 1 - math.Sqrt(top/n)
	}
	mean, doubt := 0.0, max(leastDoubt, min(scaleDoubt+excessDoubt*m.excess, 1)*(1-1/math.Sqrt(n)))
	for k, node := range scaleNodes {
		g.shrink[k] = math.Exp(-doubt * node)
		mean += scaleWeights[k] / g.shrink[k]
	}
	for k := range g.shrink {
		g.shrink[k] *= mean
	}
	return g
}

// chance returns the chance of reaching a barrier at that log distance, above for side 1 and below for -1.
func (g *leg) chance(side int, distance float64) float64 {
	ranges, p := max(0, distance/g.travel-tiltShift*float64(side)*g.tilt), 0.0
	for k, weight := range scaleWeights {
		p += weight * g.unmixed(side, ranges*g.shrink[k])
	}
	return p
}

// unmixed returns the chance of a barrier that is some mean ranges away.
func (g *leg) unmixed(side int, ranges float64) float64 {
	l := g.ladder
	if g.finer > 0 {
		// Closes act as a diffusion whose barrier has moved out by the overshoot.
		shift := g.finer * l.overshoot
		if ranges = ranges*(1+2*shift) - shift; ranges < 0 {
			p := l.at(g.rung, g.from, side, 0)
			return p - (1-p)*ranges/l.overshoot
		}
	}
	p := l.at(g.rung, g.from, side, ranges)
	if g.share > 0 {
		p += g.share * (l.at(g.rung-1, g.from, side, ranges) - p)
	}
	return p
}
