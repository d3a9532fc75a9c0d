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

// Flood sends that many trades, stamped now, as fast as the venue's clients read them.
func (w *Walk) Flood(v *Venue, symbol string, trades int) {
	for i := range trades {
		for i%256 == 0 && v.Queued() > 4096 {
			time.Sleep(time.Millisecond)
		}
		if i%64 == 0 {
			w.Next(time.Time{}) // the price moves no faster than a real market's
		}
		v.Trade(symbol, Trade{Time: time.Now().Truncate(time.Millisecond), Price: math.Round(w.price*100) / 100, Size: float64(1 + i%500)})
	}
}
