package forecast

import "math"

const (
	// usualNight is a night's size, in minutes' sizes, until nights have been seen. It weighs as usualNights of them.
	usualNight  = 7
	usualNights = 3
	// nightRate is the weight of the latest night in the mean of that ratio, and nightClip its greatest size there.
	nightRate = 0.01
	nightClip = 4
	// rowPrior is the weight, in nights, with which a row of the chain is shrunk
	// toward the law of all nights, and lawPrior that with which the latter is shrunk toward usualLaw.
	rowPrior = 200
	lawPrior = 80
)

// nightBlend weighs an activity's means for the night.
var nightBlend = [means]float64{hourly: 0.1, daily: 0.5, slowest: 0.4}

// usualLaw holds the chance of a night in each state from 0 outward, on one side.
var usualLaw = [outermost + 1]float64{0.02, 0.16, 0.13, 0.12, 0.06, 0.02}

// A state is spread over a few multiples of its step, which keeps a chance from
// falling in stairs. The outermost states hold the nights of earnings and other news.
var (
	innerSpread = []jump{{size: 0.7, chance: 0.33}, {size: 0.97, chance: 0.34}, {size: 1.255, chance: 0.33}}
	outerSpread = []jump{{size: 0.7, chance: 0.5}, {size: 1, chance: 0.35}, {size: 1.6, chance: 0.13}, {size: 3.5, chance: 0.02}}
)

// An overnight is the chain from the day's last state to the night's. A night
// is divided by its own expected size, which is a learned multiple of the minutes'.
type overnight struct {
	Ratio  float64                          `cbor:"1,keyasint"`
	Nights float64                          `cbor:"2,keyasint"`
	Counts [chainStates][chainStates]uint32 `cbor:"3,keyasint"`
	Spread spread                           `cbor:"4,keyasint"`
}

// size returns the size expected of the coming night.
func (o *overnight) size(a *activity) float64 {
	return o.Ratio * a.blend(&nightBlend)
}

// add learns a night of z expected sizes that followed the given state.
func (o *overnight) add(last int, z float64) {
	state := stateOf(z)
	o.Counts[last][state]++
	o.Spread.add(state, z)
	o.Nights++
	o.Ratio *= 1 + weight(nightRate, o.Nights+usualNights)*(min(math.Abs(z), nightClip)-1)
	o.Ratio = max(0.1, min(o.Ratio, 1000))
}

// A jump is one outcome of a night, as a log return. pull is how far the morning then tends to move the price.
type jump struct{ size, chance, pull float64 }

// jumps returns the law of a night of the given expected size after the state
// last, which is negative if unknown. Unlike the day's, it keeps its drift.
func (o *overnight) jumps(last int, size float64) []jump {
	var law [chainStates]float64
	for j := range law {
		law[j] = lawPrior * usualLaw[max(j-outermost, outermost-j)]
		for i := range o.Counts {
			law[j] += float64(o.Counts[i][j])
		}
	}
	if normalize(law[:]); last >= 0 {
		for j, n := range o.Counts[last] {
			law[j] = rowPrior*law[j] + float64(n)
		}
		normalize(law[:])
	}
	jumps := make([]jump, 0, chainStates*len(outerSpread))
	for j, p := range law {
		k, points := max(j-outermost, outermost-j), innerSpread
		if k == outermost {
			points = outerSpread
		}
		step := math.Copysign(size*o.Spread.step(k), float64(j-outermost))
		for _, point := range points {
			jumps = append(jumps, jump{size: step * point.size, chance: p * point.chance})
		}
	}
	return jumps
}

func normalize(law []float64) {
	sum := 0.0
	for _, p := range law {
		sum += p
	}
	for j := range law {
		law[j] /= sum
	}
}

func (o *overnight) valid() bool {
	return bounded(0.1, o.Ratio) && bounded(0, o.Nights) && o.Spread.valid()
}
