package forecast

import "math"

// minSize is the least size of a minute, as a log return. It serves a price that has never moved.
const minSize = 1e-7

var (
	// sizeRates are the weights of the latest minute in the moving means of size, fastest first.
	sizeRates = [...]float64{0.2, 0.05, 0.012, 0.002, 0.0002}
	// nextMinute blends those means into the size expected of the next minute.
	nextMinute = [len(sizeRates)]float64{0.2, 0.35, 0.25, 0.15, 0.05}
	// leadRates are the weights of the latest close in the moving means of price.
	leadRates = [...]float64{0.5, 0.1, 0.01}
	// rangeShare is the part of a minute's size that comes from its high and low.
	rangeShare = 0.7
	sizeClip   = 12.0
	sizeFloor  = 0.1
	moveRate   = 0.005
	nightPull  = [len(sizeRates)]float64{0.8, 0.6, 0.3, 0, 0}
	nightShock = 0.2
	swingRate  = 0.05
)

// daily and slowest index the means that remember about a day and about two weeks.
const (
	daily   = 3
	slowest = 4
)

// An activity sums up the recent past. Sizes have the time of day divided out.
// They are absolute values, not squares, which one jump would dominate.
type activity struct {
	_       struct{} `cbor:",toarray"`
	Minutes float64
	Size    [len(sizeRates)]float64
	// Move is the mean size of returns alone.
	Move float64
	// Lead holds the log price less its moving means.
	Lead  [len(leadRates)]float64
	Mid   float64
	Swing float64
}

// sizeOf blends a minute's return with its true range, which tells more about volatility.
func sizeOf(m Minute) float64 {
	move := math.Abs(m.Return)
	if m.Bar.Trades == 0 {
		return move
	}
	// 2(a-b)/(a+b) is ln(a/b) to second order.
	above := 2 * (m.Bar.High - m.Bar.Close) / (m.Bar.High + m.Bar.Close)
	below := 2 * (m.Bar.Close - m.Bar.Low) / (m.Bar.Close + m.Bar.Low)
	return (1-rangeShare)*move + rangeShare*(max(above, -m.Return, 0)+max(below, m.Return, 0))
}

// add takes a minute's return and size, and the profile at its time of day.
func (a *activity) add(r, size, profile float64) {
	a.Minutes++
	size /= profile
	if a.Minutes > 30 {
		size = min(size, sizeClip*max(a.Size[1], a.Size[slowest], minSize))
	}
	young := 1 / a.Minutes // a plain mean, until there is enough to forget
	for k, rate := range sizeRates {
		a.Size[k] += max(rate, young) * (size - a.Size[k])
	}
	a.Move += max(moveRate, young) * (min(math.Abs(r)/profile, size) - a.Move)
	for k, rate := range leadRates {
		a.Lead[k] = (1 - rate) * (a.Lead[k] + r)
	}
	a.Swing += max(swingRate*0.1, young) * (min(math.Abs(a.Lead[1])/profile, sizeClip*a.Size[1]) - a.Swing)
}

// night makes the fast means forget the last close, and expect more after a night of many σ.
func (a *activity) night(sigmas float64) {
	expected := a.Size[daily] * (1 + nightShock*(min(math.Abs(sigmas), 5)-0.7))
	for k, pull := range nightPull {
		a.Size[k] += pull * (expected - a.Size[k])
	}
	a.Lead[0], a.Lead[1] = 0, 0
}

// level is the size that forecasts are multiples of.
func (a *activity) level() float64 { return a.Size[daily] + sizeFloor*a.Size[slowest] + minSize }

// next returns the size expected of the next minute.
func (a *activity) next() float64 {
	size := minSize
	for k, weight := range nextMinute {
		size += weight * a.Size[k]
	}
	return size
}

const (
	sizeTerms = 10
	tiltTerms = 5
)

// A reading is what the regressions see of an activity.
type reading struct {
	_     struct{} `cbor:",toarray"`
	Level float64
	Size  [sizeTerms]float64
	Tilt  [tiltTerms]float64
}

func (a *activity) read(profile float64) reading {
	level, floor := a.level(), sizeFloor*a.Size[slowest]+minSize
	ratio := func(size float64) float64 { return math.Log((size + floor) / level) }
	next := a.next()
	lead := func(k int) float64 { return max(-3, min(a.Lead[k]*math.Sqrt(2*leadRates[k])/(next*profile), 3)) }
	return reading{
		Level: level,
		Size: [...]float64{1, ratio(a.Size[0]), ratio(a.Size[1]), ratio(a.Size[2]), ratio(a.Size[slowest]),
			ratio(a.Move * 1.3), lead(2), ratio(a.Swing / 1.6), math.Log(profile), 0},
		Tilt: [...]float64{1, lead(0), lead(1), lead(2), max(-3, min(a.Mid/(next*profile), 3))},
	}
}

func (a *activity) valid() bool {
	return bounded(0, a.Minutes, a.Move) && bounded(0, a.Size[:]...) && bounded(-huge, a.Lead[:]...)
}

// huge bounds every stored number, which keeps sums and products of them finite.
const huge = 1e15

// bounded reports whether every value lies in [least, huge].
func bounded(least float64, values ...float64) bool {
	for _, x := range values {
		if !(x >= least && x <= huge) {
			return false
		}
	}
	return true
}
