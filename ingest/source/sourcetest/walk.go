package sourcetest

import (
	"math"
	"math/rand/v2"
	"time"
)

// A Walk makes one symbol's synthetic trades, from a seed.
type Walk struct {
	random *rand.Rand
	price  float64
}

// NewWalk returns a walk that starts at the price 200.
func NewWalk(seed uint64) *Walk { return &Walk{rand.New(rand.NewPCG(seed, 1)), 200} }

// Next returns the next trade, stamped to the millisecond.
func (w *Walk) Next(at time.Time) Trade {
	w.price *= math.Exp(0.0002 * w.random.NormFloat64())
	return Trade{Time: at.Truncate(time.Millisecond), Price: math.Round(w.price*100) / 100, Size: float64(1 + w.random.IntN(500))}
}

// Record gives a venue a trade at each step from one time up to another, and sends none.
func (w *Walk) Record(v *Venue, symbol string, from, to time.Time, step time.Duration) {
	for at := from; at.Before(to); at = at.Add(step) {
		v.Record(symbol, w.Next(at))
	}
}
