package layout

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/replay/archive/internal/cell"
)

// tick reads all of a row but its time and symbol, and counts it.
func (p *Parser) tick(row [][]byte, time int64) (t ingest.Tick, d ingest.Detail) {
	t.Time = time
	if p.Kind == Quotes {
		if bid, ask := p.price(row, bidRole), p.price(row, askRole); bid > 0 && ask > 0 {
			t.Price = midpoint(bid, ask)
		}
	} else {
		t.Price = p.price(row, priceRole)
	}
	if p.has(sizeRole) {
		t.Size = p.size(row[p.at[sizeRole]])
	}
	if p.Kind == Bars {
		d.Trades, d.Open, d.High, d.Low = 1, p.price(row, openRole), p.price(row, highRole), p.price(row, lowRole)
		if p.has(tradesRole) {
			if count, ok := whole(row[p.at[tradesRole]]); ok {
				d.Trades = int64(max(1, count))
			}
		}
	} else if p.has(idRole) {
		if id := cell.Trim(row[p.at[idRole]]); len(id) > 0 {
			d.ID = xxh3.Hash(id) | 1 // as wire.HashID, without a copy
		}
	}
	if p.Kind == Trades && p.isQuote(row) {
		d.Fault = ingest.NotTrade
		p.rows.Quotes++
	} else if d.Fault = ingest.Check(t, d); d.Fault != 0 {
		p.bad(d.Fault, "")
		p.rows.Good-- // it is among the ticks, which Parse adds
	} else if p.isExcluded(row) {
		d.Fault = ingest.Condition
	}
	return t, d
}

// midpoint drops the binary noise that halving a sum of two decimals leaves.
func midpoint(bid, ask float64) float64 {
	mid := (bid + ask) / 2
	if rounded := math.Round(mid*1e9) / 1e9; math.Abs(rounded-mid) <= 1e-15*mid {
		return rounded
	}
	return mid
}

// price returns 0 for a cell that is not a number.
func (p *Parser) price(row [][]byte, r role) float64 {
	if price, ok := cell.Number(row[p.at[r]], p.decimal); ok {
		return price / p.scale
	}
	return 0
}

var missingWords = []string{"", "-", "na", "n/a", "n.d.", "null", "none"}

// size returns 0 for a cell that says that there is none, and -1 for any other that is not a number.
func (p *Parser) size(text []byte) float64 {
	size, ok := cell.Number(text, p.decimal)
	switch {
	case ok:
		return size
	case isAmong(text, missingWords):
		return 0
	}
	return -1
}

func isAmong(text []byte, words []string) bool {
	text = cell.Trim(text)
	return slices.ContainsFunc(words, func(w string) bool { return len(w) == len(text) && bytes.EqualFold(text, []byte(w)) })
}

var (
	quoteWords   = strings.Fields("quote quotes q bid ask offer best_bid best_ask bestbid bestask bbo nbbo denaro lettera")
	quoteLetters = []string{"b", "a"}
	struckWords  = strings.Fields("correction cancel canceled cancelled cancellation annullato")
)

// isQuote reports whether the row's type says so, or it has a bid or an ask and nothing traded.
func (p *Parser) isQuote(row [][]byte) bool {
	if p.has(typeRole) && (isAmong(row[p.at[typeRole]], quoteWords) || p.lettered && isAmong(row[p.at[typeRole]], quoteLetters)) {
		return true
	}
	if !p.has(bidRole) {
		return false
	}
	none := func(r role) bool {
		value, ok := cell.Number(row[p.at[r]], '.')
		return value == 0 && (ok || !hasDigit(row[p.at[r]]))
	}
	return !p.has(priceRole) || ((none(priceRole) || (p.has(sizeRole) && none(sizeRole))) && (!none(bidRole) || !none(askRole)))
}

// isStruck reads TAQ's correction indicator, in which 7 and 8 mark a trade that
// was struck out, and 10 to 12 the record that struck or corrected one.
func isStruck(text []byte) bool {
	code, ok := whole(text)
	return ok && code >= 7 && code <= 12
}

func (p *Parser) isExcluded(row [][]byte) bool {
	if (p.has(correctionRole) && isStruck(row[p.at[correctionRole]])) || (p.has(typeRole) && isAmong(row[p.at[typeRole]], struckWords)) {
		return true
	}
	if p.has(suspiciousRole) && isAmong(row[p.at[suspiciousRole]], []string{"1", "true"}) {
		return true
	}
	if !p.has(conditionsRole) || len(p.opts.Exclude) == 0 {
		return false
	}
	const remembered = 4096
	codes := row[p.at[conditionsRole]]
	excluded, known := p.excluded[string(codes)]
	if !known {
		if excluded = wire.Excluded(cell.Text(codes), p.opts.Exclude); len(p.excluded) < remembered {
			p.excluded[string(codes)] = excluded
		}
	}
	return excluded
}
