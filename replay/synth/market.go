// Package synth makes synthetic trades, for demonstrations, tests and benchmarks.
package synth

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

// A Market is a set of made-up stocks. The same seed gives the same trades.
type Market struct {
	stocks []stock
}

type stock struct {
	symbol string
	random *rand.Rand
	// price is the log price, sigma its usual move in a minute, and mood the log of volatility over the usual.
	price, sigma, mood float64
}

// NewMarket returns that many stocks, named SYN01 and so on.
func NewMarket(symbols int, seed uint64) *Market {
	m := new(Market)
	for i := range symbols {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		m.stocks = append(m.stocks, stock{
			symbol: fmt.Sprintf("SYN%02d", i+1), random: random,
			price: 1 + 3*random.Float64(), sigma: 0.0004 + 0.0008*random.Float64(),
		})
	}
	return m
}

// Day passes each stock's trades of one session to add, which must not keep the batch.
func (m *Market) Day(session calendar.Session, add func(symbol string, batch ingest.Batch) error) error {
	var batch ingest.Batch
	for i := range m.stocks {
		s := &m.stocks[i]
		batch.Reset()
		s.price += 8 * s.sigma * s.random.NormFloat64()
		for bar := range session.Bars() {
			s.minute(&batch, session.End(bar)-int64(time.Minute))
		}
		if err := add(s.symbol, batch); err != nil {
			return err
		}
	}
	return nil
}

func (s *stock) minute(batch *ingest.Batch, start int64) {
	const meanTrades = 6
	s.mood = 0.995*s.mood + 0.04*s.random.NormFloat64()
	offsets := make([]int64, s.random.IntN(2*meanTrades+1))
	for i := range offsets {
		offsets[i] = s.random.Int64N(60_000) * int64(time.Millisecond)
	}
	slices.Sort(offsets)
	for _, offset := range offsets {
		s.price += s.sigma * math.Exp(s.mood) * s.random.NormFloat64() / math.Sqrt(meanTrades)
		batch.Append(ingest.Tick{
			Time: start + offset, Price: math.Round(1000*math.Exp(s.price)) / 1000, Size: float64(100 * (1 + s.random.IntN(20))),
		}, ingest.Detail{})
	}
}
