// Package synth makes synthetic trades, for demonstrations, tests and benchmarks.
package synth

import (
	"fmt"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/model"
)

// DefaultTrades is the [Market.Trades] of a new built-in market. Forty stocks
// then trade a little over 100 million times in four years.
const DefaultTrades = 2600

// A Market is a set of made-up stocks, named SYN01 and so on. The same seed
// gives the same trades, and a stock's trades do not depend on how many others there are.
type Market struct {
	// Trades is the mean number of trades of a stock in a day.
	Trades int

	stocks []stock
	batch  ingest.Batch
}

type stock struct {
	symbol string
	trader
}

// A trader appends one session's trades to a batch, in order of time. Stamps
// are whole milliseconds, and sizes whole numbers.
type trader interface {
	trade(batch *ingest.Batch, session calendar.Session, trades int) error
}

func newMarket(symbols, trades int, newTrader func(index int) trader) *Market {
	m := &Market{Trades: trades}
	for i := range symbols {
		m.stocks = append(m.stocks, stock{fmt.Sprintf("SYN%02d", i+1), newTrader(i)})
	}
	return m
}

// NewMarket returns the built-in market. Its stocks differ in price, volatility
// and liquidity. They trade on a price grid, at the bid or the ask, with
// volatility that clusters over minutes and over weeks and is highest at the
// day's edges. They gap overnight, open and close with an auction, and now and
// then open late or are halted.
func NewMarket(symbols int, seed uint64) *Market {
	return newMarket(symbols, DefaultTrades, func(index int) trader { return newListed(index, seed) })
}

// NewModelMarket returns stocks whose minute closes and nights are paths of a
// model, on no price grid. The sessions set the length of a day. Every bar has
// the same number of trades, two at least, so that a spike filter finds each move confirmed.
func NewModelMarket(m *model.Model, symbols int, seed uint64) (*Market, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return newMarket(symbols, 0, func(index int) trader { return newSimulated(m, index, seed) }), nil
}

// Day passes each stock's trades of one session to add, which must not keep the batch.
func (m *Market) Day(session calendar.Session, add func(symbol string, batch ingest.Batch) error) error {
	for _, s := range m.stocks {
		m.batch.Reset()
		if err := s.trade(&m.batch, session, m.Trades); err != nil {
			return fmt.Errorf("%s: %w", s.symbol, err)
		}
		if err := add(s.symbol, m.batch); err != nil {
			return err
		}
	}
	return nil
}

const (
	millisecond    = int64(1e6)
	millisInMinute = 60_000
	minute         = millisInMinute * millisecond
)

// barStart returns a time from which a minute lies within the bar. For an
// auction it is the middle of the call, about when prices are fixed.
func barStart(session calendar.Session, bar int) int64 {
	end := session.End(bar)
	if session.Auction() && bar == session.Bars()-1 {
		start, _ := session.Stretch(end - 1)
		return start + (end-start)/minute/2*minute
	}
	return end - minute
}
