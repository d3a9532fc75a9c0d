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
	// variance is the mark's, and wick how far trades pass the closes, as a log return.
	variance, wick float64
	// The tail is a blend of the two horizons in tails, of which the second has tailShare, and is longer by stretch.
	tails              *[2][2][2]survival
	tailShare, stretch float64
	// start is each side's chance of getting to the start of the tail.
	start [2]float64
}

// leg returns that many minutes, of which m tells the variance.
func (l *ladder) leg(from model.Position, minutes int, m mark) leg {
	n := float64(minutes)
	g := leg{ladder: l, from: from, rung: rungOf(minutes), tilt: m.tilt, variance: m.variance, travel: math.Sqrt(m.variance/n) * l.travelIn(minutes)}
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

// addTail gives the leg the symbol's tail for that many minutes.
func (g *leg) addTail(curves *tailCurves, minutes, stretch float64) {
	h := 1
	for tailMinutes[h] < minutes {
		h++
	}
	// A shape settles with the root of the number of steps.
	near, far := 1/math.Sqrt(tailMinutes[h-1]), 1/math.Sqrt(tailMinutes[h])
	g.tails, g.tailShare, g.stretch = (*[2][2][2]survival)(curves[h-1:]), (near-1/math.Sqrt(minutes))/(near-far), stretch
	for _, s := range sides {
		g.start[s] = g.body(s, Tuned.TailStart)
	}
}

// nearestTouch is the share of the paths whose closes never move to one side that still have a trade there.
const nearestTouch = 0.75

// chance returns the chance of reaching a barrier at that log distance.
func (g *leg) chance(b basis, s side, distance float64) float64 {
	if b == touches {
		if distance -= g.wick; distance < 0 {
			return either(g.chance(b, s, g.wick), nearestTouch*-distance/g.wick)
		}
	}
	ranges := max(0, distance/g.travel-tiltShift*s.sign()*g.tilt)
	if ranges < Tuned.TailStart {
		return g.body(s, ranges)
	}
	return g.start[s] * g.tails[0][b][s].at(&tailEdges, (ranges-Tuned.TailStart)/g.stretch, &g.tails[1][b][s], g.tailShare)
}

// body returns the chain's chance of a barrier that is some mean ranges away.
func (g *leg) body(s side, ranges float64) float64 {
	p := 0.0
	for k, weight := range scaleWeights {
		p += weight * g.unmixed(int(s.sign()), ranges*g.shrink[k])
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
