package forecast

import (
	"math"

	"github.com/sojourn/sojourn/model"
)

// The size of the coming minutes is itself uncertain, so a chance is averaged
// over several scales. The last two stand for news, and give far barriers their power-law tail.
var (
	scaleNodes   = [...]float64{-1.7, 0, 1.7, 3.7, 7}
	scaleWeights = [len(scaleNodes)]float64{0.17, 0.67, 0.15, 0.0095, 0.0005}
	scaleDoubt   = 0.22
	doubtSlope   = 0.0
	doubtMiss    = 0.0
	scaleBias    = 1.0
	tiltShift    = 0.5
	tiltScale    = 0.0
)

// A leg is a stretch of minutes with no night in it.
type leg struct {
	ladder *ladder
	from   model.Position
	// The chance is a blend of rung and the one before, which has the given share.
	rung  int
	share float64
	// travel is the mean range of the closes, as a log return, and tilt the mean of rise less fall over it.
	travel, tilt float64
	// shrink holds the reciprocals of the scales.
	shrink [len(scaleNodes)]float64
}

// leg returns a leg of that many minutes, in which a lattice level is a log return of unit.
func (l *ladder) leg(from model.Position, minutes int, unit, tilt, miss float64) leg {
	g := leg{ladder: l, from: from, tilt: tilt}
	for g.rung < len(rungs)-1 && rungs[g.rung] < minutes {
		g.rung++
	}
	if top := rungs[g.rung]; minutes < top {
		g.share = float64(top-minutes) / float64(top-rungs[g.rung-1])
	}
	g.travel = unit * l.travelIn(minutes) * scaleBias
	mean := 0.0
	doubt := max(0.05, scaleDoubt+doubtSlope*math.Log(float64(minutes)/30)+doubtMiss*miss)
	for k, node := range scaleNodes {
		g.shrink[k] = math.Exp(-doubt * node)
		mean += scaleWeights[k] / g.shrink[k]
	}
	for k := range g.shrink {
		g.shrink[k] *= mean
	}
	return g
}

// travelIn returns the mean range over any number of minutes, in levels. Its
// square is linear between the rungs, and beyond them as for a diffusion.
func (l *ladder) travelIn(minutes int) float64 {
	h := 1
	for h < len(rungs)-1 && rungs[h] < minutes {
		h++
	}
	near, far := l.travel[h-1]*l.travel[h-1], l.travel[h]*l.travel[h]
	return math.Sqrt(near + (far-near)*float64(minutes-rungs[h-1])/float64(rungs[h]-rungs[h-1]))
}

// chance returns the chance of reaching a barrier at that log distance, above for side 1 and below for -1.
func (g *leg) chance(side int, distance float64) float64 {
	x := distance/g.travel/(1+tiltScale*float64(side)*g.tilt) - tiltShift*float64(side)*g.tilt
	p := 0.0
	for k, weight := range scaleWeights {
		at := g.ladder.at(g.rung, g.from, side, x*g.shrink[k]*g.ladder.travel[g.rung])
		if g.share > 0 {
			at += g.share * (g.ladder.at(g.rung-1, g.from, side, x*g.shrink[k]*g.ladder.travel[g.rung-1]) - at)
		}
		p += weight * at
	}
	return p
}
