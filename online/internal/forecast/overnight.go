package forecast

import "math"

var (
	// usualNight is a night's size, in minutes' sizes, until nights have been seen.
	usualNight = 7.0
	// nightRate is the weight of the latest night in the mean of that ratio.
	nightRate  = 0.01
	nightClip  = 4.0
	nightBlend = [means]float64{0, 0, 0.1, 0.5, 0.4, 0, 0}
	// rowPrior is the weight, in nights, with which a row of the chain is shrunk
	// toward the law of all nights, and lawPrior that with which the latter is shrunk toward usualLaw.
	rowPrior    = 200.0
	lawPrior    = 80.0
	nightMirror = 0.0
	morningBias = 0.92
	morningSlow = 0.3
	blur        = 0.3
)

// usualLaw holds the chance of a night in each state from 0 outward, on one side.
var usualLaw = [outermost + 1]float64{0.02, 0.16, 0.13, 0.12, 0.06, 0.02}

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
	o.Ratio *= 1 + max(nightRate, 1/(o.Nights+3))*(min(math.Abs(z), nightClip)-1)
	o.Ratio = max(0.1, min(o.Ratio, 1000))
}

// A jump is one outcome of a night.
type jump struct{ size, chance, pull float64 }

// jumps returns the law of a night of the given expected size. Each state is
// spread over a few points, which keeps a chance from moving in steps.
func (o *overnight) jumps(last int, size float64) []jump {
	var all, row [chainStates]float64
	for i := range o.Counts {
		for j, n := range o.Counts[i] {
			all[j] += float64(n) * (1 - nightMirror)
			all[chainStates-1-j] += float64(n) * nightMirror
		}
	}
	for j := range all {
		all[j] += lawPrior * usualLaw[max(j-outermost, outermost-j)]
	}
	normalize(all[:])
	for j := range row {
		row[j] = rowPrior * all[j]
		if last >= 0 {
			row[j] += float64(o.Counts[last][j])
		}
	}
	normalize(row[:])
	jumps := make([]jump, 0, 3*chainStates+2)
	for j, p := range row {
		k := max(j-outermost, outermost-j)
		step := math.Copysign(size*o.Spread.step(k), float64(j-outermost))
		points := []struct{ size, chance float64 }{{1 - blur, 0.33}, {0.97, 0.34}, {1 + blur*0.85, 0.33}}
		if k == outermost {
			points = []struct{ size, chance float64 }{{0.7, 0.5}, {1, 0.35}, {1.6, 0.13}, {3.5, 0.02}}
		}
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
